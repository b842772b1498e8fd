"""Capacity credit is found here as ELCC and EFC, with the load that meets a standard."""
