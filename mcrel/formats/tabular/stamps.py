"""Dates and times as people write them."""

import calendar
import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Any

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3} | {
    f"{zone}{season}t": hours + shift
    for zone, hours in (("e", -5), ("c", -6), ("m", -7), ("p", -8))
    for season, shift in (("s", 0), ("d", 1))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = re.compile(
    _WEEKDAY + r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})(?:\2|, ) ?(\d{1,4})(?![\d:])[t, ]*(.*)"
)
_CLOCK = re.compile(
    r"(\d{1,2})(?::(\d\d))?(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?\(?([a-z]{1,4})?\)? ?(?:([-+])(\d\d?):?(\d\d)?)?"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SERIAL_DAYS = (10_000, 110_000)  # 1927 to 2201
_UNIX_SECONDS = (1e8, 1e10)


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return any(to_stamp(cell, day_first) for day_first in (True, False))


def to_stamp(cell: Any, day_first: bool) -> datetime | None:
    """None if the cell is no date, read in this order."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    text = str(cell).strip()[:100].partition(" - ")[0]  # an interval is known by its start
    try:
        if text[4:5] == "-" and text[7:8] == "-" and "24:00" not in text[10:16]:
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    match = _DATE.fullmatch(text.lower())
    if not match:
        return None
    first, _, second, third, clock = match.groups()
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif second.isalpha() or (day_first and first.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        midnight = datetime(
            century + int(year), _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day)
        )
        return at_clock(midnight, clock) if clock else midnight
    except (KeyError, ValueError):
        return None


def at_clock(midnight: datetime, clock: Any) -> datetime | None:
    """That day at "13:30", "1:30 PM", "24:00" or "13:30+01:00"."""
    text = str(clock.time() if isinstance(clock, datetime) else clock).strip().lower().partition(" - ")[0]
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds, half, zone, sign, shift_hours, shift_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    offset_hours = _ZONE_HOURS.get(zone, 0) + float(f"{sign}1") * (int(shift_hours or 0) + int(shift_minutes or 0) / 60)
    if hour > 24 or int(minutes or 0) > 59 or (zone and zone not in _ZONE_HOURS) or abs(offset_hours) > 14:
        return None
    stamp = midnight + timedelta(hours=hour, minutes=int(minutes or 0), seconds=float(seconds or 0))
    return stamp.replace(tzinfo=timezone(timedelta(hours=offset_hours))) if zone or sign else stamp


def from_number(value: float) -> datetime | None:
    """A spreadsheet's serial day, Unix seconds, or 20240131."""
    if _SERIAL_DAYS[0] <= value <= _SERIAL_DAYS[1]:
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(value * 1440))
    if 19000101 <= value <= 22001231:
        return to_stamp(f"{value // 10000:.0f}/{value // 100 % 100:.0f}/{value % 100:.0f}", False)
    if _UNIX_SECONDS[0] <= value <= _UNIX_SECONDS[1]:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=value)
    return None


def skips_leap_day(before: datetime, after: datetime) -> bool:
    return calendar.isleap(before.year) and before.month == 2 and (after.month, after.day) == (3, 1)
