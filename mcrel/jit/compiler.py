"""These decorators turn Python functions into kernels."""

import gc
import inspect
import os
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

from mcrel import hooks
from mcrel.jit.source_hash import source_hash

F = TypeVar("F", bound=Callable[..., Any])
# These casts are for use in kernels. An unsigned index spares the test for a negative one.
signed: Any = np.int64
unsigned: Any = np.uint64

# Add a version only after the tests have passed with it, under MCREL_COMPILER=fast.
TESTED_NUMBA_VERSIONS = ("0.61", "0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")
_COMPILERS = {"fast": "mcrel.jit.deferred_linking", "ordinary": "mcrel.jit.ordinary"}
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def chosen_compiler(numba_version: str) -> str:
    """Returns the name in MCREL_COMPILER, or else "fast" only for the versions of numba that it was tested with."""
    is_tested = ".".join(numba_version.split(".")[:2]) in TESTED_NUMBA_VERSIONS
    name = os.environ.get("MCREL_COMPILER") or ("fast" if is_tested else "ordinary")
    if name not in _COMPILERS:
        raise OSError(f"MCREL_COMPILER = {name!r}: is not known. Set it to fast or ordinary, or leave it unset.")
    return name


_compiler = import_module(_COMPILERS[chosen_compiler(numba.__version__)])
_COMPILER_HASH = source_hash(_compiler.__name__) or ""


class _CompileListener(event.Listener):
    """This announces a compilation, and makes Python collect garbage seldom, which saves a tenth of its time."""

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

    def __init__(self, function: Callable[..., Any], llvm_attribute: str) -> None:
        update_wrapper(self, function)
        self._function, self._llvm_attribute = function, llvm_attribute
        self._source_hash = source_hash(function.__module__)

    @cached_property
    def _part(self) -> Any:
        return _compiler.compile_part(self._function, self._llvm_attribute)

    @cached_property
    def _whole(self) -> Callable[..., Any]:
        return _compiler.compile_whole(self._function, self._source_hash and self._source_hash + _COMPILER_HASH)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._part)

    def __call__(self, *arguments: Any) -> Any:
        return self._whole(*arguments)


def kernel(function: F) -> F:
    """Compile on first use, run without the GIL, and keep the machine code on disk."""
    return cast(F, _Kernel(function, "optsize"))


def vectorised(function: F) -> F:
    """Make a kernel whose loops are long and plain enough to be worth unrolling into vector code."""
    return cast(F, _Kernel(function, "noinline"))


def inlined(function: F) -> F:
    """Make a small kernel that is always inlined, so that the loop around it can be vectorised."""
    return cast(F, _Kernel(function, "alwaysinline"))


@cache
def _compiled_by_itself(function: Any, signature: tuple[Any, ...]) -> Any:
    key = function._source_hash and function._source_hash + _COMPILER_HASH
    return _compiler.compile_callable(function._function, signature, key)


def address_of(function: Callable[..., Any], *arguments: Any) -> int:
    """Returns the address of a kernel as a C function for arguments like these, by which other kernels can call it."""
    signature = tuple(map(numba.typeof, arguments))
    return numba.types.CompileResultWAP(_compiled_by_itself(function, signature).overloads[signature]).address


def implements(generic: Callable[..., Any], bundle: type) -> Callable[[F], F]:
    """Make a function the kernels' version of `generic` where the first argument is this kind of bundle.

    The choice is made while compiling, so that a case pays only for the network model that it uses.
    """

    def register(function: F) -> F:
        def choose(*arguments: Any) -> F | None:
            return function if arguments[0] == bundle._numba_type_ else None  # type: ignore[attr-defined]

        choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        overload(generic, jit_options=_compiler.part_options("optsize"), strict=False)(choose)
        return function

    return register
