"""This module holds checks of switches, sectioning times and customers that span rows and tables."""

from collections.abc import Collection, Iterable, Iterator

from mcrel.model.case_data import CaseData
from mcrel.model.components import Line, Load
from mcrel.model.notices import Information
from mcrel.model.problems import Problem, join_places, listed, suggest
from mcrel.model.supply_paths import SupplyPaths, is_supply

_FAULT_KEYS = ("sectioning_hours", "temporary_rate_per_year")


class LoadsMayBeCutOff(Information):
    """This notice marks a variant in which a load without any supply is no error, and is lost all the time."""

    __slots__ = ()


def switch_problems(case: CaseData, unread: Collection[str]) -> Iterator[Problem]:
    """`unread` are the names of rows that were rejected already."""
    lines = {line.name: line for line in case.lines}
    for switch in case.switches:
        line, place = lines.get(switch.line), case.place_of(switch)
        if line is None and switch.line not in unread:
            yield Problem("is not a line", suggest(switch.line, lines), place, "line", switch.line)
        elif line is not None and switch.bus not in (line.from_bus, line.to_bus):
            hint = f"Use {line.from_bus!r} or {line.to_bus!r}"
            yield Problem(f"is not at an end of line {line.name!r}", hint, place, "bus", switch.bus)


def damage_problems(case: CaseData, known: Collection[str]) -> Iterator[Problem]:
    for load in case.loads:
        if (name := load.damage_function) is not None and name not in known:
            yield Problem(
                "is not a damage function", suggest(name, known), case.place_of(load), "damage_function", name
            )


def switching_problems(case: CaseData, notices: Iterable[str]) -> Iterator[Problem]:
    """Yield the problems of the network as a whole. Every row must be valid already."""
    if not case.network_model.has_branches:
        yield from _fault_problems_without_network(case)
    if case.has_switching:
        if not any(isinstance(notice, LoadsMayBeCutOff) for notice in notices):
            yield from _unsupplied_loads(case)
        yield from _timing_problems(case)
        yield from _common_mode_problems(case)
    for key in ("saifi_limit", "saidi_limit_hours"):
        if getattr(case.study, key) is not None and not case.has_customers:
            yield Problem(
                "has no customers to count", "Add customers to the loads", join_places(case.source, "study"), key
            )


def _fault_problems_without_network(case: CaseData) -> Iterator[Problem]:
    for row in (*case.generators, *case.storage, *case.demand_response, *case.buses):
        for key in _FAULT_KEYS:
            if getattr(row, key):
                reason = "needs a network to switch, and a copper plate has none"
                yield Problem(reason, "Use lines, or remove the key", case.place_of(row), key, getattr(row, key))


def _unsupplied_loads(case: CaseData) -> Iterator[Problem]:
    """A substation may be studied without one of its circuits, whose load is then lost. A feeder may not."""
    paths = SupplyPaths(case.generators, case.lines, case.breakers, case.switches)
    cut_off = [load for load in case.loads if load.bus not in paths.supplied]
    ties = paths.close_ties_to(str(load.bus) for load in cut_off)
    for load in cut_off:
        if load.bus in paths.supplied:
            yield _no_supply(case, load, f"Only normally open ties lead to it: close one of {listed(ties)}")
        elif case.switches or case.has_timed_switching:
            yield _no_supply(case, load, "Connect its bus to a generator that has no islanding_hours")


def _no_supply(case: CaseData, load: Load, hint: str) -> Problem:
    return Problem("is a bus that no supply reaches", hint, case.place_of(load), "bus", load.bus)


def _common_mode_problems(case: CaseData) -> Iterator[Problem]:
    """The traditional model joins its members into one chain, in which no fault has an age or a zone of its own."""
    switched = {row.name for row in case.fallible if row.switching_hours}
    for mode in case.common_modes:
        if mode.model == "traditional" and (case.has_timed_switching or switched & {mode.name, *mode.members}):
            reason = f"cannot be combined with {case.switching_key}"
            yield Problem(reason, 'Use "individual"', case.place_of(mode), "model", mode.model)


def _timing_problems(case: CaseData) -> Iterator[Problem]:
    if not case.has_timed_switching:
        return
    if case.study.clock == "stepped":
        reason = f"cannot follow {case.switching_key}, which needs continuous time"
        yield Problem(reason, 'Use clock = "continuous"', join_places(case.source, "study"), "clock", "stepped")
    fused = {switch.line for switch in case.switches if switch.kind == "fuse"}
    for row in case.fallible:
        if row.temporary_rate_per_year and row.sectioning_hours is None and isinstance(row, Line) and row.name in fused:
            reason = "is missing, and a temporary fault that blows this line's fuse lasts that long"
            yield Problem(reason, "Add sectioning_hours", case.place_of(row), "sectioning_hours")


def _tie_warnings(case: CaseData) -> Iterator[str]:
    limited = [repr(unit.name) for unit in case.generators if is_supply(unit) and unit.has_budget]
    limited += [repr(store.name) for store in case.storage if store.power_mw and store.charge_power_mw == 0]
    if limited and any(switch.normally_open for switch in case.switches):
        yield (
            f"A tie takes only the load that the other generators could carry, since these may run out of energy: "
            f"{listed(limited)}. That can overstate the risk."
        )


def switching_warnings(case: CaseData) -> Iterator[str]:
    if case.has_customers and (uncounted := [repr(load.name) for load in case.loads if load.customers is None]):
        yield f"Loads without customers count for nothing in SAIFI and SAIDI: {listed(uncounted)}."
    if case.switches and not case.has_switching:
        yield "A copper plate has no lines to switch, so the switches have no effect."
    if not case.has_switching:
        return
    lines = [line for line in case.lines if line.can_fail]
    passive = [repr(line.name) for line in lines if line.sectioning_hours is None and not line.switching_hours]
    if case.switches and passive:
        yield f"These lines have no sectioning_hours, so their failures trip nothing: {listed(passive)}."
    untimed = [repr(row.name) for row in case.fallible if row.temporary_rate_per_year and row.sectioning_hours is None]
    if untimed and any(switch.kind == "fuse" for switch in case.switches):
        yield f"Without sectioning_hours, a fuse that these blow is back after temporary_hours: {listed(untimed)}."
    yield from _tie_warnings(case)
    if case.has_timed_switching and (
        variable := [repr(unit.name) for unit in case.generators if is_supply(unit) and unit.profile]
    ):
        yield (
            f"Without islanding_hours these generators count as a supply, so no tie closes while they run: "
            f"{listed(variable)}."
        )
