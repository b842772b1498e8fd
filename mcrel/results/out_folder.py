"""This module writes the files of a study's `out` folder, either whole or not at all."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mcrel.model.problems import CaseError, Problem

RESULT, REPORT, CHECKPOINT = "result.json", "report.html", "checkpoint.npz"
TABLE = "result-{}.csv"  # the prefix keeps them clear of a case's own tables, such as loads.csv


def stored_files(folder: Path) -> list[Path]:
    named = [folder / name for name in (RESULT, CHECKPOINT, REPORT)]
    return [path for path in named if os.path.lexists(path)] + sorted(folder.glob(TABLE.format("*")))


def require_unused(folder: Path) -> None:
    if found := stored_files(folder):
        can_resume = ", or continue its run with --resume" if folder / CHECKPOINT in found else ""
        hint = f"Choose another folder, or delete the old result{can_resume}"
        raise CaseError(Problem(f"already holds a result ({found[0].name})", hint, str(folder)))


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written. Create nothing, so that a refused study leaves no empty folder."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        reason = f"cannot be written to ({error.strerror})" if nearest.is_dir() else f"{nearest.name} is not a folder"
        raise CaseError(Problem(reason, "Choose another folder", str(folder))) from None


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all the files before renaming any, so that a full disk leaves the old ones as they were."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.partial" for name in contents}
    try:
        for name, content in contents.items():
            try:
                with drafts[name].open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(folder / name)) from None
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


@contextmanager
def occupied(folder: Path) -> Iterator[None]:
    """Keep a second run out of the folder, where the system has locks. The lock dies with its process."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno == errno.EWOULDBLOCK:
                hint = "Wait for it to end, or choose another folder"
                raise CaseError(Problem("is in use by another run", hint, str(folder))) from None
        yield
    finally:
        os.close(handle)
