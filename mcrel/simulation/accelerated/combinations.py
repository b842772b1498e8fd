"""The combinations of outages that are worth solving one by one."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.system import NONE
from mcrel.simulation.accelerated.law import Law

Rows = NDArray[np.int64]  # [combination, member] states, padded with NONE

_MOST_PAIRED_STATES = 100
_FEW_UNITS = 16
_MOST_OF_ORDER = {3: 1500, 4: 300, 5: 100, 6: 50, 7: 20, 8: 10}
_WIDTH = max(_MOST_OF_ORDER)
_MOST_STATES_AT_A_NODE = 16


def _padded(rows: Rows) -> Rows:
    padded = np.full((len(rows), _WIDTH), NONE)
    padded[:, : rows.shape[1]] = rows
    return padded


def singles(law: Law) -> Rows:
    """Nothing out, and then each outage alone."""
    return _padded(np.r_[NONE, np.flatnonzero(law.is_outage)][:, None])


def _extended(law: Law, rows: Rows, states: NDArray[np.int64]) -> Rows:
    """Each row with each state of a later process."""
    row, state = np.nonzero(law.state_process[rows[:, -1], None] < law.state_process[states])
    return np.column_stack([rows[row], states[state]])


def _neighbours(law: Law) -> Rows:
    """Pairs of the network's outages that meet at a bus."""
    first_effect, at_node = law.system.first_effect, dict[int, list[int]]()
    for state in np.flatnonzero(law.is_outage & law.touches_network).tolist():
        elements = law.system.effects[first_effect[state] : first_effect[state + 1], 0]
        for node in set(law.system.element_nodes[elements].ravel().tolist()) - {NONE}:
            at_node.setdefault(node, []).append(state)
    pairs = {pair for near in at_node.values() for pair in itertools.combinations(near[:_MOST_STATES_AT_A_NODE], 2)}
    rows = np.array(sorted(pairs), np.int64).reshape(-1, 2)
    return rows[law.state_process[rows[:, 0]] != law.state_process[rows[:, 1]]]


def _overlaps(law: Law, states: NDArray[np.int64]) -> Iterator[Rows]:
    """All pairs, and the likeliest of each higher order."""
    rows = _extended(law, states[:, None], states)
    yield _padded(rows)
    for most in _MOST_OF_ORDER.values():
        rows = _extended(law, rows, states)
        if len(rows) > most:
            rows = rows[np.argsort(-law.state_probability[rows].prod(axis=1), kind="stable")[:most]]
        yield _padded(rows)


def combinations(law: Law) -> Rows:
    """Singles, and overlaps in the network. Units join in only where they are too few for a shortage tilt to fit."""
    outages, in_network = np.flatnonzero(law.is_outage), np.flatnonzero(law.is_outage & law.touches_network)
    frequency = (law.state_probability * law.space.exit_rate)[in_network]
    found = [singles(law), *_overlaps(law, in_network[np.argsort(-frequency, kind="stable")[:_MOST_PAIRED_STATES]])]
    if len(in_network) > _MOST_PAIRED_STATES:
        return np.unique(np.vstack([*found, _padded(_neighbours(law))]), axis=0)
    if 0 < len(outages) - len(in_network) <= _FEW_UNITS and len(outages) <= _MOST_PAIRED_STATES:
        rows, is_unit = np.vstack(list(_overlaps(law, outages))), np.r_[~law.touches_network, False]
        found.append(rows[is_unit[rows].any(axis=1)])
    return np.vstack(found)
