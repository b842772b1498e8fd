"""How kernels are compiled, and where the machine code is kept."""

import gc
import getpass
import hashlib
import inspect
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from mcrel import hooks
from mcrel.jit.deferred_linking import deferred

F = TypeVar("F", bound=Callable[..., Any])
# Casts for use in kernels. An unsigned index spares the test for a negative one.
signed: Any = np.int64
unsigned: Any = np.uint64

_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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
def source_hash(module: str) -> str:
    """Covers the kernels that a module imports: numba itself notices changes only in the function's own file."""
    path = _PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    imported = sorted(set(re.findall(r"^from (mcrel\.(?:kernels|jit)\.[\w.]+) import", source, re.MULTILINE)))
    return hashlib.sha256("".join([source, *map(source_hash, imported)]).encode()).hexdigest()[:16]


class _CompileListener(event.Listener):
    """Tells the user, and makes Python collect garbage seldom meanwhile: that was a tenth of the time."""

    def __init__(self) -> None:
        self._thresholds: list[tuple[int, ...]] = []

    def on_start(self, _: Any) -> None:
        self._thresholds.append(gc.get_threshold())
        if gc.get_threshold()[0]:
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        for notify in hooks.on_compile:
            notify()

    def on_end(self, _: Any) -> None:
        gc.set_threshold(*self._thresholds.pop())


event.register("numba:compile", _CompileListener())


class _Kernel:
    """Called from Python, it is optimised as a whole and cached. Called from a kernel, it becomes part of that one."""

    def __init__(self, function: Callable[..., Any], *attributes: str) -> None:
        update_wrapper(self, function)
        self._function, self._attributes = function, attributes

    @cached_property
    def _part(self) -> Any:
        part = numba.njit(**_OPTIONS, **deferred(*self._attributes))(self._function)
        if find_template := getattr(part, "get_call_template", None):
            # numba would compile it again for each constant that is passed, and for a variable that starts as one.
            part.get_call_template = lambda kinds, named: find_template(tuple(map(types.unliteral, kinds)), named)
        return part

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._part)

    @cached_property
    def dispatcher(self) -> Any:
        folder, module = cache_folder(), self._function.__module__
        if folder is None or not module.startswith("mcrel."):
            return numba.njit(nogil=True, **_OPTIONS)(self._function)
        with global_compiler_lock:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / source_hash(module))
            try:
                return numba.njit(nogil=True, cache=True, **_OPTIONS)(self._function)
            finally:
                numba.config.CACHE_DIR = previous

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


def kernel(function: F) -> F:
    """Compile on first use, run without the GIL, and keep the machine code on disk."""
    return cast(F, _Kernel(function, "optsize"))


def vectorised(function: F) -> F:
    """A kernel whose loops are long and plain enough to be worth unrolling into vector code."""
    return cast(F, _Kernel(function, "noinline"))


def inlined(function: F) -> F:
    """A small kernel that is always inlined, so that the loop around it can be vectorised."""
    return cast(F, _Kernel(function, "alwaysinline"))


def implements(generic: Callable[..., Any], bundle: type) -> Callable[[F], F]:
    """Make a function the kernels' version of `generic` where the first argument is this kind of bundle.

    The choice is made while compiling, so that a case pays only for the network model that it uses.
    """

    def register(function: F) -> F:
        def choose(*arguments: Any) -> F | None:
            return function if arguments[0] == bundle._numba_type_ else None  # type: ignore[attr-defined]

        choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        overload(generic, jit_options=_OPTIONS | deferred("optsize"), strict=False)(choose)
        return function

    return register
