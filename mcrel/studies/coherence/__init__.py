"""This study finds the circuits that make a system less reliable, and plans when to hold them open.

`study` groups the identical `circuits` and hands them to one of two judges, `exact` or `sampling.judge`. Either finds
the gain from opening a circuit at the case's own `load_levels` and along a `curve` of constant loads, comes to its
`verdicts`, adds the `lone_repairs` of Xie and Ji to its `findings`, and searches for the `switching_plan`.
"""
