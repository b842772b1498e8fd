"""A case packed into arrays, and the curtailment of one state."""
