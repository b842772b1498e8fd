"""This study gives the risk within a lead time, starting from the present state."""
