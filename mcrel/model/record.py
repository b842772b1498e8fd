"""This module defines the base of every row and section of a case, and puts pydantic's errors into plain words."""

import math
import numbers
import re
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mcrel.model.limits import MAX_COUNT, MAX_POWER_MW
from mcrel.model.problems import Problem, problem_from, suggest

_WHOLE_NUMBER = re.compile(r"\d+\.0+")


def as_name(value: Any) -> Any:
    """Normalise a name, so that 1, 1.0 and "1" are the same bus."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return str(int(float(value))) if float(value).is_integer() else str(value)
    if not isinstance(value, str):
        return value
    name = unicodedata.normalize("NFC", value.strip())
    return name.partition(".")[0] if _WHOLE_NUMBER.fullmatch(name) else name


def no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number. Write a number")
    return value


Name = Annotated[str, Field(min_length=1), BeforeValidator(as_name)]
Number = Annotated[float, BeforeValidator(no_boolean)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(no_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(no_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(no_boolean)]
Efficiency = Annotated[float, Field(gt=0, le=1), BeforeValidator(no_boolean)]
Megawatts = Annotated[float, Field(ge=0, le=MAX_POWER_MW), BeforeValidator(no_boolean)]
WholeNumber = Annotated[int, Field(ge=0, le=10**12), BeforeValidator(no_boolean)]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT), BeforeValidator(no_boolean)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def problems(self) -> Iterator[Problem]:
        """Yield the disagreements between keys that are each valid alone."""
        return iter(())

    def given(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults, as plain data."""
        return self.model_dump(exclude_defaults=True, by_alias=True)

    @classmethod
    def keys_allowed(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]


R = TypeVar("R", bound=Record)


def parse(kind: type[R], data: Any, place: str, problems: list[Problem]) -> R | None:
    """Return `data` as a record, or None. Everything wrong with it is added to `problems`."""
    try:
        record = kind.model_validate(data)
    except ValidationError as error:
        problems.extend(_explain(kind, detail, place) for detail in error.errors())
        return None
    problems.extend(
        Problem(problem.reason, problem.hint, place, problem.key, problem.value) for problem in record.problems()
    )
    return record


_WORDING = {
    "greater_than_equal": ("is below {ge:g}", "Use a value of {ge:g} or more"),
    "greater_than": ("is not above {gt:g}", "Use a value above {gt:g}"),
    "less_than_equal": ("is above the limit of {le:g}", "Use a value of at most {le:g}"),
    "less_than": ("is not below {lt:g}", "Use a value below {lt:g}"),
    "finite_number": ("is not a finite number", "Write a number, or leave the key out"),
    "float_parsing": ("is not a number", "Write a plain number, without a unit"),
    "float_type": ("is not a number", "Write a plain number"),
    "int_parsing": ("is not a whole number", "Write a whole number"),
    "int_type": ("is not a whole number", "Write a whole number"),
    "int_from_float": ("is not a whole number", "Write a whole number"),
    "string_type": ("is not text", "Write it in quotes"),
    "bool_parsing": ("is neither true nor false", "Write true or false"),
    "bool_type": ("is neither true nor false", "Write true or false"),
    "string_too_short": ("is empty", "Write a name"),
    "literal_error": ("is not one of the choices", "Use {expected}"),
    "tuple_type": ("is not a list", "Write it in square brackets"),
    "model_type": ("is not a set of keys", "Write it as {{ key = value, … }}"),
    "too_short": ("has too few entries", "Give at least {min_length}"),
    "too_long": ("has too many entries", "Give at most {max_length}"),
}


def _explain(kind: type[Record], detail: Mapping[str, Any], place: str) -> Problem:
    path = detail["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    value = detail.get("input")
    value = value.item() if isinstance(value, numbers.Number) and hasattr(value, "item") else value
    if detail["type"] == "missing":
        return Problem("is missing", f"Add {path[-1]}", place, key)
    if detail["type"] == "extra_forbidden":
        return Problem(
            "is not a known key", suggest(str(path[-1]), _owner(kind, path).keys_allowed()), place, key, value
        )
    if detail["type"] == "value_error":
        return problem_from(detail["ctx"]["error"], place, key, value)
    if detail["type"] in _WORDING:
        reason, hint = (text.format(**detail.get("ctx", {})) for text in _WORDING[detail["type"]])
        if detail["type"].startswith("less") and isinstance(value, int | float):
            (limit,) = detail["ctx"].values()
            hint += f"; {value:g} % is {value / 100:g}" if value / 100 < limit <= 1 <= value else ""
        return Problem(reason, hint, place, key, value)
    return Problem(detail["msg"], "Correct it", place, key, value)


def _owner(kind: type[Record], path: tuple[Any, ...]) -> type[Record]:
    """Return the nested record in which the last key of `path` stands."""
    for part in path[:-1]:
        pending: list[Any] = [kind.model_fields[part].annotation] if part in kind.model_fields else []
        while pending:
            annotation = pending.pop()
            if isinstance(annotation, type) and issubclass(annotation, Record):
                kind = annotation
            pending.extend(typing.get_args(annotation))
    return kind
