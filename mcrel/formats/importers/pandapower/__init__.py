"""This package holds the reader of pandapower networks."""
