"""The frozen, validated case."""
