"""Variants of a case are compared here on common random numbers."""
