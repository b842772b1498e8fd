"""The analysis of networks with switching: failure modes and effects, for single outages and for pairs."""
