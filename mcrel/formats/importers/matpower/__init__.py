"""This package holds the reader of MATPOWER cases."""
