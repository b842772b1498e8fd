"""Contingency enumeration solves the likeliest states of any network, and bounds the rest."""
