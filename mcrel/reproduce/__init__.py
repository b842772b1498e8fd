"""Recomputes published values through the public API: one module, and one file in validation/, for each source."""
