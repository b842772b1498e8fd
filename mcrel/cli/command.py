"""This module turns a function into a command: spreads out its groups of options, and ends bad input without a
traceback.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import typer

from mcrel.cli.messages import give_notices, notices_of_command, say
from mcrel.model.problems import CaseError

BAD_INPUT, INTERRUPTED = 2, 130


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is a dataclass stands for that class's fields. It may define `around_command`."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def command(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        try:
            with notices_of_command(), ExitStack() as stack:
                for group in built.values():
                    if hasattr(group, "around_command"):
                        stack.enter_context(group.around_command())
                function(**values, **built)
        except CaseError as error:
            say(f"Error: {error}")
            give_notices(error.notices)
            raise typer.Exit(BAD_INPUT) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            say(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt as interruption:
            reached = getattr(interruption, "result", None)
            if reached is not None and "output" in built:
                built["output"].print(reached)
            else:
                say("Interrupted before there was a result.")
            raise typer.Exit(INTERRUPTED) from None

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command
