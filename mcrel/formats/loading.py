"""Any source of a case, recognised and read."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcrel.formats.bundled import bundled_paths
from mcrel.formats.case_file import read_case_file
from mcrel.formats.importers.options import ImportOptions, no_emergency_ratings
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.tables import Folder

if TYPE_CHECKING:
    from mcrel.formats.importers.draft import Draft


def load_case(
    source: Any,
    *,
    outages: Any = None,
    network: str | None = None,
    rating: str = "normal",
    area_loads: Any = None,
    add_load_mw: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Case:
    """The case in a file or folder, the bundled one of that name, or that of a pandapower, PyPSA or MATPOWER object.

    `outages` is a table of outage data by name or kind: a path, a DataFrame or a list of rows. `network` overrides
    the case's, and "dc" reads an RTS-GMLC folder bus by bus. `add_load_mw` adds a constant load to each area.
    `encoding`, `decimal` and `day_first` settle what the files leave open. Raises `CaseError`.
    """
    if decimal not in (None, ".", ","):
        raise CaseError(Problem("is not a decimal mark", 'Use "." or ","', "options", "decimal", decimal))
    here = Folder(Path(), encoding, decimal, day_first)
    options = ImportOptions(network, rating)
    read = source if isinstance(source, Case) else _read(source, here, options)
    if options.wants_emergency_ratings and (isinstance(read, Case) or not read.has_emergency_ratings):
        raise no_emergency_ratings(read.source, "this source has one rating for each branch")
    if area_loads is not None and not isinstance(read, Case):
        read.has_load_series = True
    if outages is None and isinstance(read, Case):
        case = read
    else:
        from mcrel.formats.outage_table import with_outages

        case = with_outages(read, outages, here)
    if area_loads is not None:
        from mcrel.formats.area_loads import with_area_loads

        case = with_area_loads(case, area_loads, here)
    if add_load_mw:
        from mcrel.formats.added_load import add_load

        case = add_load(case, add_load_mw)
    return case if network in (None, case.network) else case.with_study(network=network)


def _read(source: Any, here: Folder, options: ImportOptions) -> "Case | Draft":
    """Native cases are read here, and everything else is imported only when it is needed."""
    if not isinstance(source, str | os.PathLike):
        from mcrel.formats.recognising import read_object

        return read_object(source, options)
    path, name, bundled = Path(source), os.fspath(source), bundled_paths()
    try:
        if path.is_dir() and (path / "case.toml").is_file():
            path = path / "case.toml"
        if name in bundled and not path.is_file():
            case = read_case_file(bundled[name], name, replace(here, path=bundled[name].parent))
            if path.is_dir() and any(_may_be_a_case(file) for file in path.iterdir()):
                return case.replace(notices=[f"{name}: the bundled case is read. For the folder, write ./{name}."])
            return case
        if path.is_file() and path.suffix.lower() == ".toml":
            return read_case_file(path, str(path), replace(here, path=path.parent))
        if name and (path.is_file() or path.is_dir()):
            from mcrel.formats.recognising import read_path

            return read_path(path, here, options)
        beside = [str(path.parent / entry) for entry in os.listdir(path.parent)] if path.parent.is_dir() else []
    except OSError as error:
        raise CaseError(
            Problem(f"cannot be read: {error.strerror}", "Check the path and its permissions", name)
        ) from None
    same_stem = [entry for entry in beside if Path(entry).stem == path.name]
    same_kind = [entry for entry in beside if path.suffix and Path(entry).suffix.lower() == path.suffix.lower()]
    hint = suggest(name, same_stem or same_kind or bundled)
    raise CaseError(Problem("is not found as a file, a folder or a bundled case", hint, name))


def _may_be_a_case(file: Path) -> bool:
    return file.suffix.lower() == ".toml" or file.name.lower() in ("loads.csv", "bus.csv")
