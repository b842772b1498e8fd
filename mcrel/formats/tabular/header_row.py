"""This module finds where the header of a table of components is, and where its rows end."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.headers import is_unit, loose_meaning, meaning, slug
from mcrel.formats.tabular.numerals import is_number
from mcrel.formats.tabular.stamps import as_text
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem

_MAX_COLUMNS = 1000
_HEADER_ROWS = 60  # the header is looked for in these
_NOTE = re.compile(r"\s*(\*|(notes?|sources?|quelle)\b.*:|(\S+\s+){5})", re.IGNORECASE)


class Header(NamedTuple):
    row: int
    titles: list[str]  # with their units, if a row of units follows
    data_rows: range


def find_header(
    grid: Grid, keys: Collection[str], required: Collection[str], stated: Collection[str], notices: list[str]
) -> Header:
    """`stated` are the headers that the case names."""
    if not len(grid):
        raise CaseError(Problem("is empty", "Give it a header row, with the rows below", grid.source))
    if grid.width > _MAX_COLUMNS:
        reason = f"has more than the limit of {_MAX_COLUMNS} columns"
        raise CaseError(Problem(reason, "Delete stray cells", grid.source))
    row = _header_row(grid.head[:_HEADER_ROWS], keys, set(map(slug, stated)))
    if row is None:
        first_keys = [key for key in keys if key in required or key == "name"]
        raise CaseError(Problem("has no header row", f"Name the columns: {', '.join(first_keys)}, …", grid.source))
    grid.note_title(row, notices)
    titles = [as_text(cell).strip() for cell in grid.head[row]]
    titles += [""] * (grid.width - len(titles))
    first = row + 1
    if first < len(grid.head) and _is_units_row(grid.head[first], titles, keys):
        for index, unit in enumerate(grid.head[first]):
            titles[index] = _with_unit(titles[index], str(unit).strip(), keys)
        first += 1
    end = _end_of_data(grid, first, notices)
    grid.check_widths(row, notices, range(row + 1, end))
    return Header(row, titles, range(first, end))


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not is_empty(cell) and not is_number(cell)


def _header_row(head: Sequence[Sequence[Any]], keys: Collection[str], stated: set[str]) -> int | None:
    """Return the row that names the most keys. A row of data, or one below it, must name two for certain."""
    filled = [sum(not is_empty(cell) for cell in row) for row in head]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    has_numbers = [any(map(is_number, row)) for row in head]
    first_data = next((row for row in range(len(head)) if has_numbers[row] and filled[row] >= usual), len(head))
    scores = {}
    for row, cells in enumerate(head):
        words = [cell for cell in cells if _is_text(cell)]
        named = len(stated.intersection(map(slug, words)))
        sure = len({found.key for cell in words if (found := meaning(cell, keys))})
        is_above_data = row < first_data and not has_numbers[row] and filled[row] >= min(usual, 2)
        if is_above_data or named + sure >= min(2, filled[row]) or (sure and row == 0 and filled[row] >= usual):
            loose = {found.key for cell in words if first_data < len(head) and (found := loose_meaning(cell, keys))}
            scores[row] = (named + sure, filled[row] >= usual, len(loose))
        if scores and row > first_data and max(scores.values())[0] > 1:
            break
    return max(scores, key=lambda row: (scores[row][0] > 1, scores[row][1], scores[row]), default=None)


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


def _end_of_data(grid: Grid, first: int, notices: list[str]) -> int:
    """Pass over the last rows if they hold only a sentence."""
    end = len(grid)
    while grid.row_numbers[0] and end > first + 1 and grid.width > 1 and _is_note(grid.row(end - 1)):
        end -= 1
    if end < len(grid):
        notices.append(Information(f"{grid.place(end)}: the rows from here on are passed over as notes."))
    return end


def _is_note(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if not is_empty(cell)]
    return all(map(_is_text, filled)) and bool(_NOTE.match(filled[0])) and (len(filled) == 1 or ":" in filled[0])
