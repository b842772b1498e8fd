"""This package writes the tables, plots and HTML report of a result."""
