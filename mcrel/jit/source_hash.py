"""A kernel's machine code depends on all the source that it can reach, and so must the name under which it is kept."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
# Parsing the files instead would add a tenth of a second to every run.
_IMPORT = re.compile(r"^ *(?:import (mcrel\.[\w.]+)|from (mcrel\.[\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)


def _path_of(module: str) -> Path:
    path = _PACKAGE_PARENT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _imports_in(source: str) -> Iterator[str]:
    for whole, parent, names in _IMPORT.findall(source):
        yield whole or parent
        if parent and _path_of(parent).name == "__init__.py":
            modules = (f"{parent}.{name}" for name in re.findall(r"\w+", names))
            yield from (module for module in modules if _path_of(module).is_file())


@cache
def _read(module: str) -> tuple[str, frozenset[str]]:
    """Returns the hash of one module's own text, and the modules that it imports."""
    source = _path_of(module).read_text(encoding="utf-8")
    return hashlib.sha256(source.encode()).hexdigest(), frozenset(_imports_in(source))


def reachable_modules(module: str) -> set[str]:
    """Returns this module, and all of mcrel's that it imports directly or through others."""
    found, pending = {module}, [module]
    while pending:
        new = _read(pending.pop())[1] - found
        found |= new
        pending += new
    return found


@cache
def source_hash(module: str) -> str | None:
    """Returns a hash of the reachable source, or None where that is not mcrel's own or cannot be read.

    Call it while the module is being imported. The files may be replaced later, by an upgrade under an open notebook.
    """
    if not module.startswith("mcrel."):
        return None
    try:
        hashes = [_read(name)[0] for name in sorted(reachable_modules(module))]
    except OSError:
        return None
    return hashlib.sha256("".join(hashes).encode()).hexdigest()[:24]
