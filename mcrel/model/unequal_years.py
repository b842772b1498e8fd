"""This module lets one case hold both common and leap weather years.

The period is that of the longer years. A shorter year ends a day before it: the simulation stops there, and the
methods that weigh every step find no load in that day. An index is the mean over the years, each at its own length.
"""

from collections.abc import Iterator

from mcrel.model.case_data import CaseData
from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, listed
from mcrel.model.profiles import ByWeatherYear, Chronology


def unequal_year_notices(case: CaseData) -> Iterator[str]:
    timeline = case.timeline
    if not timeline.has_unequal_years:
        return
    shortest_hours = timeline.shortest_year_hours
    notice = (
        f"The weather years last {shortest_hours:g} or {case.period_hours:g} h. Indices are their mean, over "
        f"{case.mean_period_hours:g} h."
    )
    yield Information(notice) if shortest_hours == HOURS_PER_YEAR else notice
    misfits = []
    for name, profile in case.used_profiles.items():
        for year in case.weather_year_names:
            series = profile.by_weather_year[year] if isinstance(profile, ByWeatherYear) else profile
            if isinstance(series, Chronology) and abs(series.hours - timeline.calendar(year).hours) > HOURS_PER_DAY / 2:
                misfits.append(repr(name))
                break
    if misfits:
        yield (
            f"These profiles are a day shorter or longer than some weather years: {listed(misfits)}. There their last "
            "day is repeated or left out, so that they are a day off after February."
        )


def refuse_unequal_years(case: CaseData, study: str) -> None:
    """Refuse such a case for a study that needs all the years to have one length."""
    if case.timeline.has_unequal_years:
        reason = f"differ in length, which {study} cannot take"
        hint = "Leave 29 February out of the leap years, or keep only years of one length"
        raise CaseError(Problem(reason, hint, case.source, "weather_years"))
