"""Each network model finds the least load curtailment of one state."""
