"""Planned outages are placed here from the days a year that each component needs."""
