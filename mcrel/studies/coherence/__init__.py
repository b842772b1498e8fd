"""Non-coherence. `study` hands each `circuit` to one of two judges, `simulated` or `solved`.

Either finds the gain from taking it out along a `curve` of constant loads (`sampled_levels`, `solved_levels`) and at
the case's own `load_levels`, chooses the levels that gain, and adds the `lone_repairs` at those to its `findings`.
"""
