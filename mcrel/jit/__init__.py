"""How kernels are compiled with numba, and how their machine code is kept."""
