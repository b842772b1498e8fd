"""Indices by analysis. Every figure is (value, low, high), as `bounds` defines them.

`solve` takes the first of these methods that fits. Each adds to `totals`, segment by segment of the `calendar`.

- `generation`, a copper plate: the `fleet` goes into a `capacity_table` on a `lattice`, which is read against its
  `surroundings`. `crossings` adds the losses that begin as time moves on, with a `pair_table` for the stepped clock.
- `two_areas`: two such tables, read through `assistance` in each of the `area_conditions`.
- `enumeration`, any network: a `state_space` lists `combinations` of `factors`. `state_losses` solves each at the
  `load_points`, `state_sums` adds them up, and `remainder` narrows the bounds on those left out.

The other studies build on these.

- `cut_sets`, with their `overlaps`.
- `margin_risk`, with the `load_duration` curve of a daily-peak model.
- `lead_solver`, for operating reserve: a `lead_table` or a `lead_chain` over the `lead_spans`.
- `survival`: the `first_passage` out of the `safe_states`. These are found by following moves from the present state
  until load is lost, so that they are no `state_space`, which ranks all states by a product of probabilities.
"""
