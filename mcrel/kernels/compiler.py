"""How kernels are compiled, and where the machine code is kept."""

import getpass
import hashlib
import inspect
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])
_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_candidates() -> Iterator[Path]:
    for variable in ("MCREL_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache, "mcrel")
    yield Path(tempfile.gettempdir(), f"mcrel-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}")


@cache
def cache_folder() -> Path | None:
    """The first candidate that this user owns and can write to. The install itself may be read-only."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
            return folder
    return None


@cache
def _source_hash(module: str) -> str:
    """Covers the kernels that a module imports: numba itself notices changes only in the function's own file."""
    path = _PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    imported = sorted(set(re.findall(r"^from (mcrel\.kernels\.[\w.]+) import", source, re.MULTILINE)))
    return hashlib.sha256("".join([source, *map(_source_hash, imported)]).encode()).hexdigest()[:16]


def _compile(function: F, **options: Any) -> F:
    folder = cache_folder()
    if folder is None or not function.__module__.startswith("mcrel."):
        return numba.njit(**_OPTIONS, **options)(function)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / _source_hash(function.__module__))
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """Compile on first use, without the GIL, and keep the machine code on disk."""
    return _compile(function)


def inlined(function: F) -> F:
    """A small kernel that is always inlined, so that the loop around it can be vectorised."""
    return _compile(function, forceinline=True)


def implements(generic: Callable[..., Any], bundle: type) -> Callable[[F], F]:
    """Make a function the kernels' version of `generic` where the first argument is this kind of bundle.

    The choice is made while compiling, so that a case pays only for the network model that it uses.
    """

    def register(function: F) -> F:
        def choose(*arguments: Any) -> F | None:
            return function if arguments[0] == bundle._numba_type_ else None  # type: ignore[attr-defined]

        choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        overload(generic, jit_options={"error_model": "numpy"}, strict=False)(choose)
        return function

    return register
