"""Networks with switching are solved by failure modes and effects analysis, for single outages and for pairs."""
