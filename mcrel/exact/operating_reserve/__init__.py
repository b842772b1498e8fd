"""These methods give the unit-commitment risk within a lead time."""
