"""These methods give the chance of reaching a time without any loss of load."""
