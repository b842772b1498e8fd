"""Finding a table's header and matching its columns with keys."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.headers import Meaning, is_unit, loose_meaning, meaning, near_miss, slug
from mcrel.formats.tabular.numerals import PERCENT, is_number
from mcrel.model.problems import CaseError, Problem

_MAX_COLUMNS = 1000
_FAILURE_KEYS = {"failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year", "forced_outage_rate"}
_REPAIR_KEYS = {"mttr_hours", "repair_rate_per_year"}


class Layout(NamedTuple):
    first_row: int
    columns: dict[int, Meaning]


def find_layout(grid: Grid, keys: Collection[str], required: Collection[str], notices: list[str]) -> Layout:
    if not len(grid):
        raise CaseError(Problem("is empty", "Give it a header row, with the rows below", grid.source))
    if grid.width > _MAX_COLUMNS:
        raise CaseError(
            Problem(f"has more than the limit of {_MAX_COLUMNS} columns", "Delete stray cells", grid.source)
        )
    known = [{found.key for cell in row if _is_text(cell) and (found := meaning(cell, keys))} for row in grid.head]
    if not any(known):
        known = [{found.key for cell in row if (found := loose_meaning(cell, keys))} for row in grid.head]
    header = max(range(len(known)), key=lambda row: len(known[row]))
    if not known[header]:
        first_keys = [key for key in keys if key in required or key == "name"]
        raise CaseError(Problem("has no header row", f"Name the columns: {', '.join(first_keys)}, …", grid.source))
    grid.note_title(header, notices)
    grid.check_widths(header, notices)
    titles = [str(cell).strip() for cell in grid.head[header]]
    titles += [""] * (grid.width - len(titles))
    first_row = header + 1
    if first_row < len(grid.head) and _is_units_row(grid.head[first_row], titles, keys):
        for index, unit in enumerate(grid.head[first_row]):
            titles[index] = _with_unit(titles[index], str(unit).strip(), keys)
        first_row += 1
    return Layout(first_row, _match(grid, header, titles, keys, required, notices))


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not is_empty(cell) and not is_number(cell)


def _is_units_row(row: Any, titles: list[str], keys: Collection[str]) -> bool:
    filled = [(title, cell) for title, cell in zip(titles, row, strict=False) if not is_empty(cell)]
    # A bus may well be called "A" or "H", so a name makes it a row of data.
    named = any(
        (found := meaning(title, keys)) and found.key == "name" and cell.strip("-–[]() ")
        for title, cell in filled
        if isinstance(cell, str)
    )
    return not named and all(_is_text(cell) and is_unit(cell) for _, cell in filled)


def _with_unit(title: str, unit: str, keys: Collection[str]) -> str:
    """A unit that the header does not already state is added to it, so that one that conflicts is reported."""
    if not unit.strip("-–[]() ") or slug(title).endswith(f"_{slug(unit)}"):
        return title
    alone = meaning(title, keys)
    if alone and alone == meaning(f"{alone.key.rpartition('_')[0]} {unit}", keys):
        return title
    if alone and alone == meaning(f"{alone.key.partition('_per_')[0]} {unit}", keys):
        return title
    return f"{title} ({unit})"


def _match(
    grid: Grid, header: int, titles: list[str], keys: Collection[str], required: Collection[str], notices: list[str]
) -> dict[int, Meaning]:
    problems: list[Problem] = []
    place = grid.source if grid.row_numbers[header] == 0 else grid.place(header)
    columns = _sure_columns(titles, keys, place, problems)
    columns |= _stand_in_columns(titles, columns, [key for key in _lacking(columns, required) if key in keys])
    absent = [key for key in keys if key not in {column.key for column in columns.values()}]
    passed: list[str] = []
    hints: list[str] = []
    for index, title in enumerate(titles):
        if index in columns:
            continue
        if key := near_miss(title, absent):
            hint = f"Write {key!r} if that is what you meant, or give the column a name less like it"
            problems.append(Problem("is not a known column, or its unit is not clear", hint, place, "column", title))
        elif title or not all(map(is_empty, grid.column(index)[header:])):
            passed.append(repr(title) if title else f"number {index + 1}, which has no header")
            hints += _hints(title, absent)
    if problems:
        raise CaseError(problems)
    if passed:
        notices.append(" ".join([f"{grid.source}: columns passed over: {', '.join(passed)}.", *hints]))
    if read_as := [f"{titles[index]!r} as {m.key}" for index, m in columns.items() if m.is_synonym or m.factor != 1]:
        notices.append(f"{grid.source}: read {', '.join(read_as)}.")
    return columns


def _sure_columns(titles: list[str], keys: Collection[str], place: str, problems: list[Problem]) -> dict[int, Meaning]:
    """A key's own name wins over a synonym."""
    found = {index: match for index, title in enumerate(titles) if (match := meaning(title, keys))}
    taken: dict[str, int] = {}
    for index, match in sorted(found.items(), key=lambda item: item[1].is_synonym):
        rival = taken.setdefault(match.key, index)
        if rival != index and match.is_synonym == found[rival].is_synonym and match.key not in ("name", "kind"):
            problems.append(
                Problem(f"and {titles[rival]!r} both give {match.key}", "Keep one", place, "column", titles[index])
            )
        elif rival != index and titles[rival] == titles[index]:
            problems.append(Problem("stands twice", "Keep one", place, "column", titles[index]))
    return {index: found[index] for index in taken.values()}


def _lacking(columns: dict[int, Meaning], required: Collection[str]) -> list[str]:
    """The keys without which the rows would be refused."""
    given, needed = {column.key for column in columns.values()}, set(required)
    if "profile" not in given:
        needed.add("peak_mw")
    if given & _REPAIR_KEYS and not given & _FAILURE_KEYS:
        needed.add("failure_rate_per_year")
    return sorted(needed - given)


def _stand_in_columns(titles: list[str], taken: Collection[int], lacking: list[str]) -> dict[int, Meaning]:
    """For each lacking key, the one column that may be meant."""
    free = {index: title for index, title in enumerate(titles) if index not in taken}
    loose = {index: match for index, title in free.items() if (match := loose_meaning(title, lacking))}
    rivals = Counter(match.key for match in loose.values())
    return {index: match for index, match in loose.items() if rivals[match.key] == 1}


def _hints(title: str, absent: Collection[str]) -> Iterator[str]:
    """For a column that is passed over, though it would change the result."""
    if (match := loose_meaning(title, absent)) and match.key != "bus":
        header = f"{match.key} (%)" if match.factor == PERCENT else match.key
        converted = "" if match.factor in (1, PERCENT) else ", with its values in that unit"
        yield f"To have {title!r} read, head it {header!r}{converted}."
    elif slug(title) in ("status", "in_service", "active", "retired"):
        yield f"Every row is taken as in service, whatever its {title!r}."
