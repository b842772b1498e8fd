"""Outage data become independent Markov chains, whose states act on components."""
