"""This module defines the command `mcrel new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mcrel


def new(
    path: Annotated[Path, Argument(metavar="PATH", help="A .toml or .xlsx file, or a folder.")] = Path("case.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file if it is already there.")] = False,
) -> None:
    """Write a commented starter case or workbook."""
    print(mcrel.new_case(path, overwrite=overwrite))
