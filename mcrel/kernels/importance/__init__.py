"""These kernels sample states from a proposal distribution and weight them."""
