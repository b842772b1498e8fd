"""numba over plain arrays. No pandas and no I/O."""
