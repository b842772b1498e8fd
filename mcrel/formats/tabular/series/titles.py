"""This module reads what the header of a column says about time: its part of the date, its zone, and the end of the
step it marks.
"""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.stamps import ZONE_HOURS


class Role(Enum):
    STAMP = auto()  # a date, with or without a time of day
    CLOCK = auto()
    YEAR = auto()
    MONTH = auto()
    DAY = auto()  # of the month, or else of the year
    HOUR = auto()
    MINUTE = auto()
    PERIOD = auto()  # a count of steps
    TIME = auto()  # a number under a header such as "Time": a serial day, Unix time or elapsed time
    ZONE = auto()
    OTHER = auto()  # it belongs to the calendar but does not place a row, as a weekday does
    UNREADABLE = auto()  # it looks like time, in a form that is not known


_WORDS = {
    Role.YEAR: "year yr yyyy jahr année annee año ano anno jaar 年",
    Role.MONTH: "month mo mon monat mois mes mese maand 月",
    Role.DAY: "day dy dd doy tag jour día dia giorno dag 日",
    Role.HOUR: "hour hours hr hrs hh he hb hhmm stunde heure heures hora ora uur godzina godz 時 hourending",
    Role.MINUTE: "minute minutes min minuto 分",
    Role.PERIOD: "period step timestep interval index t slot sp periode période periodo timepoint quarter ptu",
    Role.TIME: "date time datetime timestamp stamp snapshot snapshots datum zeit uhrzeit fecha data epoch unix",
    Role.ZONE: "timezone tz offset",
    Role.OTHER: "week weekday dst dstflag",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_END_WORDS = {"he", "end", "ending", "hourending", "to", "until", "bis", "fin"}
_START_WORDS = {"hb", "start", "starting", "begin", "beginning", "from", "von", "début", "debut"}
# The zones of clocks that change are named by a city. "Etc/GMT+5" is 5 h behind UTC.
_ZONES = {
    "UTC": "utc gmt",
    "Europe/Berlin": "cet cest mez mesz",
    "Europe/Helsinki": "eet eest",
    "Europe/London": "bst",
    "America/New_York": "ept",
    "America/Chicago": "cpt",
    "America/Denver": "mpt",
    "America/Los_Angeles": "ppt",
    "Etc/GMT+5": "est",
    "Etc/GMT+7": "mst",
    "Etc/GMT+8": "pst",
    "Etc/GMT-10": "aest",
}
_QUALIFIERS = {
    *_END_WORDS - {"he", "hourending"},
    *_START_WORDS - {"hb"},
    *ZONE_HOURS,
    *" ".join(_ZONES.values()).split(),
    *("local", "lst", "number", "no", "num", "id", "flag", "settlement", "delivery", "trading", "trade", "market"),
    *("operating", "oper", "opr", "at", "of", "the", "per"),
}
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600}
# A column with one of these headers is never taken for values, whatever it holds.
_PLAIN_TITLE = re.compile(
    r"(utc_|local_)?(date|time|date_?time|time_?stamp|snapshots?|datum|zeit)(_utc|_local)?"
    r"|(hours?|hr|he)(_ending|_beginning|_of_year|_of_day)?|time_(h|hours)"
    r"|period|step|time_?step|interval|index|t|year|month|day|minute"
)


def is_time_title(title: Any) -> bool:
    """Return whether the header can only be that of a time column."""
    return bool(_PLAIN_TITLE.fullmatch(slug(title)))


def has_time_word(title: str) -> bool:
    return any(word in _ROLES and word not in ("data", "t", "min") for word in slug(title).split("_"))


@lru_cache(maxsize=4096)
def titled_role(title: str) -> Role | None:
    """Return the role that a header such as "Settlement period" or "Hour ending (EPT)" names."""
    text = slug(title)
    if re.search("day_?of_?(the_)?week", text):
        return Role.OTHER
    if text.startswith(("time_zone", "utc_offset")):
        return Role.ZONE
    if unit_seconds(title):
        return Role.HOUR if unit_seconds(title) == 3600 else Role.TIME
    text = re.sub(r"_?(of|in)_?(the_)?(year|day|month|hour)$", "", text)
    roles = [_ROLES.get(word) for word in text.split("_") if word not in _QUALIFIERS]
    if not roles or None in roles:
        return None
    return next((role for role in roles if role is not Role.TIME), Role.TIME)


def unit_seconds(title: str) -> int | None:
    """Return the unit of an elapsed time such as "Time (min)"."""
    stem, _, unit = slug(title).replace("_in_", "_").rpartition("_")
    return _SECONDS.get(unit) if stem in ("time", "t", "elapsed", "elapsed_time", "zeit") else None


def marks_end(title: str) -> bool | None:
    """Return whether the header says that a stamp ends its step, or None if it does not say."""
    words = set(slug(title).split("_"))
    return True if words & _END_WORDS else False if words & _START_WORDS else None


def titled_zone(title: str) -> str | None:
    """Return the name of the time zone in a header such as "Time (CET/CEST)" or "Date (UTC+1)"."""
    if fixed := re.search(r"(?:utc|gmt) ?([-+]\d\d?)(?::?(\d\d))?", title.lower()):
        return f"Etc/GMT{-int(fixed[1]):+d}" if not int(fixed[2] or 0) else None
    words = set(slug(title).split("_"))
    return next((zone for zone, names in reversed(_ZONES.items()) if words & set(names.split())), None)
