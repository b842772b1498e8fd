"""These kernels dispatch storage and demand response, and follow their state of charge."""
