"""This layer packs a case into the arrays that kernels read, and evaluates single states."""
