"""The state space of the system is built and solved here as a Markov chain."""
