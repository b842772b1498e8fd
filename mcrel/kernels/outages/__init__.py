"""These kernels sample the outage histories."""
