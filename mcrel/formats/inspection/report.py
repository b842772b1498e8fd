"""This module holds what an inspection found, as data and as text."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from mcrel.formats.tabular.toml_text import toml_key, toml_value

_WIDTH = 80


@dataclass(frozen=True)
class SeriesFacts:
    """These facts describe one column of values. With weather years, the length and the energy are
    those of the first.
    """

    column: str
    unit: str | None  # as the file gives it
    step_hours: float
    start: str | None
    steps: int
    lowest: float  # these two are in MW or shares, if the unit is known
    peak: float
    energy_mwh: float  # the sum of the values times the step
    gaps: int
    missing_steps: int
    weather_years: tuple[str, ...] = ()

    def lines(self) -> Iterator[str]:
        yield f"Column {self.column!r}"
        yield f"  unit:   {self.unit or 'not stated, so the values are taken as MW or as shares'}"
        yield f"  step:   {self.step_hours:g} h"
        yield f"  start:  {self.start or 'not known'}"
        yield f"  length: {self.steps:,} steps, {self.steps * self.step_hours:,.10g} h"
        yield f"  peak:   {self.peak:,.6g} (the lowest is {self.lowest:,.6g})"
        yield f"  energy: {self.energy_mwh:,.10g} MWh, if the values are MW"
        yield f"  gaps:   {f'{self.gaps} (missing steps: {self.missing_steps})' if self.gaps else 'none'}"
        if self.weather_years:
            yield f"  weather years: {', '.join(self.weather_years)}"


@dataclass(frozen=True, repr=False)
class Inspection:
    """How a file is read. Its text is valid TOML: the findings are comments, and the rest can go into a case file.

    Attributes
    ----------
    file : str
        The file as it was named.
    holds : str
        "series", or the table of a case that the file looks like, such as "generators".
    layout : str
        Where its rows are, and which columns tell the time.
    series : tuple of SeriesFacts
        For each column of values: its `unit`, `step_hours`, `start`, `steps`, `peak`, `energy_mwh` and `gaps`.
    columns : dict
        For a table: the header that gives each key.
    totals : dict
        For a table: the number of `rows`, and the sum of each rating in its key's unit.
    problems : tuple of str
        What a case with these lines of TOML would still be refused for.
    notices : tuple of str
        What such a case would report.
    sections : dict
        The keys of each section of TOML, by its heading.
    """

    file: str
    holds: str
    layout: str
    series: tuple[SeriesFacts, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    totals: dict[str, float] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def toml(self) -> str:
        """Return the lines to paste at the end of a case file."""
        return "\n\n".join(
            "\n".join([f"[{heading}]", *(f"{toml_key(key)} = {toml_value(value)}" for key, value in keys.items())])
            for heading, keys in self.sections.items()
        )

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self), "toml": self.toml}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    def _findings(self) -> Iterator[str]:
        yield f"{self.file} holds {self.holds}."
        yield f"  layout: {self.layout}"
        for facts in self.series:
            yield from facts.lines()
        yield from (f"  {key}: {total:,.10g}" for key, total in self.totals.items())
        if self.columns:
            yield "Columns"
        yield from (f"  {key}: {header}" for key, header in self.columns.items())
        yield from (f"Notice: {notice}" for notice in self.notices)
        yield from (f"Still to mend: {problem}" for problem in self.problems)

    def __repr__(self) -> str:
        printable = ("".join(sign if sign.isprintable() else " " for sign in line) for line in self._findings())
        wrapped = (
            line
            for text in printable
            for line in textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="#     ")
        )
        return "\n".join([*wrapped, "", self.toml]).rstrip()
