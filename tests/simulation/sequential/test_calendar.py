"""Days, months, hours of the day and loss events, against a walk through the local clock."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import mcrel
from mcrel.kernels.sequential.worst_events import KEPT_EVENTS
from mcrel.report.risk import risk_drawings

BERLIN = ZoneInfo("Europe/Berlin")


def town(short_hours, start, hours=72):
    values = np.where(np.isin(np.arange(hours), short_hours), 110.0, 50.0)
    return mcrel.Case(
        generators=[{"name": "Base", "capacity_mw": 100}],
        loads=[{"name": "Town", "profile": "town"}],
        profiles={"town": {"values": values, "start": start}},
    )


@pytest.mark.parametrize(
    ("short_hours", "start", "days"),
    [
        ([4, 8], datetime(2021, 1, 1, 18), 2),  # 22:00 and 02:00
        ([47, 65], datetime(2021, 3, 27, tzinfo=BERLIN), 1),  # 00:00 and 18:00, after the clocks went forward
        ([24, 48], datetime(2021, 10, 30, tzinfo=BERLIN), 1),  # the first and the last of 25 hours
        ([5], datetime(2021, 1, 1, 18, 30), 2),  # from 23:30 to 00:30
        ([4, 8], None, 1),
    ],
)
def test_days_with_a_loss_are_local_days(short_hours, start, days):
    case = town(short_hours, start)
    assert mcrel.simulate(case, years=1).loss_days.value == days
    if start is None or start.minute == 0:
        assert mcrel.solve(case).lole_daily_peak.value == days


def test_a_loss_at_midnight_in_summer_falls_in_its_own_month():
    start = datetime(2021, 1, 1, tzinfo=BERLIN)
    hour = (datetime(2021, 7, 1, tzinfo=BERLIN).astimezone(UTC) - start.astimezone(UTC)) // timedelta(hours=1)
    case = town([hour], start, 8760)
    for result in (mcrel.simulate(case, years=1), mcrel.solve(case)):
        assert np.argwhere(result.by_month_and_hour.system.lole_hours).tolist() == [[6, 0]]
        assert np.argwhere(risk_drawings(result)["risk"].draw.args[0]).tolist() == [[6, 0]]


def two_areas(north, south, unit=(), **timing):
    return mcrel.Case(
        buses=[{"name": "n", "area": "North"}, {"name": "s", "area": "South"}],
        generators=[
            {"name": "GN", "bus": "n", "capacity_mw": 100, **dict(unit)},
            {"name": "GS", "bus": "s", "capacity_mw": 100},
        ],
        loads=[{"name": "LN", "bus": "n", "profile": "north"}, {"name": "LS", "bus": "s", "profile": "south"}],
        lines=[{"name": "Tie", "from_bus": "n", "to_bus": "s", "capacity_mw": 0}],
        profiles={"north": {"values": north, **timing}, "south": {"values": south, **timing}},
    )


def test_each_area_has_its_own_events_and_hours():
    result = mcrel.simulate(two_areas([50, *[110] * 5, 50, 50, 50], [*[50] * 7, 130, 50]), years=1)
    events = [(each.area, each.start_hour, each.hours, each.peak_mw, each.energy_mwh) for each in result.loss_events]
    north, south = (1, 5, 10, 50), (7, 1, 30, 30)
    assert events == [(None, *north), (None, *south), ("North", *north), ("South", *south)]
    assert result.by_month_and_hour.areas["South"].eens_mwh[0][:9] == [0, 0, 0, 0, 0, 0, 0, 30, 0]
    assert result.by_month is None and not result.by_month_and_hour.is_dated


def test_months_and_hours_match_a_walk_through_the_clock(tmp_path):
    start, steps = datetime(2024, 2, 27, 17, 30, tzinfo=BERLIN), 300  # steps of 3 h, over a leap day and summer time
    north, south = np.random.default_rng(1).uniform(60, 115, (2, steps))
    north[-1] = south[-1] = 0
    result = mcrel.simulate(two_areas(north, south, start=start, step_hours=3), years=1, out=tmp_path)
    lost = {"North": (north - 100).clip(0), "South": (south - 100).clip(0)}
    regions = [(result.by_month.areas[area], result.by_month_and_hour.areas[area], lost[area]) for area in lost]
    for months, cells, mw in [(result.by_month.system, result.by_month_and_hour.system, sum(lost.values())), *regions]:
        energy_mwh, hours, entries, days = np.zeros((12, 24)), Counter(), Counter(), set()
        for half_hour in np.flatnonzero(np.repeat(mw, 6)):
            now = (start.astimezone(UTC) + timedelta(hours=half_hour / 2)).astimezone(BERLIN)
            energy_mwh[now.month - 1, now.hour] += mw[half_hour // 6] / 2
            hours[now.month] += 0.5
            entries[now.month] += not mw[(half_hour - 1) // 6]
            days.add((now.month, now.day))
        assert np.array(cells.eens_mwh) == pytest.approx(energy_mwh) and list(months) == [2, 3, 4]
        for month, indices in months.items():
            expected = energy_mwh[month - 1].sum(), hours[month], entries[month], sum(day[0] == month for day in days)
            assert [each.value for each in indices.values()] == pytest.approx(expected)
    assert mcrel.load_result(tmp_path).to_dict() == result.to_dict()


def test_the_list_of_events_is_bounded_and_holds_the_largest_and_the_longest():
    north, years = np.random.default_rng(2).uniform(1, 99, 500), 40
    case = two_areas(north, np.zeros(500), {"mttf_hours": 50, "mttr_hours": 5})
    events = []
    for year in range(years):
        for spell in mcrel.replay(case, year=year).outages:
            energy_mwh = np.interp([spell.start_hour, spell.end_hour], np.arange(501), np.r_[0, np.cumsum(north)])
            events.append((energy_mwh[1] - energy_mwh[0], spell.end_hour - spell.start_hour, year))
    largest, longest = sorted(events)[-KEPT_EVENTS:], sorted(events, key=lambda event: event[1])[-KEPT_EVENTS:]
    expected = sorted({*largest, *longest}, reverse=True)
    found = mcrel.simulate(case, years=years).loss_events
    assert len(events) > len(expected) > KEPT_EVENTS and {event.area for event in found} == {None, "North"}
    listed = [(event.energy_mwh, event.hours, event.year) for event in found if event.area]
    assert np.array(listed) == pytest.approx(np.array(expected))


def test_the_rankings_of_many_blocks_are_merged():
    case = mcrel.load_case("rts79")
    result = mcrel.simulate(case, years=10_000, jobs=1)
    sizes = sorted((each.energy_high_mwh, round(each.events_per_period * 10_000)) for each in result.events)
    assert sizes[-1][0] / 1.5 <= result.loss_events[0].energy_mwh < sizes[-1][0]
    event = max(result.loss_events, key=lambda event: event.year)
    losses = mcrel.replay(case, year=event.year).losses
    peak_mw = max(each.curtailed_mw for each in losses if 0 <= each.start_hour - event.start_hour < event.hours)
    assert event.year > 8000 and event.peak_mw == pytest.approx(peak_mw)
