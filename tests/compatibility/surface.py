"""The public surface as lines of text. `python tests/compatibility/surface.py` adds new lines to surface.txt."""

import dataclasses
import inspect
import sys
import typing
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))

import typer

import mcrel
from mcrel.cli.app import app
from mcrel.model.case import SECTIONS
from mcrel.model.components import TABLES
from mcrel.model.curves import Curve
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.profiles import ByWeatherYear, Chronology, MultiStep
from mcrel.model.settings import ReliabilityStandard, Study, Weather
from mcrel.results.stored import result_classes

PINNED = Path(__file__).with_name("surface.txt")


def _parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name not in ("self", "cls"):
            place = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else position
            yield f"{name}({parameter.name}) {place}"


def _members(kind):
    yield kind.__name__
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and any(
            name in vars(base) for base in kind.__mro__ if base.__module__.startswith("mcrel")
        ):
            label = f"{kind.__name__}.{name}"
            yield from (
                _parameters(label, member) if inspect.isroutine(member) and not hasattr(member, "func") else [label]
            )


def _json_keys(path, hint):
    if dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        for field in dataclasses.fields(hint) if hint is not mcrel.Estimate or path == "json estimate" else ():
            yield f"{path}.{field.name}"
            yield from _json_keys(f"{path}.{field.name}", hints[field.name])
    for inner in typing.get_args(hint):
        yield from _json_keys(path, inner)


def studies():
    """Without those that other tests define."""
    return {study: kind for study, kind in result_classes().items() if kind.__module__.startswith("mcrel.")}


def surface():
    lines = {f"case {section}" for section in SECTIONS} | set(_json_keys("json estimate", mcrel.Estimate))
    for name in mcrel.__all__:
        member = getattr(mcrel, name)
        lines |= {
            f"python {line}" for line in (_members(member) if isinstance(member, type) else _parameters(name, member))
        }
    for name, command in typer.main.get_command(app).commands.items():
        flags = [
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("--")
        ]
        lines |= {f"command {name} {flag}".strip() for flag in ("", *flags)}
    records = [*TABLES.items(), ("study", Study), ("study.standard", ReliabilityStandard), ("weather", Weather)]
    records += [("profiles", kind) for kind in (Chronology, ByWeatherYear, MultiStep, DailyPeak, Curve)]
    lines |= {f"case {section}.{key}" for section, kind in records for key in kind.keys_allowed()}
    lines |= {f"bundled {name}" for name in mcrel.list_cases()}
    return lines | {line for study, kind in studies().items() for line in _json_keys(f"json {study}", kind)}


def pinned():
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())))
