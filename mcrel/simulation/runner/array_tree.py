"""Nested totals are stored as JSON and a few flat arrays, bit for bit and without a pickle.

A dataclass is stored under its own name, without its module, so that modules can move. On reading, the name is looked
up among the dataclasses that the totals' annotations lead to, and nothing else can be built. A field that an older
file lacks takes its default. A class that needs more than that defines the static method `migrated(fields)`, which
turns the stored fields into the present ones.
"""

import dataclasses
import math
import typing
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = Mapping[str, type]


def records_within(*annotations: Any) -> dict[str, type]:
    """Find, by name, the dataclasses that these annotations lead to, with their subclasses."""
    found: dict[str, type] = {}
    waiting = list(annotations)
    while waiting:
        kind = waiting.pop()
        waiting += typing.get_args(kind)
        if isinstance(kind, type) and dataclasses.is_dataclass(kind) and found.get(kind.__name__) is not kind:
            if found.setdefault(kind.__name__, kind) is not kind:
                raise TypeError(f"Two records of one checkpoint are both called {kind.__name__}")
            waiting += [*typing.get_type_hints(kind).values(), *kind.__subclasses__()]
    return found


def flatten(tree: Any, records: Records) -> tuple[Any, dict[str, NDArray[Any]]]:
    """Return the outline of `tree` as JSON data, and its arrays end to end, by the name of their type."""
    arrays: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            arrays[value.dtype.name].append(np.ravel(value))
            return ["array" if isinstance(value, np.ndarray) else "scalar", value.dtype.name, value.shape]
        if isinstance(value, float):
            return ["float", value.hex()]
        if value is None or isinstance(value, int | str):
            return value
        if dataclasses.is_dataclass(value) and records.get(type(value).__name__) is type(value):
            fields = {field.name: outline(getattr(value, field.name)) for field in dataclasses.fields(value)}
            return ["record", type(value).__name__, fields]
        if isinstance(value, Mapping):
            return ["dict", [[outline(key), outline(entry)] for key, entry in value.items()]]
        if type(value) in (list, tuple):
            return [type(value).__name__, [outline(entry) for entry in value]]
        raise TypeError(f"A checkpoint cannot hold a {type(value).__name__} that no annotation of the totals names")

    return outline(tree), {name: np.concatenate(parts) for name, parts in arrays.items()}


def unflatten(outline: Any, arrays: Mapping[str, NDArray[Any]], records: Records) -> Any:
    used: dict[str, int] = defaultdict(int)

    def build(node: Any) -> Any:
        match node:
            case ["array" | "scalar" as kind, name, shape]:
                start = used[name]
                used[name] += math.prod(shape)
                array = arrays[name][start : used[name]].reshape(shape)
                return array if kind == "array" else array[()]
            case ["float", digits]:
                return float.fromhex(digits)
            case ["record", *_, name, fields]:  # Version 0.1.0 wrote the module's path before the name.
                if name not in records:
                    raise ValueError(f"{name} is not one of mcrel's records")
                return _record(records[name], {key: build(entry) for key, entry in fields.items()})
            case ["dict", pairs]:
                return {build(key): build(entry) for key, entry in pairs}
            case ["list" | "tuple" as kind, entries]:
                return (list if kind == "list" else tuple)(map(build, entries))
        return node

    return build(outline)


def _record(kind: Any, fields: dict[str, Any]) -> Any:
    """A field that is unknown, or missing without a default, raises the constructor's TypeError."""
    return kind(**(kind.migrated(fields) if hasattr(kind, "migrated") else fields))
