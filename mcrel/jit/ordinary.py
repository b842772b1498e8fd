"""This compiles kernels through numba's documented interface alone, which is several times slower on a first run.

numba's own cache trusts its files and shares an index between runs. So each signature gets a temporary folder of its
own, and numba's files travel between that folder and one verified entry of mcrel's cache.
"""

import pickle
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from mcrel.jit.cache import CacheEntry

_OPTIONS = {"error_model": "numpy"}
_cache_setting_lock = threading.RLock()


def part_options(llvm_attribute: str) -> dict[str, Any]:
    """Returns numba's options for a kernel that another kernel calls."""
    return dict(_OPTIONS)


def compile_part(function: Callable[..., Any], llvm_attribute: str) -> Any:
    return numba.njit(**_OPTIONS)(function)


def compile_whole(function: Callable[..., Any], source_hash: str | None) -> Callable[..., Any]:
    """Returns the kernel as Python calls it. Without a hash of its source it is not kept on disk."""
    uncached = numba.njit(nogil=True, **_OPTIONS)(function)
    if source_hash is None:
        return uncached
    dispatchers: dict[tuple[Any, ...], Any] = {}

    def call(*arguments: Any) -> Any:
        signature = tuple(map(numba.typeof, arguments))
        if signature not in dispatchers:
            with _cache_setting_lock:
                if signature not in dispatchers:
                    dispatchers[signature] = _through_cache(function, signature, source_hash) or uncached
        return dispatchers[signature](*arguments)

    return call


def _files_in(folder: Path) -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _through_cache(function: Callable[..., Any], signature: tuple[Any, ...], source_hash: str) -> Any:
    """Returns a dispatcher for this signature, or None where there is no room to unpack the entry."""
    name = f"{function.__module__}.{function.__qualname__}"
    entry = CacheEntry(name, signature, source_hash, "ordinary", function.__code__.co_filename)
    stored = pickle.loads(content) if (content := entry.read()) else {}
    dispatcher = None
    with suppress(OSError), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for relative_path, data in stored.items():
            Path(folder, relative_path).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, relative_path).write_bytes(data)
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous
        dispatcher.compile(signature)  # which keeps the code even if it then fails to write it
        if (written := _files_in(Path(folder))) != stored:
            entry.write(pickle.dumps(written))
    return dispatcher


def compile_callable(function: Callable[..., Any], signature: tuple[Any, ...], source_hash: str | None) -> Any:
    """Returns a dispatcher that holds the kernel for this signature, with a wrapper that C could call."""
    with _cache_setting_lock:
        dispatcher = source_hash and _through_cache(function, signature, source_hash)
    return dispatcher or numba.njit([signature], **_OPTIONS)(function)
