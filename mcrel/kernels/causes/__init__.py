"""Finds the outages that cause each loss of load, and ranks them. It runs only where causes are asked for."""
