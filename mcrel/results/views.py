"""What a result shows, apart from how: the terminal, notebooks, CSV and the HTML report all draw on these."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mcrel.results.estimate import Estimate

TERMINAL_COLUMNS = 80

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

    def records(self) -> list[dict[str, Any]]:
        """Tidy rows: an estimate becomes four columns."""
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
        cells = [[cell_text(cell) for cell in row] for row in self.rows[: self.printed_rows]]
        return cells, f"… and {hidden} more in the JSON and CSV output" if hidden > 0 else ""

    def to_text(self) -> str:
        cells, more = self._shown()
        columns = list(zip(self.columns, *cells, strict=True))
        for optional in self.optional_columns:
            if sum(max(map(len, column)) + 2 for column in columns) - 2 > TERMINAL_COLUMNS:
                columns = [column for column in columns if column[0] != optional]
        grid = [list(row) for row in zip(*columns, strict=True)]
        widths = [max(map(len, column)) for column in columns]
        grid.insert(1, ["-" * width for width in widths])
        lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in grid]
        return "\n".join(line for line in (self.title, *lines, more) if line)

    def to_html(self) -> str:
        cells, more = self._shown()
        head = "".join(f"<th>{html.escape(column)}</th>" for column in self.columns)
        body = "".join("<tr>" + "".join(f"<td>{html.escape(text)}</td>" for text in row) + "</tr>" for row in cells)
        return f"<table><caption>{html.escape(self.title)}</caption><tr>{head}</tr>{body}</table>{more}"


def index_table(indices: Mapping[str, Estimate], title: str = "Indices") -> Table:
    return IndexTable(title, ("index", "value", "unit"), [(name, each, each.unit) for name, each in indices.items()])


class IndexTable(Table):
    """Named estimates, printed with their intervals."""

    def _spelt_out(self) -> Table:
        estimates = [(row[0], row[1]) for row in self.rows if isinstance(row[1], Estimate)]
        if not any(each.interval_text for _, each in estimates):
            return Table(self.title, self.columns, self.rows)
        sampled = any(each.stderr != 0 for _, each in estimates)
        columns = ("index", *(("value ± stderr", "95 % interval") if sampled else ("value", "bounds")), "unit")
        rows = [
            (name, each.text if each.stderr else each.digits(each.value), each.interval_text, each.unit)
            for name, each in estimates
        ]
        return Table(self.title, columns, rows)

    def to_text(self) -> str:
        return self._spelt_out().to_text()

    def to_html(self) -> str:
        return self._spelt_out().to_html()


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    style: Style = "line"


def curve_of(label: str, x: Sequence[float], estimates: Sequence[Estimate], style: Style = "line") -> Curve:
    """Estimates with their intervals, without those that have no value."""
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
