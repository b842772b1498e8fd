"""This layer estimates the indices by sampling outage histories."""
