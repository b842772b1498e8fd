"""This package recomputes published values through the public API. Each source has a file in validation/."""
