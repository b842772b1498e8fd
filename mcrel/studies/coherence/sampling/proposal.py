"""The proposal distribution draws the states in which candidates matter far more often than they occur.

Whether a breaker of a substation helps or harms may rest on a few double outages, each with a probability of 1e-9. So
the likeliest contingencies are solved once with and without each candidate. Nearly half of the samples then force one
of those in which some candidate made a difference, in proportion to its part in that candidate's whole difference. The
others raise all outage probabilities, or aim at a shortage of generation, and cover what the list has left out. Every
sample is weighted by its nominal probability over that in the whole mixture, so that a poor proposal costs precision,
and brings no bias.
"""

from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.coherence.state_lists import StateList
from mcrel.kernels.core.rng import name_key
from mcrel.kernels.core.system import NONE
from mcrel.kernels.importance.mixture import Mixture
from mcrel.simulation.importance.capacity_proposals import Shortage, whole_system
from mcrel.simulation.importance.contingency_proposals import contingencies
from mcrel.simulation.importance.nominal import Nominal
from mcrel.simulation.importance.proposals import Cells, Proposal, nominal_proposal, overlap_factors, pack_mixture
from mcrel.studies.coherence.sampling.evaluator import Evaluator, HeldSystem, solve_microseconds

MOST_PROPOSALS = 6
_PILOT_MICROSECONDS = 1e6
_TIGHT_SHARES = (0.0, 0.05, 0.5)  # The pilot looks at the hours whose margin is undercut for this share of the time.
_STUCK_DRAWS = 32


def _likeliest(nominal: Nominal, most: int) -> tuple[Ints, Floats]:
    """List the likeliest contingencies with their probabilities, and each single fault often if breakers can stick."""
    rows = np.unique(contingencies(nominal), axis=0)
    probability = np.r_[nominal.state_probability, 1.0][rows].prod(axis=1)
    kept = np.argsort(-probability, kind="stable")[:most]
    rows, probability = rows[kept], probability[kept]
    is_single_fault = (rows[:, 1] == NONE) & np.r_[nominal.is_fault, False][rows[:, 0]]
    repeats = np.where(is_single_fault & nominal.system.can_stick, _STUCK_DRAWS, 1)
    return np.repeat(rows, repeats, axis=0), np.repeat(probability / repeats, repeats)


def _listed(nominal: Nominal, rows: Ints, cell: int) -> StateList:
    scenario, segment = divmod(cell, nominal.segments)
    conditions = (*divmod(scenario, len(nominal.system.level_factors)), nominal.segment_step[segment])
    active = rows[rows != NONE]
    return StateList(
        conditions=np.tile(conditions, (len(rows), 1)),
        first_active=np.r_[0, np.cumsum((rows != NONE).sum(axis=1))],
        active=active,
        fault_keys=np.random.PCG64(cell).random_raw(len(active)),
    )


def _contingency_shares(
    nominal: Nominal, held: HeldSystem, cells: Sequence[int], loads_mw: Sequence[float]
) -> tuple[Ints, Floats]:
    """Each candidate's gain and its harm, at each load, have one share to give. The loss itself has a few."""
    solves = len(cells) * len(held.branches) * (len(loads_mw) or 1)
    most = max(int(_PILOT_MICROSECONDS / (solves * solve_microseconds(nominal.packed))), nominal.states)
    rows, probability = _likeliest(nominal, most)
    evaluator, shares = Evaluator(held), np.zeros(len(rows))
    for cell in cells:
        lost_mw = evaluator.lost_by_variant_mw(_listed(nominal, rows, cell), loads_mw)
        saved_mw = lost_mw[:, :1] - lost_mw[:, 1:]
        own_mw = np.repeat(lost_mw[:, :1], 1 + len(held.branches) // 4, axis=1)
        risks = np.concatenate([own_mw, np.maximum(saved_mw, 0), np.maximum(-saved_mw, 0)], axis=1)
        risks *= probability[:, None, None]
        shares += (risks / np.maximum(risks.sum(axis=0), np.finfo(float).tiny)).sum(axis=(1, 2))
    return rows[shares > 0], shares[shares > 0]


def build_proposal(nominal: Nominal, held: HeldSystem, loads_mw: Sequence[float] = ()) -> Mixture:
    """The first variant of `held` is the system as built, and the others are the candidates."""
    shortage = Shortage(nominal, whole_system(nominal))
    order = np.argsort(shortage.margin_and_outages()[0], kind="stable")
    order = order[nominal.cell_probability[order] > 0]
    share_tighter, tight = np.cumsum(nominal.cell_probability[order]), np.zeros(nominal.cells)
    tight[order] = nominal.cell_probability[order] / (share_tighter + 1e-3)
    cells = Cells(nominal, 2 * nominal.cell_probability + tight / tight.sum())
    proposals = [
        (nominal_proposal(nominal), 0.05),
        (Proposal("about 2 outages", cells, overlap_factors(nominal, 2.0)), 0.2),
        (Proposal("about 5 outages", cells, overlap_factors(nominal, 5.0)), 0.05),
    ]
    probed = np.unique(order[np.searchsorted(share_tighter, _TIGHT_SHARES)]).tolist()
    rows, shares = _contingency_shares(nominal, held, probed, loads_mw)
    if len(rows):
        proposals.append(
            (Proposal("contingencies", cells, np.zeros(nominal.states), rows, shares / shares.sum()), 0.45)
        )
    if shortage.risk_mw:
        mild = shortage.proposal(0.5)
        log_factors = mild.log_factors + overlap_factors(nominal, 1.0) * nominal.touches_network
        proposals += [(shortage.proposal(), 0.2), (Proposal("mild shortage", mild.cells, log_factors), 0.2)]
    weights = np.array([share for _, share in proposals])
    seed = name_key("coherence", nominal.plan.seed, len(loads_mw))
    return pack_mixture(nominal, [proposal for proposal, _ in proposals], weights / weights.sum(), seed, 1)
