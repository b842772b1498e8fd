"""The analytic methods. Every figure is a triple (value, low, high), as `common.bounds` defines it.

`solve` takes the first of these methods that fits the case:

- `copt` solves a copper plate from its capacity outage probability table (COPT).
- `two_area` combines the tables of two areas that are joined by ties.
- `enumeration` solves the contingencies of any network, the likeliest first, and bounds those that it leaves out.
  Their probabilities come from `markov`, which builds the state space.

`enumeration.cut_sets`, `copt.frequency_duration`, `operating_reserve` and `survival` serve the other studies. Equation
numbers such as 9.17 are those of the textbook chapter that docs/validation.md describes.
"""
