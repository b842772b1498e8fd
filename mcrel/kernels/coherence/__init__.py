"""These kernels solve the same states with and without a circuit, for the study of non-coherence."""
