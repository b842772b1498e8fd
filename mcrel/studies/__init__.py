"""Questions put to the simulation and the exact solvers."""
