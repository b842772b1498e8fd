"""This module tells which columns tell the time, judged by their first cells and their headers."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import is_empty
from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.series.titles import Role, has_time_word, is_time_title, titled_role
from mcrel.formats.tabular.stamps import MONTHS, ZONE_HOURS, as_text, is_clock, is_date

COUNT = re.compile(r"(?:[^\W\d_]{1,9}[ _]?)?(\d{1,9})(?: ?(?:[*abx]|dst))?")  # 7, "HE07", "t0007" or "02X"
_COMPACT_DATE = re.compile(r"\d{8}(\d\d){0,3}")
_LIKE_TIME = re.compile(r"\d:\d\d|\d{4}[-/.]\w|\d[-/.]\w+[-/.]\d|\d ?[ap]\.?m\b")
_OFFSET = re.compile(r"(utc|gmt)?[-+]\d\d?:\d\d|(utc|gmt)[-+]\d\d?")
_RANGES = {Role.YEAR: (1800, 2300), Role.MONTH: (1, 12), Role.DAY: (0, 366), Role.MINUTE: (0, 60)}


def find_roles(titles: Sequence[str], sample: Sequence[Sequence[Any]]) -> dict[int, Role]:
    if len(titles) == 1:
        return {}
    texts = [[as_text(cell).strip() for cell in cells if not is_empty(cell)] for cells in sample]
    roles = {index: role for index, title in enumerate(titles) if (role := _role(title, texts[index]))}
    counts = {index: numbers for index, cells in enumerate(texts[:20]) if (numbers := _counts(cells))}
    if not titles[0] and any(titles) and 0 not in roles and texts[0]:
        roles[0] = Role.OTHER  # the index that pandas writes
    if not {Role.STAMP, Role.DAY} & set(roles.values()):
        roles = _untitled_date(counts) | roles
    if not {Role.CLOCK, Role.HOUR, Role.PERIOD} & set(roles.values()):
        roles = _untitled_period(roles, counts, sample) | roles
    return dict(sorted(roles.items()))


def _role(title: str, texts: list[str]) -> Role | None:
    named = titled_role(title)
    if not texts:
        return Role.OTHER if is_time_title(title) else None
    if all(map(numerals.is_number, texts[:5])) and not named and not has_time_word(title) and len(texts[0]) < 8:
        return None  # most columns of a wide file end here
    words = [text for text in texts if not numerals.is_number(text)]
    dates, clocks = sum(map(is_date, words)), sum(map(is_clock, words))
    if 2 * (dates + clocks) >= len(texts):
        return Role.STAMP if dates else Role.CLOCK
    if all(text.lower() in ZONE_HOURS or _OFFSET.fullmatch(text.lower()) for text in texts):
        is_zone_name = slug(title) in ("", "zone") and {"z", "west", "est", "wet"}.isdisjoint(map(str.lower, texts))
        return Role.ZONE if named is Role.ZONE or is_zone_name else None
    is_in_order = len(texts) > 5 and texts in (sorted(texts), sorted(texts, reverse=True))
    if (has_time_word(title) or is_in_order) and all(_COMPACT_DATE.fullmatch(text) and is_date(text) for text in texts):
        return Role.STAMP
    if named is Role.MONTH and all(text.lower().rstrip(".") in MONTHS for text in texts):
        return Role.MONTH
    if 2 * len(words) > len(texts) and not (named and _counts(texts)):
        is_like_time = 2 * sum(bool(_LIKE_TIME.search(word.lower())) for word in words) >= len(words)
        if is_like_time and (has_time_word(title) or not title or len(set(words)) > len(words) / 2):
            return Role.UNREADABLE
        return Role.OTHER if is_time_title(title) else None
    return named if is_time_title(title) else _role_of_numbers(title, named, texts)


def _role_of_numbers(title: str, named: Role | None, texts: list[str]) -> Role | None:
    """A header that may also be a profile's name gives a role only to numbers that fit it."""
    counts = _counts(texts)
    if named is Role.TIME:
        numbers = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"\d+([.,]\d+)?", text)]
        return named if len(numbers) > 1 and numbers == sorted(numbers) and slug(title) != "data" else None
    if not counts:
        return None
    if named in _RANGES:
        least, most = _RANGES[named]
        return named if least <= min(counts) and max(counts) <= most else None
    if named:
        return named if max(counts) <= 2400 or _counts_up(counts) else None
    words = slug(title).split("_")
    if "year" in words and all(1800 <= count <= 2300 for count in counts) and len(set(counts)) < len(counts):
        return Role.OTHER  # such as a climate year
    if has_time_word(title) and _counts_up(counts) and min(counts) <= 1:
        return Role.HOUR if "hour" in words else Role.PERIOD
    return None


def _counts(texts: list[str]) -> list[int]:
    """Return the cells as whole numbers, or nothing if one of them is not."""
    matches = [COUNT.fullmatch(text.lower().removesuffix(".0")) for text in texts]
    return [int(match[1]) for match in matches if match] if all(matches) else []


def _counts_up(counts: list[int]) -> bool:
    """Return whether the numbers go up by one, apart from repeats, fresh starts and a few gaps."""
    moves = [(before, after) for before, after in pairwise(counts) if after != before and after > 1]
    rises = sum(after == before + 1 for before, after in moves)
    return rises >= 3 and rises >= 0.9 * len(moves)


def _untitled_date(counts: dict[int, list[int]]) -> dict[int, Role]:
    """Recognise a year, a month, a day and a count of hours that stand side by side, under any headers or none."""
    parts = (Role.YEAR, Role.MONTH, Role.DAY)
    for first in counts:
        columns = [counts.get(first + offset, []) for offset in range(4)]
        if all(columns) and _counts_up(columns[3]) and len(set(columns[0])) <= 2 and max(columns[2]) <= 31:
            ranges = zip(columns, (_RANGES[part] for part in parts), strict=False)
            if all(least <= min(column) and max(column) <= most for column, (least, most) in ranges):
                return {first + offset: part for offset, part in enumerate(parts)}
    return {}


def _untitled_period(
    roles: dict[int, Role], counts: dict[int, list[int]], sample: Sequence[Sequence[Any]]
) -> dict[int, Role]:
    """Recognise a column that counts the rows of each day, under any header."""
    day = next((index for index, role in roles.items() if role in (Role.STAMP, Role.DAY)), None)
    if day is None:
        return {}
    is_new_day = [after not in ("", before) for before, after in pairwise(sample[day])]
    if 2 * sum(is_new_day) > len(is_new_day):
        return {}
    for index, numbers in counts.items():
        restarts = [after < before for before, after in pairwise(numbers)]
        follows_days = restarts == is_new_day and (any(restarts) or numbers[0] <= 1)
        if index not in roles and follows_days and _counts_up(numbers) and max(numbers) <= 300:
            return {index: Role.PERIOD}
    return {}
