"""This module reads the tables of a PyPSA network, from the object, a CSV folder or a netCDF file. PyPSA itself is not
needed.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.importers.common.hdf5 import open_hdf5, plain
from mcrel.formats.importers.common.rows import Row, csv_grid, csv_rows, frame_records
from mcrel.formats.importers.pypsa.columns import COLUMNS
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.stamps import to_stamp
from mcrel.model.limits import MAX_COMPONENTS, MAX_STEPS
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import as_name
from mcrel.model.tables import Folder

_PART = re.compile("_(t|pw)_")  # in the name of a variable that holds a series or a curve
_UNIT_HOURS = {"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600}


@dataclass
class PypsaTables:
    source: str
    name: str
    notices: list[str] = field(default_factory=list)
    static: dict[str, list[Row]] = field(default_factory=dict)
    series: dict[tuple[str, str, str], NDArray[np.float64]] = field(default_factory=dict)  # table, attribute, name
    curves: dict[tuple[str, str, str], NDArray[np.float64]] = field(default_factory=dict)  # rows of loads and values
    snapshots: list[Row] = field(default_factory=list)
    other_tables: list[str] = field(default_factory=list)  # those that have rows, and are not read
    version: str = ""

    @property
    def is_before_version_1(self) -> bool:
        return self.version.startswith("0.")

    def take_curve(self, key: tuple[str, str, str], columns: dict[str, Any]) -> None:
        """Keep a piecewise attribute, given as a column of loads in per unit and a column of its values."""
        try:
            points = np.array([columns.pop("p_pu"), *columns.values()], dtype=np.float64)
            points = points[:, ~np.isnan(points).any(axis=0)]
            is_curve = len(points) == 2 and bool(np.all(np.diff(points[0]) >= 0))
        except (KeyError, ValueError):
            is_curve = False
        if not is_curve:
            place = join_places(self.source, f"{key[0]} {key[2]}")
            raise CaseError(Problem("is not a curve over a rising p_pu", "Export it again", place, key[1]))
        if points.size:
            self.curves[key] = points

    def take(self, table: str, records: list[tuple[Any, dict[str, Any]]]) -> None:
        if table != "snapshots" and any(isinstance(name, tuple) for name, _ in records):
            raise _has_scenarios(self.source)
        rows = [Row(join_places(self.source, f"{table} {name}"), cells | {"name": name}) for name, cells in records]
        if table == "snapshots":
            self.snapshots = rows
        else:
            self.static[table] = rows


def _has_scenarios(source: str) -> CaseError:
    return CaseError(Problem("has scenarios", "Export one of them", source))


def _is_needed(table: str, attribute: str, *, is_curve: bool = False) -> bool:
    """Return whether a series or curve is worth reading. Results, which can be large, are not."""
    return not COLUMNS[table].is_harmless(attribute) and not (is_curve and attribute.endswith("_cost"))


def is_pypsa_folder(path: Path) -> bool:
    def header(name: str) -> bytes:
        if not (path / name).is_file():
            return b""
        with (path / name).open("rb") as file:
            return file.readline(10_000).replace(b"\0", b"")

    return bool(header("buses.csv")) and bool(header("network.csv") or b"p_nom" in header("generators.csv"))


def read_object(network: Any) -> PypsaTables:
    tables = PypsaTables("PyPSA network", str(network.name), version=str(getattr(network, "pypsa_version", "")))
    snapshots = [
        (
            at,
            cells
            | (dict(zip(("period", "snapshot"), at, strict=False)) if isinstance(at, tuple) else {"snapshot": at}),
        )
        for at, cells in frame_records(network.snapshot_weightings)
    ]
    tables.take("snapshots", snapshots)
    for key in network.all_components:
        component = network.components[key]
        table = component["list_name"]
        if table not in COLUMNS:
            tables.other_tables += [table] if len(getattr(network, table)) else []
            continue
        tables.take(table, frame_records(getattr(network, table)))
        for attribute, frame in getattr(network, f"{table}_t", {}).items():
            for name, values in frame.items() if _is_needed(table, attribute) else ():
                tables.series[table, attribute, as_name(name)] = values.to_numpy(dtype=np.float64)
        for attribute, frame in getattr(component, "piecewise", {}).items():
            if _is_needed(table, attribute, is_curve=True):
                for name in dict.fromkeys(frame.columns.get_level_values(0)):
                    tables.take_curve((table, attribute, as_name(name)), frame[name].to_dict("list"))
    tables.other_tables.sort()
    return tables


def read_folder(folder: Folder) -> PypsaTables:
    tables = PypsaTables(str(folder.path), folder.path.resolve().name)

    def rows(table: str, limit_rows: int = MAX_COMPONENTS) -> list[Row]:
        path = folder.path / f"{table}.csv"
        found = csv_rows(path, folder, tables.notices, limit_rows) if path.is_file() else []
        for row in found:  # the first column is the index, whatever its title
            (_, index), *others = row.cells.items()
            row.cells = {"name": index, **(row.cells if table == "snapshots" else dict(others))}
        return found

    if (folder.path / "scenarios.csv").is_file():
        raise _has_scenarios(tables.source)
    tables.version = "".join(row.text("pypsa_version", "") for row in rows("network")[:1])
    tables.snapshots = rows("snapshots", MAX_STEPS)
    tables.static = {table: rows(table) for table in COLUMNS}
    for path in sorted(folder.path.glob("*.csv")):
        table, _, attribute = path.stem.partition("-")
        if table not in COLUMNS:
            tables.other_tables += [] if attribute else [table]
        elif attribute.endswith("-pw"):
            if _is_needed(table, attribute := attribute.removesuffix("-pw"), is_curve=True):
                _take_curves(tables, table, attribute, path, folder)
        elif attribute and _is_needed(table, attribute):
            _take_series(tables, table, attribute, path, folder)
    return tables


def _take_curves(tables: PypsaTables, table: str, attribute: str, path: Path, folder: Folder) -> None:
    """Read a file whose three header rows give the component, the quantity and the word "breakpoint"."""
    grid = csv_grid(path, folder, tables.notices)
    curves: dict[str, dict[str, Any]] = {}
    for index in range(1, grid.width if len(grid) > 3 else 0):
        name, quantity, _, *cells = grid.column(index)
        curves.setdefault(as_name(name), {})[quantity] = [cell or "nan" for cell in cells]
    for name, columns in curves.items():
        tables.take_curve((table, attribute, name), columns)


def _take_series(tables: PypsaTables, table: str, attribute: str, path: Path, folder: Folder) -> None:
    grid = csv_grid(path, folder, tables.notices, MAX_SERIES_BYTES)
    if len(grid) < 2:
        return
    grid.check_widths(0, tables.notices)
    labels = grid.column(0)[1:]
    tables.snapshots = tables.snapshots or [Row(grid.place(at), {"name": label}) for at, label in enumerate(labels, 1)]
    order = {
        row.text(key): at for at, row in enumerate(tables.snapshots) for key in ("snapshot", "name") if row.has(key)
    }
    if any(order.get(label, at) != at for at, label in enumerate(labels)):
        raise CaseError(
            Problem("does not follow the order of the snapshots", "Sort it as snapshots.csv is", grid.source)
        )
    mark = numerals.decimal_mark(grid, (cell for row in grid.head[1:] for cell in row[1:50]))
    for index in range(1, grid.width):
        name, *cells = grid.column(index)
        try:
            values = np.array(cells if mark == "." else ["not plain"], dtype=np.float64)
        except ValueError:
            rows = (
                Row(grid.place(at), {name: cell}, lambda c: numerals.to_number(c, grid, mark))
                for at, cell in enumerate(cells, 1)
            )
            values = np.array([row.number(name, None if table == "loads" else np.nan) for row in rows])
        tables.series[table, attribute, as_name(name)] = values


def read_netcdf(path: Path) -> PypsaTables:
    source = str(path)
    with open_hdf5(path, source) as (attributes, datasets):
        if "buses_i" not in datasets:
            raise CaseError(Problem("is not a PyPSA network", "Save one with export_to_netcdf", source))
        name, version = attributes.get("network_name") or path.stem, attributes.get("network_pypsa_version", "")
        tables = PypsaTables(source, str(name), version=str(version))
        indexed = [key.removesuffix("_i") for key in datasets if key.endswith("_i") and not _PART.search(key)]
        tables.other_tables = [table for table in indexed if table not in COLUMNS]
        for table in (*COLUMNS, "snapshots"):
            if (index := datasets.get(table if table == "snapshots" else f"{table}_i")) is not None:
                variables = {
                    key.removeprefix(f"{table}_"): data for key, data in datasets.items() if key.startswith(f"{table}_")
                }
                _take_static_variables(tables, table, index, variables)
                _take_varying_variables(tables, table, variables)
    return tables


def _take_static_variables(tables: PypsaTables, table: str, index: Any, variables: dict[str, Any]) -> None:
    columns = {key: data for key, data in variables.items() if key != "i" and not key.startswith(("t_", "pw_"))}
    if index.ndim != 1 or any(data.shape != index.shape for data in columns.values()):
        raise _has_scenarios(tables.source)
    if len(index) > (limit_rows := MAX_STEPS if table == "snapshots" else MAX_COMPONENTS):
        raise CaseError(Problem(f"has more than the limit of {limit_rows:,} rows", "Merge some", tables.source, table))
    cells = {key: _cells(data) for key, data in columns.items()}
    tables.take(table, [(name, {key: cells[key][at] for key in cells}) for at, name in enumerate(_cells(index))])


def _take_varying_variables(tables: PypsaTables, table: str, variables: dict[str, Any]) -> None:
    for key, data in variables.items():
        form, _, attribute = key.partition("_")
        if form not in ("t", "pw") or key.endswith("_i") or not _is_needed(table, attribute, is_curve=form == "pw"):
            continue
        labels = [f"{key}_i"] if form == "t" else [f"{key}_i", f"{key}_attr_i"]
        axes = [_cells(variables[label]) if label in variables else [] for label in labels]
        if data.shape[1:] != tuple(map(len, axes)) or data.dtype.kind not in "iuf":
            reason = "is not a column of numbers for each name"
            raise CaseError(Problem(reason, "Export it again", tables.source, f"{table}_{key}"))
        for name, values in zip(axes[0], np.moveaxis(data[()].astype(np.float64), 0, -1), strict=True):
            if form == "t":
                tables.series[table, attribute, as_name(name)] = values
            else:
                tables.take_curve((table, attribute, as_name(name)), dict(zip(axes[1], values, strict=True)))


def _cells(data: Any) -> list[Any]:
    """Return the values of a variable. Times are stored as, say, "hours since 2024-01-01"."""
    values = [plain(value) for value in data[()]]
    unit, _, since = str(plain(data.attrs.get("units", ""))).partition(" since ")
    origin: datetime | None = to_stamp(since, False)
    if origin and unit in _UNIT_HOURS:
        return [origin + timedelta(hours=value * _UNIT_HOURS[unit]) for value in values]
    return values


def standard_types(table: str) -> list[Row]:
    """PyPSA leaves its standard types out of what it exports, so they come from its own files if it is installed."""
    spec = find_spec("pypsa")
    package = Path(spec.origin).parent if spec and spec.origin else None
    paths = [package / within / "standard_types" / f"{table}.csv" for within in ("data", "")] if package else []
    return next((csv_rows(path, Folder(path.parent), []) for path in paths if path.is_file()), [])
