"""These methods rest on the capacity outage probability table (COPT)."""
