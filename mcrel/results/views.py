"""Tables and charts say what a result shows. The terminal, notebooks, CSV and the HTML report decide how."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mcrel.results.estimate import Estimate
from mcrel.results.terminal import TERMINAL_COLUMNS, grid_text, width_of, wrapped
from mcrel.results.wording import short_unit

Cell = str | float | int | bool | Estimate | None
Style = Literal["line", "points", "steps"]


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Estimate):
        return cell.text
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.6g}"
    # A name must not move the cursor or recolour the terminal.
    return "–" if cell is None else "".join(letter if letter.isprintable() else " " for letter in str(cell))


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]  # in snake case with the unit, as in CSV headers and DataFrames
    rows: Sequence[Sequence[Cell]]
    printed_rows: int = 30  # how many the terminal shows; 0 keeps the table for files
    optional_columns: Sequence[str] = ()  # the terminal leaves these out, in this order, until the table fits
    has_all_digits: bool = False  # for a table whose numbers are checked against others

    def text_of(self, cell: Cell) -> str:
        if not self.has_all_digits and isinstance(cell, Estimate):
            return cell.rounded_text
        if not self.has_all_digits and isinstance(cell, float) and abs(cell) < 0.99:
            return f"{cell:.4g}"
        return cell_text(cell)

    def as_shown(self, period_hours: float | None) -> "Table":
        """Return the table as the terminal and notebooks show it."""
        return self

    def records(self) -> list[dict[str, Any]]:
        """Return tidy rows, in which an estimate becomes four columns."""
        records = []
        for row in self.rows:
            record: dict[str, Any] = {}
            for column, cell in zip(self.columns, row, strict=True):
                if isinstance(cell, Estimate):
                    prefix = "" if column == "value" else f"{column}_"
                    record[column] = cell.value
                    record.update({prefix + key: getattr(cell, key) for key in ("stderr", "low", "high")})
                else:
                    record[column] = cell
            records.append(record)
        return records

    def _shown(self) -> tuple[list[list[str]], str]:
        hidden = len(self.rows) - self.printed_rows
        cells = [[self.text_of(cell) for cell in row] for row in self.rows[: self.printed_rows]]
        return cells, f"… and {hidden} more in the JSON and CSV output" if hidden > 0 else ""

    def to_text(self) -> str:
        cells, more = self._shown()
        columns = list(zip(self.columns, *cells, strict=True))
        for optional in self.optional_columns:
            if width_of(columns) > TERMINAL_COLUMNS:
                columns = [column for column in columns if column[0] != optional]
        is_first_ambiguous = len(set(columns[0])) < len(columns[0])
        grid = grid_text(columns, key_columns=1 + is_first_ambiguous)
        return "\n".join(part for part in (wrapped(self.title), grid, more) if part)

    def to_html(self) -> str:
        cells, more = self._shown()
        head = "".join(f"<th>{html.escape(column)}</th>" for column in self.columns)
        body = "".join("<tr>" + "".join(f"<td>{html.escape(text)}</td>" for text in row) + "</tr>" for row in cells)
        return f"<table><caption>{html.escape(self.title)}</caption><tr>{head}</tr>{body}</table>{more}"


def index_table(indices: Mapping[str, Estimate], title: str = "Indices") -> Table:
    return IndexTable(title, ("index", "value", "unit"), [(name, each, each.unit) for name, each in indices.items()])


class IndexTable(Table):
    """This table prints named estimates with their intervals."""

    def as_shown(self, period_hours: float | None) -> Table:
        estimates = [(row[0], row[1]) for row in self.rows if isinstance(row[1], Estimate)]
        if not any(each.interval_text for _, each in estimates):
            plain = [(name, each.text, short_unit(each.unit, period_hours)) for name, each in estimates]
            return Table(self.title, self.columns, plain)
        sampled = any(each.stderr != 0 for _, each in estimates)
        columns = ("index", *(("value ± stderr", "95 % interval") if sampled else ("value", "bounds")), "unit")
        rows = [
            (name, value, each.interval_text, short_unit(each.unit, period_hours))
            for name, each in estimates
            for value in [each.text if each.stderr else each.digits(each.value)]
        ]
        return Table(self.title, columns, rows, optional_columns=columns[2:3])

    def to_text(self) -> str:
        return self.as_shown(None).to_text()

    def to_html(self) -> str:
        return self.as_shown(None).to_html()


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    style: Style = "line"


def curve_of(label: str, x: Sequence[float], estimates: Sequence[Estimate], style: Style = "line") -> Curve:
    """Return a curve of the estimates that have a value, with their intervals."""
    known = [(at, each) for at, each in zip(x, estimates, strict=True) if each.value is not None]
    low = [float(each) if each.low is None else each.low for _, each in known]
    high = [float(each) if each.high is None else each.high for _, each in known]
    return Curve(label, [at for at, _ in known], [float(each) for _, each in known], low, high, style)


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False
    x_marks: Mapping[str, float] = field(default_factory=dict)  # labelled vertical lines
    y_marks: Mapping[str, float] = field(default_factory=dict)
    linear_y_within: float | None = None  # If given, the y axis is logarithmic beyond this distance from 0, both ways.
