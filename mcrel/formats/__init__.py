"""This package reads files into a case, and writes a case to files."""
