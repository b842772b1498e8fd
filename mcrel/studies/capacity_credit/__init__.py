"""These studies find capacity credits, accredit classes of units, and scale a system to a standard."""
