"""Every case is read through this module, whatever its source."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcrel.formats.bundled import bundled_paths
from mcrel.formats.case_file import read_case_file
from mcrel.formats.importers.options import ImportOptions
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.tables import Folder

if TYPE_CHECKING:
    from mcrel.formats.importers.common.draft import Draft


def load_case(
    source: Any,
    *,
    outages: Any = None,
    network: str | None = None,
    rating: str = "normal",
    maintenance: bool = False,
    switching: bool = False,
    area_loads: Any = None,
    add_load_mw: float | None = None,
    ignore_radial: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Case:
    """Read a case from a file, a folder, a bundled name or another tool's network object.

    Parameters
    ----------
    source : str, path, Case or network object
        A native case, a workbook, the name of a bundled case, or a file, folder or object of MATPOWER, pandapower,
        PyPSA, pypowsybl, PRAS or RTS-GMLC.
    outages : path, DataFrame or list of dict, optional
        Outage data by name or by kind, for sources that hold none.
    network : {"copper-plate", "transport", "dc"}, optional
        The network model, in place of the case's own. With "dc", RTS-GMLC is read bus by bus.
    rating : {"normal", "emergency"}, default "normal"
        Which of the source's branch ratings is read.
    maintenance : bool, default False
        Whether to schedule the weeks of maintenance that RTS-GMLC gives for each unit.
    switching : bool, default False
        Whether the open switches of pandapower and pypowsybl become ties, and their disconnectors isolate faults.
    area_loads : path, DataFrame or dict, optional
        A series in MW for each area, by its name. It is shared among the area's loads by their size.
    add_load_mw : float, optional
        A constant load in MW to add to each area.
    ignore_radial : bool, default False
        Branches whose outage alone cuts off load do not fail, as in `Case.without_radial_outages`.
    encoding : str, optional
        The code page of files that are not Unicode.
    decimal : {".", ","}, optional
        The decimal mark, where the files leave it open.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February, where the files leave it open.

    Returns
    -------
    Case
        The case. Its `notices` tell what the source held that a case cannot, and for which components.

    Raises
    ------
    CaseError
        If the source cannot be read, holds something that would hide a loss of load, or has no data for an option.

    Examples
    --------
    >>> import mcrel
    >>> round(mcrel.load_case("rts79").peak_mw)
    2850
    >>> round(mcrel.load_case("rts79", add_load_mw=100).peak_mw)
    2950
    """
    if decimal not in (None, ".", ","):
        raise CaseError(Problem("is not a decimal mark", 'Use "." or ","', "options", "decimal", decimal))
    here = Folder(Path(), encoding, decimal, day_first)
    options = ImportOptions(network, rating, maintenance, switching)
    read = source if isinstance(source, Case) else _read(source, here, options)
    met = set() if isinstance(read, Case) else read.met_requests
    if unmet := [options.unmet(option, read.source) for option in options.requests if option not in met]:
        raise CaseError(unmet)
    if isinstance(read, Case):
        case, draft = read, None
    else:
        from mcrel.formats.importers.common.building import build_case

        case, draft = build_case(read, has_load_series=area_loads is not None), read
    if outages is not None or draft is not None:
        from mcrel.formats.outage_table import with_outages

        case = with_outages(case, draft, outages, here)
    if area_loads is not None:
        from mcrel.formats.area_loads import with_area_loads

        case = with_area_loads(case, area_loads, here)
    if add_load_mw:
        from mcrel.formats.added_load import add_load

        case = add_load(case, add_load_mw)
    return case.varied(network=None if network == case.network else network, ignore_radial=ignore_radial)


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
