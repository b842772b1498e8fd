"""The system, its state and topology, and the random numbers, which every kernel shares."""
