"""This package defines the frozen, validated case."""
