"""`method = "accelerated"`: importance sampling of the moments at which load is lost."""
