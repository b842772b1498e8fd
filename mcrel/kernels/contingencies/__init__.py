"""These kernels evaluate given contingencies, for the analytic methods."""
