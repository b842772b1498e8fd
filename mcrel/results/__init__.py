"""This package defines estimates, intervals and the result objects."""
