"""This module defines the command `mcrel inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mcrel
from mcrel.model.problems import CaseError, Problem


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV file or workbook of series or of components.")],
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    column: Annotated[str | None, Option(help="The header or the number of one series.")] = None,
    where: Annotated[list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only these rows.")] = None,
    holds: Annotated[str | None, Option(metavar="series|TABLE", help="What the file holds, such as storage.")] = None,
    encoding: Annotated[str | None, Option(help="The code page of a file that is not Unicode.")] = None,
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it open.")] = None,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")] = None,
    json: Annotated[bool, Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Show how a table or series is read. The output is TOML that can be pasted into a case."""
    if unclear := [condition for condition in where or () if "=" not in condition]:
        raise CaseError(Problem("names no value", "Write it like Zone=East", "options", "where", unclear[0]))
    conditions = dict(condition.split("=", 1) for condition in where or ()) or None
    found = mcrel.inspect(
        file, holds=holds, sheet=sheet, column=column, where=conditions, encoding=encoding, decimal=decimal,
        day_first=day_first,
    )  # fmt: skip
    print(found.to_json() if json else found)
