"""The report: one HTML file that needs no network and runs no script."""

import io
import warnings
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from mcrel.model.case import Case
from mcrel.report.inputs import case_facts, case_tables, run_facts
from mcrel.report.plots import drawings_of
from mcrel.report.style import WIDTH_INCHES, Drawing, styled
from mcrel.report.words import MEANINGS, grouped, heading, sentence, unit_text
from mcrel.results.base import StudyResult
from mcrel.results.estimate import Estimate
from mcrel.results.views import Cell, IndexTable, Table, cell_text

_MOST_ROWS = 500
_MOST_OPEN_ROWS = 30
_CARDS = 4
_COLUMN_NOTES = {"quantile": "not passed in that share of years", "cvar": "mean of the remaining, worst years"}


@dataclass(frozen=True)
class Shown:
    """A table as text."""

    title: str
    headings: list[tuple[str, str, bool]]  # with the unit, and whether the column holds numbers
    rows: list[list[str]]
    all_rows: int
    file: str
    is_open: bool = False


def _text(cell: Cell, column: str) -> str:
    if isinstance(cell, str):
        return heading(cell) if column in ("index", "metric") else cell_text(cell)
    return (
        cell_text(cell) if column in ("year", "seed") else grouped(cell_text(cell)).replace("± ", "±\N{NO-BREAK SPACE}")
    )


def _shown(table: Table, file: str = "") -> Shown:
    rows = table.rows[:_MOST_ROWS]
    if isinstance(table, IndexTable):
        return _shown_indices(table, file)
    columns = [[row[position] for row in rows] for position in range(len(table.columns))]
    headings, texts = [], []
    for name, cells in zip(table.columns, columns, strict=True):
        if all(cell is None or cell == "" for cell in cells):
            continue
        units = {unit_text(cell) for cell in cells if isinstance(cell, Estimate) and cell.value is not None}
        is_number = any(isinstance(cell, Estimate | int | float) and not isinstance(cell, bool) for cell in cells)
        title = heading(name)
        unit = min(units) if len(units) == 1 and f"({min(units)})" not in title else ""
        headings.append((title, unit or _COLUMN_NOTES.get(name, ""), is_number))
        own_units = len(units) > 1 and "unit" not in table.columns
        texts.append(
            [
                _text(cell, name) + (f" {unit_text(cell)}" if own_units and isinstance(cell, Estimate) else "")
                for cell in cells
            ]
        )
    is_open = len(rows) <= max(table.printed_rows, 12)
    return Shown(table.title, headings, [list(row) for row in zip(*texts, strict=True)], len(table.rows), file, is_open)


def _shown_indices(table: Table, file: str) -> Shown:
    estimates = {str(row[0]): row[1] for row in table.rows if isinstance(row[1], Estimate)}
    sampled = any(each.stderr != 0 for each in estimates.values())
    columns = {
        ("Index", False): [heading(name) for name in estimates],
        ("Meaning", False): [MEANINGS.get(name, "") for name in estimates],
        ("Value", True): [grouped(each.digits(each.value)) for each in estimates.values()],
        ("Standard error", True): [grouped(each.digits(each.stderr)) if sampled else "" for each in estimates.values()],
        ("95 % interval" if sampled else "Bounds", True): [grouped(each.interval_text) for each in estimates.values()],
        ("Unit", False): [unit_text(each) for each in estimates.values()],
    }
    kept = {key: cells for key, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*kept.values(), strict=True)]
    return Shown(table.title, [(title, "", is_number) for title, is_number in kept], rows, len(rows), file)


def _card_value(estimate: Estimate) -> str:
    if estimate.stderr == 0 and estimate.value:  # the table below has all the digits
        return grouped(estimate.digits(float(f"{estimate.value:.5g}")))
    return "none seen" if estimate.value == 0 and estimate.stderr is None else grouped(estimate.digits(estimate.value))


def _cards(result: StudyResult) -> list[dict[str, str]]:
    indices = {name: each for name, each in vars(result).get("indices", {}).items() if name != "lolp"}
    return [
        {
            "title": heading(name.removesuffix("_mw")),
            "meaning": MEANINGS.get(name, ""),
            "value": _card_value(each),
            "unit": unit_text(each) if each.value or each.stderr == 0 else "",
            "interval": each.interval_text
            and f"{'Bounds' if each.stderr == 0 else '95 %'}: {grouped(each.interval_text)}",
        }
        for name, each in list(indices.items())[:_CARDS]
        if isinstance(each, Estimate) and each.value is not None
    ]


def _svg(drawing: Drawing) -> Markup:
    """matplotlib escapes the text in it."""
    text = io.StringIO()
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # the browser's job
        figure = Figure((WIDTH_INCHES, drawing.height_inches), layout="constrained")
        drawing.draw(figure)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def report_html(result: StudyResult, case: Case | None, tables: dict[str, Table]) -> str:
    """`tables` are the result's, by the name of their file."""
    filled = {file: table for file, table in tables.items() if table.rows}
    shown = [_shown(table, file) for file, table in filled.items() if table.printed_rows or len(table.rows) <= 50]
    cells = [cell for table in filled.values() for row in table.rows[:_MOST_ROWS] for cell in row]
    fields: dict[str, Any] = {
        "title": cell_text(result.case_name) or f"mcrel {result.study}",
        "headline": sentence(result.headline(), result.case_name, [cell for cell in cells if isinstance(cell, str)]),
        "notices": result.notices,
        "period_hours": vars(result).get("period_hours"),
        "sampled": any(isinstance(cell, Estimate) and cell.stderr for cell in cells),
        "cards": _cards(result),
        "tables": shown,
        "files": list(tables),
        "figures": {name: (each, _svg(each)) for name, each in drawings_of(result, case).items()},
        "facts": (case_facts(case, "period_hours" in vars(result)) if case else {}) | run_facts(result),
        "case_notices": case.notices if case else (),
        "inputs": [_shown(table) for table in case_tables(case)] if case else [],
        "most_open_rows": _MOST_OPEN_ROWS,
    }
    template = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    jinja = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return jinja.from_string(template).render(fields)
