"""These rules tighten the bounds on what the contingencies that an enumeration leaves out can lose."""

from dataclasses import replace

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, VALUE
from mcrel.exact.common.method import Truncation
from mcrel.exact.common.totals import Totals
from mcrel.exact.copt import single_area
from mcrel.exact.copt.units import rated_mw, shares_left, touched_elements
from mcrel.exact.enumeration import cut_sets
from mcrel.exact.enumeration.curtailment import StateLosses
from mcrel.exact.enumeration.indices import add_states
from mcrel.exact.markov.components import Subsystem
from mcrel.exact.markov.state_space import StateSpace
from mcrel.kernels.core.system import NONE
from mcrel.model.network_models import COPPER_PLATE
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.markov_chain import Chain

_SMALL_UNITS_SHARE = 0.15  # of the capacity that can fail
_COARSE_STATES = 300_000


def add_copper_plate(space: StateSpace, totals: Totals) -> bool:
    """Raise the lower bound by a COPT, and tell whether one fits. No network serves more than a copper plate."""
    packed = totals.packed
    if not packed.case.network_model.has_branches or any(process.kind == "joint" for process in packed.processes):
        return False
    plate = PackedCase(packed.case.with_study(network=COPPER_PLATE.name))
    if space.weathers > 1 or single_area.objection(plate, Truncation()):
        return False
    whole, listed = single_area.TableSolution(plate).totals, Totals(packed, totals.timetable)
    losses = StateLosses(space, listed, by_load=False, ignores_network=True)
    losses.evaluate(len(space.contingencies))
    add_states(losses, space, listed, None)
    for bound in (VALUE, LOW):
        totals.eens[bound, :, 0] += np.maximum(whole.eens[bound, :, 0] - listed.eens[VALUE, :, 0], 0.0)
        totals.lole[bound, :, 0] += np.maximum(whole.lole[bound, :, 0] - listed.lole[VALUE, :, 0], 0.0)
    entries = totals.lolf[VALUE, :, 0] + whole.lolf[VALUE, :, 0] - listed.lolf[VALUE, :, 0]
    totals.lolf[VALUE, :, 0] = np.clip(entries, totals.lolf[LOW, :, 0], totals.lolf[HIGH, :, 0])
    segments = whole.timetable.segments_of(totals.timetable)
    totals.lolp[[VALUE, LOW]] += np.maximum(whole.lolp[[VALUE, LOW]][..., segments] - listed.lolp[VALUE], 0.0)
    totals.lost_mw += np.maximum(whole.lost_mw[:, segments] - listed.lost_mw, 0.0)
    return True


def _small_units_out(packed: PackedCase, subsystems: tuple[Subsystem, ...]) -> dict[int, Subsystem]:
    """Return the subsystems of the smallest generators, each held in its worst state."""
    candidates = []
    for number, subsystem in enumerate(subsystems):
        elements, process = touched_elements(packed, subsystem.processes), packed.processes[subsystem.processes[0]]
        is_plain = process.kind == "component" and not any(each.switching for row in process.effects for each in row)
        if is_plain and packed.system.element_group[elements[0]] != NONE:
            worst = subsystem.active[int(shares_left(packed, subsystem.active, elements).sum(axis=1).argmin())]
            held = replace(subsystem, chain=Chain(("out",), ()), active=(worst,), orders=(0,), stuck=((),))
            capacities_mw = rated_mw(packed, elements)
            candidates.append((capacities_mw[0], capacities_mw.sum(), number, replace(held, probability=np.ones(1))))
    candidates.sort(key=lambda candidate: candidate[:3])
    total_mw = np.cumsum([0.0, *(candidate[1] for candidate in candidates)])
    return {
        each[2]: each[3] for each in candidates[: np.count_nonzero(total_mw[1:] <= _SMALL_UNITS_SHARE * total_mw[-1])]
    }


def cap_by_worse_states(space: StateSpace, totals: Totals, most_solves: int) -> None:
    """Charge each contingency that was left out with its loss when all small units are out as well.

    Those are far fewer states. They are no better, under DC power flow too, because a unit may always stand idle. Call
    this before anything else is added for the contingencies that were left out.
    """
    held = _small_units_out(totals.packed, space.subsystems)
    subsystems = [held.get(number, subsystem) for number, subsystem in enumerate(space.subsystems)]
    coarse = StateSpace.of(space.packed, subsystems=subsystems, most=_COARSE_STATES)
    own_states = space.contingencies.own_states.copy()
    own_states[:, list(held)] = 0
    found, where = coarse.contingencies.find(own_states)
    listed = np.bincount(where, space.probability[found, 0], len(coarse.contingencies))
    unlisted = np.maximum(coarse.probability[:, 0] - listed, 0.0)
    losses = StateLosses(coarse, totals, by_load=False, probability=unlisted)
    losses.evaluate(len(unlisted), most_solves)
    unlisted = unlisted[: losses.done]
    rest = max(space.left_out - unlisted.sum(), 0.0)
    for sums, charged, everything in (
        (totals.eens, losses.energy_mwh, totals.peak_demand_mwh),
        (totals.lole, losses.hours(unlisted), totals.packed.case.period_hours),
    ):  # no part loses more than the system
        sums[HIGH] = np.minimum(sums[HIGH], sums[LOW] + charged + rest * everything)
    charged_lolp = losses.by_point[losses.load_points.point_of, 0]
    totals.lolp[HIGH] = np.minimum(totals.lolp[HIGH], totals.lolp[LOW] + charged_lolp + rest)


def narrow_by_cut_sets(totals: Totals) -> None:
    """Use the cut sets' bounds. In weather their probabilities are exact, and a truncated chain's are not."""
    packed = totals.packed
    if cut_sets.objection(packed, totals.timetable) or not cut_sets.is_coherent(packed):
        return
    found = cut_sets.analyse(packed, None)
    lole, lolf = (np.array([each.low, each.high], float) for each in (found.indices["lole"], found.indices["lolf"]))
    least_mw = min((each.curtailed_mw for each in found.cut_sets), default=0.0)
    eens = lole * (least_mw, totals.demand_mwh[0, 0] / found.period_hours)
    for sums, (low, high) in ((totals.eens, eens), (totals.lole, lole), (totals.lolf, lolf)):
        system = sums[:, 0, 0]
        system[LOW], system[HIGH] = max(system[LOW], low), min(system[HIGH], high)
        system[VALUE] = np.clip(system[VALUE], system[LOW], system[HIGH])
