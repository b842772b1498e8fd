"""One run loop carries any sampling job to its goal, on threads or on a Dask cluster."""
