"""A study answers a planner's question with the simulation or the exact solvers."""
