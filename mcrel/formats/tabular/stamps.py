"""This module reads dates and times of day as people and data portals write them, one cell at a time."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Any, NamedTuple

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
ZONE_HOURS = (
    {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
    | {"eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
    | {
        f"{zone}{season}t": hours + shift
        for zone, hours in (("e", -5), ("c", -6), ("m", -7), ("p", -8))
        for season, shift in (("s", 0), ("d", 1))
    }
)
NO_YEAR = 0

_NAME = r"[^\W\d_]{3,10}"
_DATE_FORMS = (
    rf"(?:\d{{1,4}}|{_NAME})(?:[-/.] ?| )(?:\d\d?|{_NAME})(?:[-/.,] ?| )\d{{1,4}}(?![\d:])\.?",
    r"\d{4} ?[年년] ?\d\d? ?[月월] ?\d\d? ?[日일]",
    rf"\d\d{_NAME}(?:\d{{4}}|\d\d)",
    r"(?:19|20)\d{6}",
    # The forms below have no year.
    r"\d\d?/\d\d?(?![\d/])",
    r"\d\d?\.\d\d?\.(?!\d)",
    r"\d\d-\d\d(?=[ t]+\d\d?:)",
    rf"\d\d?[-. ]{{1,2}}{_NAME}$|\d\d?[-. ]{{1,2}}{_NAME}(?=,? +\d)",
    rf"{_NAME}[- ]\d\d?(?![\d:])",
)
_STAMP = re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({'|'.join(_DATE_FORMS)})[t,:_ ]*(.*)")
_CLOCK = re.compile(
    r"(?:he ?)?(?P<hours>\d{1,5}(?=:)|\d\d?)(?:[ab](?=:))?"
    r"(?:[:h.]?(?P<minutes>\d\d)(?::?(?P<seconds>\d\d(?:[.,]\d+)?))?|[h時])?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?:uhr|hrs?)? ?"
    r"\(?(?P<zone>z|utc|mes?z|[a-z]{1,3}t(?:/[a-z]{2,3}t)?)? ?"
    r"(?:(?P<sign>[-+])(?P<shift_hours>\d\d?):?(?P<shift_minutes>\d\d)?)?\)?(?:\[[\w/+-]+\])?"
    r" ?(?:dst|[*abx])?"  # the mark of the repeated hour, which the order of the rows tells as well
)
_INTERVAL = re.compile(r" - |[–〜~～]| to | bis |/(?=\d{4}-\d\d-)")
_CLOCK_SIGN = re.compile(r"[:h時]|[ap]\.? ?m|\d\.\d\d ?-")
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)")


class Clock(NamedTuple):
    seconds: float  # since midnight
    offset_seconds: int | None  # from UTC
    suffix_seconds: int | None  # a suffix such as "-01:00", which may be the end of an interval and no offset


def as_text(cell: Any) -> str:
    """Return a cell of a sheet as a CSV file would hold it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def split_stamp(text: str) -> tuple[str, str, bool]:
    """Return the date and the clock of a cell, either of which may be empty, and whether it starts an interval."""
    text = text[:100].strip().lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    start, *end = _INTERVAL.split(text, maxsplit=1)
    match = _STAMP.fullmatch(start.rstrip())
    return (match[1], match[2], bool(end)) if match else ("", start.rstrip(), bool(end))


@lru_cache(maxsize=4096)
def parse_date(text: str, day_first: bool) -> tuple[int, int, int] | None:
    """Return the year, month and day of the date from `split_stamp`, or None if it is none in this order."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[^\W\d_年月日년월일]+", text)
    if all(map(str.isdigit, parts)) and len(set(re.findall(r"[-/.]|(?<=\d) ", text.rstrip(".")))) > 1:
        return None
    first, second, year = (*parts, "")[:3]
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, year
    elif second.isalpha() or (day_first and first.isdigit()):
        day, month = first, second
    else:
        month, day = first, second
    try:
        full_year = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)] + int(year) if year else NO_YEAR
        found = date(full_year if year else 2000, MONTHS[month] if month.isalpha() else int(month), int(day))
    except (KeyError, ValueError):
        return None
    return full_year, found.month, found.day


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> Clock | None:
    """Return the time of day in "13:30", "1:30 p.m. PDT", "1330", "24:00" or "13:30+01:00", or None."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    parts = match.groupdict("")
    hours, minutes = int(parts["hours"]), int(parts["minutes"] or 0)
    if parts["half"]:
        hours = hours % 12 + 12 * (parts["half"] == "p")
    if minutes > 59 or (hours > 25 and not re.fullmatch(r"\d+(:\d\d){1,2}", text)):  # "36:00" is elapsed time
        return None
    seconds = hours * 3600 + minutes * 60 + float(parts["seconds"].replace(",", ".") or 0)
    shift = int(parts["shift_hours"] or 0) * 3600 + int(parts["shift_minutes"] or 0) * 60
    offset = None
    if parts["zone"] in ZONE_HOURS or (parts["sign"] and not parts["zone"]):
        offset = ZONE_HOURS.get(parts["zone"], 0) * 3600 + (-shift if parts["sign"] == "-" else shift)
    return Clock(seconds, offset, shift if parts["sign"] == "-" and not parts["zone"] else None)


def is_date(cell: Any) -> bool:
    """Return whether the cell is a date, with or without a time of day."""
    if not isinstance(cell, str):
        return isinstance(cell, date)
    day, clock, _ = split_stamp(cell)
    return bool(day and (parse_date(day, True) or parse_date(day, False)) and (not clock or parse_clock(clock)))


def is_clock(cell: Any) -> bool:
    """Return whether the cell is a time of day, or an interval of the day, without a date."""
    if not isinstance(cell, str):
        return isinstance(cell, time)
    if hours := _HOUR_RANGE.fullmatch(cell.strip()):
        return (int(hours[2]) - int(hours[1])) % 24 == 1 and int(hours[1]) < 24
    day, clock, _ = split_stamp(cell)
    return not day and clock[:1].isdigit() and bool(_CLOCK_SIGN.search(clock) and parse_clock(clock))


def to_stamp(cell: Any, day_first: bool) -> datetime | None:
    """Return the date and time in a cell, or None if it is no full date when it is read in this order."""
    day, clock_text, _ = split_stamp(as_text(cell))
    found = parse_date(day, day_first) if day else None
    clock = parse_clock(clock_text) if clock_text else Clock(0, None, None)
    if not found or found[0] == NO_YEAR or not clock or abs(clock.offset_seconds or 0) > 14 * 3600:
        return None
    zone = None if clock.offset_seconds is None else timezone(timedelta(seconds=clock.offset_seconds))
    try:
        return datetime(*found, tzinfo=zone) + timedelta(seconds=clock.seconds)
    except OverflowError:
        return None
