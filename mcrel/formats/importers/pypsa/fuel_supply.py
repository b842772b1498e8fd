"""This module tells whether the supply of another energy carrier can never limit the electric system."""

import numpy as np

from mcrel.formats.importers.pypsa.links import Flow


def can_meet_every_draw(firm_mw: dict[str, float], demand_mw: dict[str, float], flows: list[Flow]) -> bool:
    """Return whether these buses can meet their peak demands, and run every link to the grid at full power, at once.

    This is the feasibility of a linear program in the flows between the buses, with every supply, limit and efficiency
    at its worst. Nothing is taken from the grid.
    """
    spare_mw = {bus: firm_mw[bus] - demand_mw[bus] for bus in firm_mw}
    for flow in flows:
        if flow.end not in firm_mw:
            spare_mw[flow.start] -= float(np.max(flow.intake_mw))
    pipes = [flow for flow in flows if flow.start in firm_mw and flow.end in firm_mw]
    if min(spare_mw.values()) >= -1e-9 or not pipes:
        return min(spare_mw.values()) >= -1e-9
    from scipy.optimize import linprog

    index = {bus: at for at, bus in enumerate(spare_mw)}
    drawn = np.zeros((len(index), len(pipes)))
    for at, pipe in enumerate(pipes):
        drawn[index[pipe.start], at] += 1
        drawn[index[pipe.end], at] -= np.min(pipe.efficiency)
    bounds = [(0, float(np.min(pipe.intake_mw))) for pipe in pipes]
    return linprog(np.zeros(len(pipes)), A_ub=drawn, b_ub=list(spare_mw.values()), bounds=bounds).success
