"""Nested totals as JSON and a few flat arrays, bit for bit and without a pickle."""

import dataclasses
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def flatten(tree: Any) -> tuple[Any, dict[str, NDArray[Any]]]:
    """The outline of `tree` as JSON data, and its arrays end to end, by the name of their type."""
    arrays: dict[str, list[NDArray[Any]]] = defaultdict(list)

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            arrays[value.dtype.name].append(np.ravel(value))
            return ["array" if isinstance(value, np.ndarray) else "scalar", value.dtype.name, value.shape]
        if isinstance(value, float):
            return ["float", value.hex()]
        if value is None or isinstance(value, int | str):
            return value
        if dataclasses.is_dataclass(value):
            fields = {field.name: outline(getattr(value, field.name)) for field in dataclasses.fields(value)}
            return ["record", type(value).__module__, type(value).__name__, fields]
        if isinstance(value, Mapping):
            return ["dict", [[outline(key), outline(entry)] for key, entry in value.items()]]
        if type(value) in (list, tuple):
            return [type(value).__name__, [outline(entry) for entry in value]]
        raise TypeError(f"A checkpoint cannot hold a {type(value).__name__}")

    return outline(tree), {name: np.concatenate(parts) for name, parts in arrays.items()}


def unflatten(outline: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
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
            case ["record", module, name, fields]:
                return _record(module, name, {key: build(entry) for key, entry in fields.items()})
            case ["dict", pairs]:
                return {build(key): build(entry) for key, entry in pairs}
            case ["list" | "tuple" as kind, entries]:
                return (list if kind == "list" else tuple)(map(build, entries))
        return node

    return build(outline)


def _record(module: str, name: str, fields: dict[str, Any]) -> Any:
    """A file may name only mcrel's own dataclasses. Nothing is imported or called for it."""
    kind = getattr(sys.modules[module], name, None) if module.startswith("mcrel.") else None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"{module}.{name} is not one of mcrel's records")
    if fields.keys() != {field.name for field in dataclasses.fields(kind)}:
        raise ValueError(f"{name} has other fields")
    record = object.__new__(kind)
    vars(record).update(fields)
    return record
