"""This module matches the columns of a table with keys.

What the case states in `columns` comes first, then the headers that are sure, and then, only for the keys that the
table cannot do without, the looser ones.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from mcrel.formats.tabular import column_advice
from mcrel.formats.tabular.column_advice import FAILURE_KEYS, REPAIR_KEYS
from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.header_row import find_header
from mcrel.formats.tabular.headers import Meaning, loose_meaning, meaning, near_miss, slug, unit_factor
from mcrel.formats.tabular.selecting import label_of, matching_rows
from mcrel.formats.tabular.table_keys import ROW_NUMBER, TableKeys
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, suggest

_FOREIGN_COLUMNS = 10  # a table that passes over this many was made for another purpose, and has no misspelt keys
_SITE = re.compile(r"(plant|station|facility|site)(_name|_code|_id|_id_eia|_name_eia)?")
_UNIT_OF_SITE = re.compile(r"(generator|gen|unit)_(id|uid|name|no|number)|resource(_name|_id)?|duid")


class Column(NamedTuple):
    meaning: Meaning
    indices: tuple[int, ...]  # several are joined; -1 is the number of the row


class Layout(NamedTuple):
    rows: list[int]  # those of the grid that are kept
    titles: list[str]
    columns: dict[str, Column]

    def cells(self, grid: Grid, index: int) -> list[Any]:
        column = grid.row_numbers if index < 0 else grid.column(index)
        return [column[row] for row in self.rows]

    def title_of(self, key: str) -> str:
        return " + ".join(repr(self.titles[index] if index >= 0 else ROW_NUMBER) for index in self.columns[key].indices)


class MissingColumns(CaseError):
    """`likely` is the value of `columns` that would most likely mend it, and `missing` lists the keys."""

    likely: dict[str, str]
    missing: list[str]


def find_layout(
    grid: Grid, types: dict[str, type], required: Collection[str], given: TableKeys, notices: list[str]
) -> Layout:
    """`types` holds the type of each key of the table."""
    stated = [header for key in given.columns for header in given.headers(key)]
    header = find_header(grid, types, required, [*stated, *given.where], notices)
    place = grid.source if grid.row_numbers[header.row] == 0 else grid.place(header.row)
    layout = Layout(list(header.data_rows), header.titles, {})
    selecting = {title: _find(layout.titles, title, place, "where") for title in given.where}
    if selecting:
        cells = {title: layout.cells(grid, index) for title, index in selecting.items()}
        layout = layout._replace(rows=[layout.rows[row] for row in matching_rows(cells, given.where, grid.source)])
    problems = _match(grid, layout, types, required, given, place)
    used = {*selecting.values(), *(index for column in layout.columns.values() for index in column.indices)}
    passed = [
        title or f"number {index + 1}, which has no header"
        for index, title in enumerate(layout.titles)
        if index not in used and (title or not all(map(is_empty, layout.cells(grid, index))))
    ]
    has = {*layout.columns, *given.defaults}
    unclear = {} if given.columns or len(passed) >= _FOREIGN_COLUMNS else _near_misses(passed, set(types) - has)
    missing = [key for key in _lacking(has, required, types) if key not in unclear.values()] if layout.rows else []
    if passed and not unclear:
        notices.append(column_advice.passed_over_notice(grid.source, passed, has, types))
    if problems or unclear or missing:
        raise _refusal(layout, problems, unclear, missing, passed, place)
    if read_as := [
        f"{layout.title_of(key)} as {key}" for key, (m, _) in layout.columns.items() if m.is_synonym or m.factor != 1
    ]:
        notices.append(Information(f"{grid.source}: read {', '.join(read_as)}."))
    return layout


def _match(
    grid: Grid, layout: Layout, types: dict[str, type], required: Collection[str], given: TableKeys, place: str
) -> list[Problem]:
    """Fill in the columns of the layout."""
    titles, columns = layout.titles, layout.columns
    problems: list[Problem] = []
    for key in filter(given.headers, given.columns):
        try:
            columns[key] = _stated_column(titles, key, types[key], given, place)
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(problems)
    open_keys = [key for key in types if key not in given.columns]
    columns |= _sure_columns(_free(titles, columns), open_keys, place, problems)
    lacking = [key for key in _lacking({*columns, *given.defaults}, required, types) if key in open_keys]
    columns |= _stand_in_columns(_free(titles, columns), [key for key in lacking if key != "name"])
    if "name" in open_keys and "name" in required and (name := _name_column(grid, layout)):
        columns["name"] = name
    for key, unit in given.units.items():
        if key not in columns or (factor := unit_factor(unit, key)) is None:
            reason = "is not a unit of this key" if key in columns else "is for a key that no column gives"
            problems.append(Problem(reason, "Correct it, or remove it", place, f"units.{key}", unit))
        else:
            columns[key] = columns[key]._replace(meaning=Meaning(key, factor, True))
    return problems


def _free(titles: Sequence[str], columns: dict[str, Column]) -> dict[int, str]:
    taken = {index for column in columns.values() for index in column.indices}
    return {index: title for index, title in enumerate(titles) if index not in taken}


def _find(titles: Sequence[str], wanted: str, place: str, key: str) -> int:
    """Return the column with this header, or with this number from 1."""
    for same in (str, slug, lambda title: slug(re.sub(r" \([^(]*\)$", "", title))):
        found = [index for index, title in enumerate(titles) if same(title) == same(wanted) != ""]
        if len(found) == 1:
            return found[0]
        if found:
            hint = f"Give its number instead: {' or '.join(str(index + 1) for index in found)}"
            raise CaseError(Problem("fits several columns", hint, place, key, wanted))
    if re.fullmatch(r"[1-9]\d{0,3}", wanted) and int(wanted) <= len(titles):
        return int(wanted) - 1
    raise CaseError(Problem("is not a column", suggest(wanted, filter(None, titles)), place, key, wanted))


def _stated_column(titles: Sequence[str], key: str, kind: type, given: TableKeys, place: str) -> Column:
    """A header without a unit is in the unit of its key."""
    headers, entry = given.headers(key), f"columns.{key}"
    if len(headers) > 1 and kind is not str:
        raise CaseError(Problem("joins columns, which only text can", "Name one column", place, entry, headers))
    indices = tuple(-1 if header == ROW_NUMBER else _find(titles, header, place, entry) for header in headers)
    if kind is not float or key in given.units or indices[0] < 0:
        return Column(Meaning(key, 1, False), indices)
    factor = unit_factor(titles[indices[0]], key, is_header=True)
    if factor is None:
        hint = f'Name another column, or say what its unit is with units = {{ {key} = "…" }}'
        raise CaseError(Problem("has a unit that does not fit the key", hint, place, entry, titles[indices[0]]))
    return Column(Meaning(key, factor, False), indices)


def _sure_columns(
    titles: dict[int, str], keys: Collection[str], place: str, problems: list[Problem]
) -> dict[str, Column]:
    """A key's own name wins over a synonym."""
    found = {index: match for index, title in titles.items() if (match := meaning(title, keys))}
    taken: dict[str, int] = {}
    for index, match in sorted(found.items(), key=lambda item: item[1].is_synonym):
        rival = taken.setdefault(match.key, index)
        if rival != index and match.is_synonym == found[rival].is_synonym and match.key not in ("name", "kind"):
            hint = "Keep one, or name it in columns"
            problems.append(
                Problem(f"and {titles[rival]!r} both give {match.key}", hint, place, "column", titles[index])
            )
        elif rival != index and titles[rival] == titles[index]:
            problems.append(Problem("stands twice", "Keep one", place, "column", titles[index]))
    return {key: Column(found[index], (index,)) for key, index in taken.items()}


def _lacking(given: set[str], required: Collection[str], keys: Collection[str]) -> list[str]:
    """Return the keys without which the rows would be refused."""
    needed = set(required)
    if "profile" not in given:
        needed.add("peak_mw")
    how_often = {*FAILURE_KEYS, "forced_outage_rate_profile", "passive_failure_rate_per_year"}
    if given & REPAIR_KEYS and not given & how_often:
        needed.add("failure_rate_per_year")
    return [key for key in keys if key in needed - given]


def _stand_in_columns(titles: dict[int, str], lacking: list[str]) -> dict[str, Column]:
    """Return, for each lacking key, the one column that may be meant."""
    loose = {index: match for index, title in titles.items() if (match := loose_meaning(title, lacking))}
    rivals = Counter(match.key for match in loose.values())
    return {match.key: Column(match, (index,)) for index, match in loose.items() if rivals[match.key] == 1}


def _name_column(grid: Grid, layout: Layout) -> Column | None:
    """Find names that tell the rows apart. A list of units often needs the plant and the unit together."""
    sure = layout.columns.get("name")
    if sure and not sure.meaning.is_synonym:
        return sure
    free = _free(layout.titles, layout.columns)
    sites = [index for index, title in free.items() if _SITE.fullmatch(slug(title))]
    sites.sort(key=lambda index: bool(re.search("code|_id", slug(free[index]))))
    units = list(sure.indices) if sure else [i for i, title in free.items() if _UNIT_OF_SITE.fullmatch(slug(title))]
    loose = [index for index, title in free.items() if loose_meaning(title, ["name"])]
    singles = [(index,) for index in (units if sure else loose)]
    joined = [(*sites[:count], *units[:1]) for count in (1, 2) if len(sites) >= count and units]
    for indices in (*singles, *joined, *((index,) for index in units)):
        names = list(zip(*(map(label_of, layout.cells(grid, index)) for index in indices), strict=True))
        if len(set(names)) == len(names):
            return Column(Meaning("name", 1, True), indices)
    # The rows' own checks then say which names are repeated.
    return Column(Meaning("name", 1, True), (joined or singles)[-1]) if joined or len(singles) == 1 else None


def _near_misses(titles: Sequence[str], absent: Collection[str]) -> dict[str, str]:
    return {title: key for title in titles if (key := near_miss(title, sorted(absent)))}


def _refusal(
    layout: Layout, problems: list[Problem], unclear: dict[str, str], missing: list[str], passed: list[str], place: str
) -> MissingColumns:
    likely = column_advice.likely_headers(missing, [title for title in passed if title not in unclear])
    likely |= {key: title for title, key in reversed(unclear.items())}
    for title, key in unclear.items():
        hint = (
            f'Write {key!r} if that is what you meant, or give columns = {{ {key} = "{title}" }} or {{ {key} = false }}'
        )
        problems.append(Problem("is not a known column, or its unit is not clear", hint, place, "column", title))
    error = MissingColumns([*problems, *column_advice.missing_columns(missing, likely, layout.titles, place)])
    error.likely, error.missing = likely, missing
    return error
