"""This module inspects a file of series."""

from typing import Any

import numpy as np

from mcrel.formats.inspection.report import Inspection, SeriesFacts
from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.series.day_rows import hour_columns
from mcrel.formats.tabular.series.keys import SeriesKeys
from mcrel.formats.tabular.series.reader import Series, SeriesReader
from mcrel.formats.tabular.series.several import SeveralSeries
from mcrel.formats.tabular.series.table import SeriesTable
from mcrel.formats.tabular.series.units import without_unit
from mcrel.formats.tabular.toml_text import toml_key
from mcrel.model.limits import MAX_STEPS
from mcrel.model.problems import CaseError

_SHOWN_COLUMNS = 6
_LONGEST_FILL_HOURS = 24  # a longer gap is left to the user


def inspect_series(table: SeriesTable, given: dict[str, Any], notices: list[str]) -> Inspection:
    """`given` holds the keys of a profile, which are valid."""
    columns = _columns(table, given)
    facts, problems, sections = [], [], {}
    time_titles: tuple[str, ...] = ()
    for column in columns[:_SHOWN_COLUMNS]:
        keys = given | ({} if column is None else {"column": column})
        try:
            keys, by_year = _read_whatever_is_there(table, keys)
            facts.append(_facts(column or "values", by_year))
            time_titles = next(iter(by_year.values())).time_titles
            keys = _filling(by_year) | keys
            SeriesReader(SeriesKeys(**keys), "", notices).read(table)
        except CaseError as error:
            problems.append(str(error.problems[0]))
        name = slug(without_unit(column or "")) or "series"
        while f"profiles.{toml_key(name)}" in sections:
            name += "_"
        sections[f"profiles.{toml_key(name)}"] = {"file": keys["file"]} | keys
    if more := columns[_SHOWN_COLUMNS:]:
        notices.append(
            f"There are {len(more)} more columns of values. Name one to see it: {', '.join(map(repr, more[:40]))}."
        )
    header = f"a header that ends in row {table.header_number}" if any(table.titles) else "no header"
    time = f"the time in {', '.join(map(repr, time_titles))}" if time_titles else "no time that was read"
    return Inspection(
        given["file"],
        "series",
        f"{header}, data in rows {table.row_numbers[0]} to {table.row_numbers[-1]}, and {time}",
        series=tuple(facts),
        problems=tuple(dict.fromkeys(problems)),
        notices=tuple(dict.fromkeys(notices)),
        sections=sections,
    )


def _columns(table: SeriesTable, given: dict[str, Any]) -> list[str | None]:
    """None stands for a series that needs no `column`."""
    if "column" in given:
        return [table.label(table.find(SeriesKeys(**given).column))]
    if (
        given.get("weather_years_in") == "columns"
        or hour_columns(table)
        or (len(table.titles) == 1 and not table.titles[0])
    ):
        return [None]
    columns = table.value_columns()
    # A column that never changes, such as the number of a zone, is seldom what is wanted.
    columns.sort(key=lambda index: len(set(table.cells(index))) == 1 if len(columns) < 100 else False)
    labels = (table.label(index) for index in columns)
    unique = [
        label if table.titles.count(label) < 2 else str(index + 1) for index, label in zip(columns, labels, strict=True)
    ]
    return [*unique] or [None]


def _read_whatever_is_there(table: SeriesTable, keys: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Series]]:
    """Read through gaps and negative values. Where the file holds several series, add the keys that tell them apart."""

    def read(keys: dict[str, Any]) -> dict[str, Series]:
        lenient = SeriesKeys.model_validate(keys | {"fill": "linear", "max_fill_steps": MAX_STEPS})
        return SeriesReader(lenient, "", [], signed=True).read(table)

    try:
        return keys, read(keys)
    except SeveralSeries as error:
        where = keys.get("where", {}) | error.keys.get("where", {})
        keys = keys | error.keys | ({"where": where} if where else {})
        return keys, read(keys)


def _filling(by_year: dict[str, Series]) -> dict[str, Any]:
    longest, hours = max((int(each.steps.gap_lengths.max(initial=0)), each.step_hours) for each in by_year.values())
    if not longest or longest * hours > _LONGEST_FILL_HOURS:
        return {}
    return {"fill": "linear"} | ({"max_fill_steps": longest} if longest > 3 else {})


def _facts(column: str, by_year: dict[str, Series]) -> SeriesFacts:
    first = next(iter(by_year.values()))
    start = first.chronology().get("start")
    gaps = np.concatenate([each.steps.gap_lengths for each in by_year.values()])
    return SeriesFacts(
        column,
        first.unit.name if first.unit else None,
        first.step_hours,
        start.isoformat(" ", "minutes") if start else None,
        len(first.steps.values),
        min(float(each.steps.values.min()) for each in by_year.values()),
        max(float(each.steps.values.max()) for each in by_year.values()),
        float(first.steps.values.sum() * first.step_hours),
        len(gaps),
        int(gaps.sum()),
        tuple(filter(None, by_year)),
    )
