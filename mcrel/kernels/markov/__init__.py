"""These kernels solve Markov chains."""
