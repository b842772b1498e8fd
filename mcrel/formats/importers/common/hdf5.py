"""An HDF5 file is opened only if it is self-contained and fits in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mcrel.formats.files import optional_module
from mcrel.formats.limits import MAX_HDF5_BYTES, check_size
from mcrel.model.problems import CaseError, Problem

_MAX_ENTRIES = 5000


@contextmanager
def open_hdf5(path: Path, source: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Give the root attributes, and the datasets by path."""
    h5py = optional_module("h5py", source)
    try:
        with h5py.File(path, "r") as file:
            datasets = dict(_datasets(h5py, file, source))
            unpacked_bytes = sum(
                max(data.size or 0, int(np.prod(data.chunks or 0, dtype=float))) * max(data.dtype.itemsize, 8)
                for data in datasets.values()
            )
            check_size(unpacked_bytes, MAX_HDF5_BYTES, source, "would expand to")
            yield {key: plain(value) for key, value in file.attrs.items()}, datasets
    except OSError as error:
        raise CaseError(Problem(f"is not a readable HDF5 file ({error})", "Export it again", source)) from None


def _datasets(h5py: Any, file: Any, source: str) -> Iterator[tuple[str, Any]]:
    pending, entries = [("", file)], 0
    while pending:
        prefix, group = pending.pop()
        entries += len(group)
        if entries > _MAX_ENTRIES:
            raise CaseError(Problem(f"has more than the limit of {_MAX_ENTRIES} entries", "Export it again", source))
        for name in group:
            entry = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
            if entry is None or (isinstance(entry, h5py.Dataset) and (entry.external or entry.is_virtual)):
                raise CaseError(Problem("is a link to other data", "Store the data itself", source, prefix + name))
            if isinstance(entry, h5py.Group):
                pending.append((f"{prefix}{name}/", entry))
            elif isinstance(entry, h5py.Dataset):
                yield prefix + name, entry


def plain(value: Any) -> Any:
    """Return text for bytes, and a Python value for an array of one."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.partition(b"\0")[0].decode("utf-8", "replace") if isinstance(value, bytes) else value
