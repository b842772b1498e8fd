"""This module defines the command `mcrel convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mcrel
from mcrel.cli.options import CASE_HELP, CaseOptions


def convert(
    source: Annotated[str, Argument(metavar="SOURCE", help=CASE_HELP)],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write case.toml and its tables.")],
    case_options: CaseOptions,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that are already there.")] = False,
) -> None:
    """Write a case as an editable native case."""
    print(mcrel.convert(case_options.load(source), folder, overwrite=overwrite))
