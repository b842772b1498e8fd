"""Estimates, intervals and the result objects."""
