"""The step of a run of timestamps, allowing for clock changes and a leap day left out."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mcrel.formats.tabular.stamps import skips_leap_day

# One zone for each common rule of daylight saving.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "America/Sao_Paulo"),
)
_DAY = timedelta(days=1)


class Spacing(NamedTuple):
    step: timedelta
    breaks: list[int]  # the positions that do not follow one step after the one before
    remarks: list[str]
    is_reversed: bool = False


def find_spacing(stamps: list[datetime], zone: ZoneInfo | None) -> Spacing:
    gaps = [after - before for before, after in pairwise(stamps)]
    counts = Counter(gap for gap in gaps if gap)
    # On a tie the shorter gap wins, and then the forward one, so that the stamps are reversed at most once.
    step = max(counts, key=lambda gap: (counts[gap], -abs(gap), gap), default=timedelta(hours=1))
    if step < timedelta(0):
        forward = find_spacing(stamps[::-1], zone)
        breaks = [len(stamps) - position for position in reversed(forward.breaks)]
        return Spacing(forward.step, breaks, [*forward.remarks, "the rows run newest first, and are reversed"], True)
    best = _spacing(stamps, gaps, step, [])
    if not best.breaks or stamps[0].tzinfo is not None:
        return best
    if zone is None and all(abs(gaps[position - 1] - step) != timedelta(hours=1) for position in best.breaks):
        return best
    for candidate in [zone] if zone else _known_zones():
        for ending in (timedelta(0), step):  # stamps that end their step change one row later
            moments = _universal([stamp - ending for stamp in stamps], candidate)
            remark = f"the stamps jump for daylight saving, as in {candidate.key}; the rows are taken as consecutive"
            spacing = _spacing(stamps, [after - before for before, after in pairwise(moments)], step, [remark])
            if len(spacing.breaks) < len(best.breaks):
                best = spacing
            if not best.breaks:
                return best
    return best


def _spacing(stamps: list[datetime], gaps: list[timedelta], step: timedelta, remarks: list[str]) -> Spacing:
    uneven = [position for position, gap in enumerate(gaps, 1) if gap != step]
    breaks = [
        position
        for position in uneven
        if not (gaps[position - 1] == step + _DAY and skips_leap_day(stamps[position - 1], stamps[position]))
    ]
    if len(breaks) < len(uneven):
        remarks = [*remarks, "29 February is left out"]
    return Spacing(step, breaks, remarks)


def _known_zones() -> list[ZoneInfo]:
    try:
        return [ZoneInfo(name) for name in _ZONES]
    except ZoneInfoNotFoundError:
        return []


def _universal(stamps: list[datetime], zone: ZoneInfo) -> list[datetime]:
    moments: list[datetime] = []
    for stamp in stamps:
        moment = stamp - (zone.utcoffset(stamp) or timedelta(0))
        if moments and moment <= moments[-1]:  # the second pass through the repeated hour
            moment = stamp - (zone.utcoffset(stamp.replace(fold=1)) or timedelta(0))
        moments.append(moment)
    return moments
