"""Any source of a case, recognised and read."""

import os
from pathlib import Path

from mcrel.formats.bundled import bundled_paths
from mcrel.formats.case_file import read_case_file
from mcrel.model.case import Case
from mcrel.model.faults import CaseError, Fault, suggest
from mcrel.model.tables import Folder


def load_case(source: Case | str | os.PathLike[str]) -> Case:
    """The case in a file or folder, or the bundled one of that name. A `Case` is returned as it is."""
    if isinstance(source, Case):
        return source
    path, bundled = Path(source), bundled_paths()
    if (path / "case.toml").is_file():
        path = path / "case.toml"
    if path.is_file():
        return read_case_file(path, str(path), Folder(path.parent))
    if str(source) in bundled:
        return read_case_file(bundled[str(source)], str(source), Folder(bundled[str(source)].parent))
    raise CaseError(Fault("is neither a file nor a bundled case", suggest(str(source), bundled), str(source)))
