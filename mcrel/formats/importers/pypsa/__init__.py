"""This package holds the reader of PyPSA networks."""
