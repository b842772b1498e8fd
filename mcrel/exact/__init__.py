"""Indices by analysis."""
