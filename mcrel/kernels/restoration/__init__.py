"""These kernels restore supply by switching. The outages and their ages decide the dead buses and the closed ties.

`zones` trips and isolates each fault, `supply` feeds what it can of the rest, `transfer` limits what a tie takes, and
`islands` starts local sources. `state` runs them for the part of the network that has changed. The network models
then see only dead nodes and elements that are out of service, as they do without switching.
"""
