"""These kernels find the outages that cause each loss of load, and rank them. They run only if causes are asked for."""
