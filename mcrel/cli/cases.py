"""This module defines the command `mcrel cases`."""

from json import dumps
from typing import Annotated

from typer import Option

import mcrel
from mcrel.results.terminal import wrapped


def cases(json: Annotated[bool, Option("--json", help="Print JSON instead of a list.")] = False) -> None:
    """List the bundled cases."""
    titles = mcrel.list_cases()
    if json:
        print(dumps({"format": 1, "cases": titles}))
        return
    width = max(map(len, titles))
    for name, title in titles.items():
        print(wrapped(f"{name:{width}}  {title}", " " * (width + 2)))
