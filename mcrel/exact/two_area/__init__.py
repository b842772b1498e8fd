"""Two areas with a tie are solved here from their capacity outage probability tables."""
