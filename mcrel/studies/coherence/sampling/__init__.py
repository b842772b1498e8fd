"""The simulated judge evaluates the system with and without circuits on the same samples.

A sample is a state drawn by importance (`paired_states`, with its `proposal`) or, where the chronology matters, a whole
year (`paired_years`). Either gives a `loss_table`. The `judge` has three steps, each of which is one of its `runs`:

1. `screening` bounds the gain of every candidate from the states that lose load, with `dual_bounds` under DC flow.
2. `choosing` finds the load levels at which each remaining candidate gains, and the steps of the plan.
3. `scoring` estimates the indices of those choices on other samples.
"""
