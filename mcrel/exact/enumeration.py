"""State enumeration: exact indices of any network, complete or with the most probable states first."""

import numpy as np

from mcrel.exact import generation
from mcrel.exact.calendar import Calendar
from mcrel.exact.method import Method, Truncation
from mcrel.exact.state_losses import StateLosses
from mcrel.exact.state_space import MOST_STATES, StateSpace
from mcrel.exact.state_sums import add_states
from mcrel.exact.totals import HIGH, LOW, VALUE, Totals
from mcrel.network.packed import PackedCase
from mcrel.results.result import Result

SMALL_SPACE = 20_000  # combinations: such a space is always solved in full
_GOAL = 1e-8  # the list ends where all that is left could add no more than this share to the EENS
_WORK = 6e8  # solves × the size of the network: a count and not a time, so that results do not depend on the machine


def _could_add_mwh(space: StateSpace, totals: Totals, done: int) -> float:
    doubt = 1 - space.probability[:done].sum() if done < len(space.combinations) else space.left_out
    return float((doubt + space.misplaced) * totals.peak_demand_mwh[:, 0].max())


def _is_enough(losses: StateLosses, totals: Totals) -> bool:
    return _could_add_mwh(losses.space, totals, losses.done) <= _GOAL * float(losses.energy_mwh[:, 0].min())


def _evaluate(space: StateSpace, totals: Totals, stops_early: bool) -> tuple[StateLosses, bool]:
    """Also whether the work stayed within its limit."""
    packed, size = totals.packed, len(space.combinations)
    losses, most_solves = StateLosses(space, totals), int(_WORK / (packed.nodes + len(packed.branches) + 10))
    while within := losses.evaluate(min(max(SMALL_SPACE, losses.done * 3 // 2), size), most_solves):
        if losses.done == size or (stops_early and space.weathers == 1 and _is_enough(losses, totals)):
            break
    if losses.done < size and space.weathers > 1:  # in weather each probability depends on what is listed
        losses = StateLosses(space.first(losses.done), totals)
        losses.evaluate(len(losses.space.combinations))
    return losses, within


def _add_copper_plate_remainder(space: StateSpace, totals: Totals) -> bool:
    """No network serves more than a copper plate, on which a capacity table gives the loss of all states left out."""
    packed = totals.packed
    if packed.case.network == "copper-plate" or any(process.kind == "joint" for process in packed.processes):
        return False
    plate = PackedCase(packed.case.with_study(network="copper-plate"))
    if space.weathers > 1 or generation.objection(plate, Truncation()):
        return False
    whole, listed = generation.TableSolution(plate).totals, Totals(packed, totals.calendar)
    losses = StateLosses(space, listed, by_load=False, ignores_network=True)
    losses.evaluate(len(space.combinations))
    add_states(losses, space, listed, None)
    for bound in (VALUE, LOW):
        totals.eens[bound, :, 0] += np.maximum(whole.eens[bound, :, 0] - listed.eens[VALUE, :, 0], 0.0)
        totals.lole[bound, :, 0] += np.maximum(whole.lole[bound, :, 0] - listed.lole[VALUE, :, 0], 0.0)
    entries = totals.lolf[VALUE, :, 0] + whole.lolf[VALUE, :, 0] - listed.lolf[VALUE, :, 0]
    totals.lolf[VALUE, :, 0] = np.clip(entries, totals.lolf[LOW, :, 0], totals.lolf[HIGH, :, 0])
    segments = whole.calendar.segments_of(totals.calendar)
    totals.lolp[[VALUE, LOW]] += np.maximum(whole.lolp[[VALUE, LOW]][..., segments] - listed.lolp[VALUE], 0.0)
    totals.lost_mw += np.maximum(whole.lost_mw[:, segments] - listed.lost_mw, 0.0)
    return True


def _result(losses: StateLosses, totals: Totals, truncation: Truncation, notices: list[str]) -> Result:
    space = losses.space.first(losses.done)
    remainder = truncation.remainder or (None if truncation.order is None else "drop")
    add_states(losses, space, totals, remainder)
    doubt, is_complete = space.left_out + space.misplaced, space.combinations.is_complete
    if not is_complete and (remainder or not _is_enough(losses, totals)):
        counted = {"drop": "as without loss", "total-loss": "as total loss"}.get(remainder or "", "as without loss")
        if remainder is None and _add_copper_plate_remainder(space, totals):
            counted = "as on a copper plate for the system, and as without loss for each load and area"
        listed = f"{losses.done:,} states were solved. The rest have a probability of at most {doubt:.3g}"
        notices.append(f"{listed}, and count {counted}. The bounds hold whatever they lose.")
    figures = {"states": losses.done * space.weathers, "complete": is_complete, "left_out": doubt}
    name = ENUMERATION.name if space.weathers == 1 else "markov-chain"
    return totals.result(name, notices, **figures, order=truncation.order, remainder=remainder)


def solve_states(space: StateSpace, packed: PackedCase | None = None, *, remainder: str | None = None) -> Result:
    """The indices from all the states of `space`, under the loads of `packed`, which may differ only in their size."""
    packed = packed or space.packed
    totals = Totals(packed, Calendar(packed))
    losses = StateLosses(space, totals)
    losses.evaluate(len(space.combinations))
    return _result(losses, totals, Truncation(None, remainder), [])


def solve_by_enumeration(packed: PackedCase, truncation: Truncation) -> Result:
    totals, order = Totals(packed, Calendar(packed)), truncation.order
    for most in (SMALL_SPACE, MOST_STATES) if order is None else (MOST_STATES,):
        space = StateSpace.of(packed, order=order, most=most)
        losses, within = _evaluate(space, totals, stops_early=order is None)
        if not within or space.combinations.is_whole or _is_enough(losses, totals):
            break
    notices = []
    if order is not None and not (within and space.combinations.is_whole):
        notices.append(f"Order {order} has too many states to solve: only the most probable of them were.")
    return _result(losses, totals, truncation, notices)


ENUMERATION = Method("enumeration", lambda packed, truncation: None, solve_by_enumeration)
