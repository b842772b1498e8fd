"""Indices by sampling histories."""
