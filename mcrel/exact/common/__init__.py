"""These pieces are shared by all the analytic methods."""
