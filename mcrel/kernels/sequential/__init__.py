"""These kernels follow sampled years through their events, and add up the losses."""
