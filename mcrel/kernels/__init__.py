"""The kernels are numba functions over plain arrays. They use no pandas, and they read and write no files."""
