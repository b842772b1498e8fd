"""This module gives notices about what is valid, but probably not what was meant."""

from collections import Counter
from collections.abc import Iterable, Iterator

from mcrel.model.case_data import CaseData
from mcrel.model.components import terminals
from mcrel.model.energy_checks import energy_warnings
from mcrel.model.problems import listed
from mcrel.model.profile_set import curve_inputs
from mcrel.model.profiles import HIGHEST_SHARE, Chronology, chronologies
from mcrel.model.switching_checks import switching_warnings
from mcrel.model.unequal_years import unequal_year_notices

_SHORTEST_YEAR_HOURS = 360 * 24
_AMPLE = 10  # times the peak load: no real system has that much generation


def case_warnings(case: CaseData) -> Iterator[str]:
    yield from _name_warnings(case)
    yield from scale_warnings(case)
    yield from switching_warnings(case)
    yield from _outage_warnings(case)
    yield from _model_warnings(case)
    yield from unequal_year_notices(case)
    yield from energy_warnings(case)


def _quoted(names: Iterable[str]) -> str:
    return listed([repr(name) for name in names])


def _name_warnings(case: CaseData) -> Iterator[str]:
    if case.lines or case.breakers or case.buses:
        rows = (*case.generators, *case.loads, *case.lines, *case.breakers, *case.storage, *case.demand_response)
        uses = Counter(bus for row in (*rows, *case.emergency_steps) for bus in terminals(row))
        uses.update(bus.name for bus in case.buses)
        if lonely := [bus for bus, count in uses.items() if count == 1]:
            yield f"Bus names used only once (misspelt?): {_quoted(lonely)}."
        spellings: dict[str, list[str]] = {}
        for bus in uses:
            spellings.setdefault("".join(bus.casefold().split()), []).append(bus)
        if alike := [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]:
            yield f"These are separate buses, although only letter case or spaces differ: {listed(alike)}."
    needed = {*case.used_profiles, *case.study.time_grid, *curve_inputs(case.profiles)}
    if idle := [name for name in case.profiles if name not in needed]:
        yield f"Profiles that nothing uses: {_quoted(idle)}."


def scale_warnings(case: CaseData) -> Iterator[str]:
    """Warn of a profile in MW or per cent where shares belong, or the reverse."""
    peaks = {name: profile.peak for name, profile in case.used_profiles.items()}
    ratings = [(load.name, load.peak_mw, load.profile) for load in case.loads]
    for table in (case.generators, case.lines, case.interfaces):
        ratings += [(row.name, row.capacity_mw, row.profile) for row in table]
    if inflated := [
        f"{name!r} ({mw:g} MW × {peaks[profile]:g} = {mw * peaks[profile]:,.0f} MW)"
        for name, mw, profile in ratings
        if profile and mw and min(mw, peaks[profile]) > HIGHEST_SHARE
    ]:
        yield (
            f"A profile multiplies the rating, and these do not look like shares: {listed(inflated)}. "
            "With a profile in MW, leave out peak_mw, or give capacity_mw as 1."
        )
    unscaled = [
        repr(load.name)
        for load in case.loads
        if load.profile and load.peak_mw is None and 0 < peaks[load.profile] <= HIGHEST_SHARE
    ]
    if unscaled and sum(unit.count * unit.capacity_mw for unit in case.generators) > _AMPLE * case.peak_mw:
        yield f"Without peak_mw a profile is in MW, but these look like shares: {listed(unscaled)}. Add peak_mw."


def _outage_warnings(case: CaseData) -> Iterator[str]:
    if case.period_hours < _SHORTEST_YEAR_HOURS and any(row.maintenance_days_per_year for row in case.fallible):
        yield (
            f"The period of {case.period_hours:g} h is shorter than a year, but holds all of each "
            "maintenance_days_per_year. Give only the days that fall within it."
        )
    if mostly_out := [
        repr(row.name) for row in case.fallible if row.mttf_hours and row.mttr_hours and row.mttr_hours > row.mttf_hours
    ]:
        yield f"Out for most of the time (are mttf_hours and mttr_hours swapped?): {listed(mostly_out)}."


def _start_warnings(case: CaseData) -> Iterator[str]:
    # Weather years start on different dates by design, so only the dates of single chronologies are compared.
    dated = {name: each for name, each in case.used_profiles.items() if isinstance(each, Chronology) and each.start}
    all_zoned = all(each.zoned_start for each in dated.values())
    starts = {each.zoned_start if all_zoned else each.start: name for name, each in dated.items()}
    if len(starts) > 1:
        shown = ", ".join(f"{name!r} at {start}" for start, name in starts.items())
        yield f"Chronologies are matched step by step, although they start at different times: {shown}."
    offsets = {
        name: one.zoned_start and one.zoned_start.tzname()
        for name, profile in case.used_profiles.items()
        for one in chronologies(profile)[:1]
        if one.start
    }
    in_utc, unknown = ([repr(name) for name in offsets if offsets[name] == zone] for zone in ("UTC", None))
    if in_utc and unknown:
        yield (
            f"The stamps of {listed(in_utc)} are in UTC, but those of {listed(unknown)} name no zone, so they are "
            "matched step by step. Give time_zone or utc_offset_hours to have them matched by instant."
        )


def _model_warnings(case: CaseData) -> Iterator[str]:
    yield from _start_warnings(case)
    if case.weather and all(row.adverse_failure_fraction is None for row in case.fallible):
        yield "[weather] has no effect: no component has an adverse_failure_fraction."
    if case.has_costs and (
        free := [load.name for load in case.loads if load.cost_per_mwh is None and load.damage_function is None]
    ):
        yield f"Loads without cost_per_mwh add nothing to the cost: {_quoted(free)}."
    if not case.network_model.has_branches and (
        switching := [row.name for row in (*case.generators, *case.storage) if row.switching_hours and row.can_fail]
    ):
        yield f"While switching, these de-energise everything on their bus: {_quoted(switching)}."
    if case.network_model.follows_reactances and case.lines and not any(line.reactance_pu for line in case.lines):
        yield "No line has a reactance_pu, so DC flow treats them all as controllable links."
    elif case.network_model.follows_reactances and (
        links := [repr(line.name) for line in case.lines if line.reactance_pu is None and line.kind is None]
    ):
        yield f"Lines without a reactance_pu are controllable links; a kind such as hvdc confirms it: {listed(links)}."
