"""This package holds the reader of PRAS systems."""
