"""The reader of PRAS systems."""
