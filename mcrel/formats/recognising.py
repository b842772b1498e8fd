"""This module chooses the reader for a file, folder or object."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcrel.formats import workbook
from mcrel.formats.case_file import read_case_file
from mcrel.formats.importers.common.draft import Draft
from mcrel.formats.importers.matpower import file as matpower_file
from mcrel.formats.importers.matpower.reader import read_matpower
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.pandapower import file as pandapower_file
from mcrel.formats.importers.pandapower.reader import read_pandapower
from mcrel.formats.importers.powsybl.file import is_grid_model
from mcrel.formats.importers.powsybl.reader import read_powsybl_file, read_powsybl_object
from mcrel.formats.importers.pras.reader import read_pras
from mcrel.formats.importers.pypsa import file as pypsa_file
from mcrel.formats.importers.pypsa.reader import read_pypsa
from mcrel.formats.importers.rts_gmlc.reader import find_source_data, read_rts_gmlc
from mcrel.formats.tabular import excel
from mcrel.formats.tabular.headers import slug
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.tables import Folder

_NOT_CASES = {
    (".p", ".pkl", ".pickle"): ("is a pickle, which can run code when opened", "Save it with pandapower.to_json"),
    (".csv", ".tsv"): ("is one table, not a case", "Name it in a case file; `mcrel new case.toml` writes one"),
    (".h5", ".hdf5"): ("is not a format that mcrel reads", "Use PyPSA's export_to_netcdf, or the ending .pras"),
    (".gz", ".bz2", ".xz", ".7z"): ("is compressed", "Unpack it"),
    (".sav", ".pfd", ".pwb"): ("is in a closed format", "Export it as PSS/E RAW, CGMES or PowerFactory DGS"),
}


def read_path(path: Path, here: Folder, options: ImportOptions) -> Case | Draft:
    if path.is_dir():
        return _read_folder(replace(here, path=path), options)
    suffix, folder, source = path.suffix.lower(), replace(here, path=path.parent), str(path)
    notices: list[str] = []
    if suffix in (*excel.SUFFIXES, *excel.OTHER_SPREADSHEETS):
        return workbook.read_workbook(path, folder)
    if is_grid_model(path):
        return read_powsybl_file(path, options)
    if suffix == ".pras":
        return read_pras(path, options)
    if suffix == ".m":
        return read_matpower(
            matpower_file.read_m_file(path, here.encoding, notices), source, path.stem, notices, options
        )
    if suffix == ".mat":
        return read_matpower(matpower_file.read_mat_file(path), source, path.stem, notices, options)
    if suffix == ".json":
        tables, name = pandapower_file.read_json_file(path, here.encoding, notices)
        return read_pandapower(tables, source, name, notices, options)
    if suffix == ".nc":
        return read_pypsa(pypsa_file.read_netcdf(path), options)
    for suffixes, (reason, hint) in _NOT_CASES.items():
        if suffix in suffixes:
            raise CaseError(Problem(reason, hint, source))
    return read_case_file(path, source, folder)


def _read_folder(folder: Folder, options: ImportOptions) -> Case | Draft:
    path = folder.path
    if source_data := find_source_data(path):
        return read_rts_gmlc(str(path), replace(folder, path=source_data), options)
    if pypsa_file.is_pypsa_folder(path):
        return read_pypsa(pypsa_file.read_folder(folder), options)
    if len(cases := sorted(path.glob("*.toml"))) == 1:
        return read_case_file(cases[0], str(cases[0]), folder)
    if not cases and "loads" in map(slug, workbook.csv_files(path)):
        return workbook.read_csv_folder(folder)
    if is_grid_model(path):
        return read_powsybl_file(path, options)
    hint = "Name a case file, or a folder with case.toml, with loads.csv, or from PyPSA, RTS-GMLC or CGMES"
    raise CaseError(Problem("is not a folder in a known layout", hint, str(path)))


def read_object(source: Any, options: ImportOptions) -> Draft:
    if hasattr(source, "snapshot_weightings"):
        return read_pypsa(pypsa_file.read_object(source), options)
    if hasattr(source, "get_voltage_levels"):
        return read_powsybl_object(source, options)
    if isinstance(source, Mapping) and "ext_grid" in source:
        label = "pandapower network"
        return read_pandapower(
            pandapower_file.read_object(source, label), label, str(source.get("name") or ""), [], options
        )
    if hasattr(source, "baseMVA") and hasattr(source, "attributes"):  # matpowercaseframes
        source = {field: getattr(source, field) for field in source.attributes}
    if isinstance(source, Mapping) and "baseMVA" in source:
        return read_matpower(source, "MATPOWER case", "", [], options)
    hint = "Give a path, a bundled name, or a pandapower, PyPSA, pypowsybl or MATPOWER object; tables go to mcrel.Case"
    raise CaseError(Problem(f"a {type(source).__name__} is not a case", hint))
