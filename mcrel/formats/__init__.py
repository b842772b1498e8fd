"""Files in, a case out."""
