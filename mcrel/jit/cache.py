"""This keeps machine code on disk in such a way that a damaged, foreign or unwritable cache costs only time.

Each kernel has one file for each signature. The file's name is a hash of everything that the code depends on, so that
there is no index for two runs to disagree about. The file begins with a checksum of that same description and of the
code, and it is written under another name and then renamed. Whatever fails the checksum is compiled afresh.
"""

import getpass
import hashlib
import os
import platform
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding
import numba
import numpy as np

# These settings of numba change the code that it generates.
_NUMBA_SETTINGS = (
    "BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "DEBUGINFO_DEFAULT", "ENABLE_AVX", "LOOP_VECTORIZE", "OPT",
    "SLP_VECTORIZE", "USING_SVML",
)  # fmt: skip
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _candidate_folders() -> Iterator[Path]:
    for variable in ("MCREL_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache, "mcrel")
    with suppress(OSError):  # a full disk leaves no temporary folder either
        yield Path(tempfile.gettempdir(), f"mcrel-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}")


@cache
def cache_folder() -> Path | None:
    """Returns the first candidate that this user owns and can write to. The install itself may be read-only."""
    for folder in _candidate_folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) and (not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()):
                return folder
    return None


@cache
def _toolchain() -> str:
    """Describes the processor and the compiler, since machines of different kinds may share a home folder."""
    llvm = llvmlite.binding
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = platform.node()
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS]
    return repr((llvm.get_process_triple(), llvm.get_host_cpu_name(), features, versions, settings))


class CacheEntry:
    """An entry holds the code of one kernel for one signature. `variant` holds whatever else decides that code."""

    def __init__(self, kernel_name: str, signature: tuple[Any, ...], *variant: str) -> None:
        self._description = repr((kernel_name, [str(kind) for kind in signature], variant, _toolchain())).encode()
        name = f"{kernel_name.rpartition('.')[2]}-{hashlib.sha256(self._description).hexdigest()[:32]}.nbc"
        self._path = folder / name if (folder := cache_folder()) else None

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._description + content).digest()

    def read(self) -> bytes | None:
        """Returns what was written for this very entry, or None."""
        try:
            stored = self._path.read_bytes() if self._path else b""
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return content if checksum == self._checksum(content) else None

    def write(self, content: bytes) -> None:
        """Where the file cannot be written, the next run compiles again."""
        if self._path is None:
            return
        unfinished = self._path.with_suffix(f".{uuid.uuid4().hex}.part")
        with suppress(OSError):
            try:
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it may have been deleted meanwhile
                unfinished.write_bytes(self._checksum(content) + content)
                unfinished.replace(self._path)
            finally:
                unfinished.unlink(missing_ok=True)
