"""This layer compiles the kernels with numba, and keeps their machine code on disk."""
