"""This is the `mcrel` command. Commands import the engine only when they run, so that `--help` is quick."""

import gc
import io
import os
import re
import sys
from importlib import import_module
from typing import Annotated

import typer

from mcrel import hooks
from mcrel.cli.command import as_command
from mcrel.cli.messages import announce_compiling
from mcrel.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # imports make many objects and no garbage
# Each is the function of that name in the module of that name.
COMMANDS = [
    "run",
    "exact",
    "check",
    "coherence",
    "replay",
    "compare",
    "sweep",
    "credit",
    "standard",
    "accredit",
    "maintenance",
    "margins",
    "reserve",
    "survival",
    "new",
    "inspect",
    "convert",
    "cases",
    "validate",
]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="To begin: `mcrel run rts79`, or `mcrel new town.toml` for a case of your own.",
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mcrel {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Power-system reliability by sequential Monte Carlo simulation, checked against exact solutions."""


for _name in COMMANDS:
    _command = as_command(getattr(import_module(f"mcrel.cli.{_name}"), _name))
    # Unless it is given, the summary is cut to one line.
    app.command(_name, short_help=re.split(r"(?<=\.)\s", _command.__doc__ or "")[0])(_command)


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console in a narrow code page must not lose the result
    hooks.on_compile.append(announce_compiling)
    try:
        app(prog_name="mcrel")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        gc.freeze()  # spares the collections at exit
