"""The tables of a PyPSA network, from the object, a CSV folder or a netCDF file. PyPSA itself is not needed."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.importers.hdf5 import open_hdf5, plain
from mcrel.formats.importers.rows import Row, csv_grid, csv_rows, frame_records
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.stamps import to_stamp
from mcrel.model.limits import MAX_COMPONENTS, MAX_STEPS
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import as_name
from mcrel.model.tables import Folder

# The tables, with the attributes that are read from their series.
VARYING = {
    "buses": (),
    "generators": ("p_max_pu", "p_set"),
    "loads": ("p_set",),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu",),
    "links": ("p_max_pu", "p_min_pu", "efficiency"),
    "storage_units": ("p_max_pu", "p_min_pu", "inflow", "efficiency_store", "efficiency_dispatch", "standing_loss"),
    "stores": ("e_max_pu", "e_min_pu", "standing_loss"),
    **dict.fromkeys(("shunt_impedances", "line_types", "transformer_types", "global_constraints", "processes"), ()),
}
_UNIT_HOURS = {"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600}


@dataclass
class PypsaTables:
    source: str
    name: str
    notices: list[str] = field(default_factory=list)
    static: dict[str, list[Row]] = field(default_factory=dict)
    series: dict[tuple[str, str, str], NDArray[np.float64]] = field(default_factory=dict)  # table, attribute, name
    snapshots: list[Row] = field(default_factory=list)

    def take(self, table: str, records: list[tuple[Any, dict[str, Any]]]) -> None:
        if any(isinstance(name, tuple) for name, _ in records) and table != "snapshots":
            raise CaseError(Problem("has scenarios", "Export one of them", self.source))
        rows = [Row(join_places(self.source, f"{table} {name}"), cells | {"name": name}) for name, cells in records]
        if table == "snapshots":
            self.snapshots = rows
        else:
            self.static[table] = rows


def is_pypsa_folder(path: Path) -> bool:
    def header(name: str) -> bytes:
        if not (path / name).is_file():
            return b""
        with (path / name).open("rb") as file:
            return file.readline(10_000).replace(b"\0", b"")

    return bool(header("buses.csv")) and bool(header("network.csv") or b"p_nom" in header("generators.csv"))


def read_object(network: Any) -> PypsaTables:
    tables = PypsaTables("PyPSA network", str(network.name))
    weightings = frame_records(network.snapshot_weightings)
    tables.take(
        "snapshots", [(at, cells | {"period" if isinstance(at, tuple) else "snapshot": at}) for at, cells in weightings]
    )
    for table, attributes in VARYING.items():
        if hasattr(network, table):
            tables.take(table, frame_records(getattr(network, table)))
            for attribute in attributes:
                for name, values in getattr(network, f"{table}_t").get(attribute, {}).items():
                    tables.series[table, attribute, as_name(name)] = values.to_numpy(dtype=np.float64)
    return tables


def read_folder(folder: Folder) -> PypsaTables:
    tables = PypsaTables(str(folder.path), folder.path.resolve().name)

    def rows(table: str, limit_rows: int = MAX_COMPONENTS) -> list[Row]:
        path = folder.path / f"{table}.csv"
        found = csv_rows(path, folder, tables.notices, limit_rows) if path.is_file() else []
        for row in found:  # the first column is the index, whatever its title
            row.cells = {"name": next(iter(row.cells.values())), **row.cells}
        return found

    tables.snapshots = rows("snapshots", MAX_STEPS)
    for table, attributes in VARYING.items():
        tables.static[table] = rows(table)
        for attribute in attributes:
            if (path := folder.path / f"{table}-{attribute}.csv").is_file():
                _take_series(tables, table, attribute, path, folder)
    return tables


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
            values = np.array([row.number(name, np.nan if table == "generators" else None) for row in rows])
        tables.series[table, attribute, as_name(name)] = values


def read_netcdf(path: Path) -> PypsaTables:
    source = str(path)
    with open_hdf5(path, source) as (attributes, datasets):
        if "buses_i" not in datasets:
            raise CaseError(Problem("is not a PyPSA network", "Save one with export_to_netcdf", source))
        tables = PypsaTables(source, str(attributes.get("network_name") or path.stem))
        for table in (*VARYING, "snapshots"):
            index = datasets.get(table if table == "snapshots" else f"{table}_i")
            if index is None:
                continue
            columns = {
                key.removeprefix(f"{table}_"): data
                for key, data in datasets.items()
                if key.startswith(f"{table}_") and not key.startswith(f"{table}_t_")
            }
            limit_rows = MAX_STEPS if table == "snapshots" else MAX_COMPONENTS
            if (
                index.ndim != 1
                or len(index) > limit_rows
                or any(data.shape != index.shape for data in columns.values())
            ):
                raise CaseError(Problem("has scenarios, or too many rows", "Export one plain network", source, table))
            names, cells = _cells(index), {key: _cells(data) for key, data in columns.items()}
            tables.take(table, [(name, {key: cells[key][at] for key in cells}) for at, name in enumerate(names)])
            for attribute in VARYING.get(table, ()):
                if (data := datasets.get(key := f"{table}_t_{attribute}")) is not None:
                    names = _cells(datasets[f"{key}_i"]) if f"{key}_i" in datasets else []
                    if data.shape[1:] != (len(names),) or data.dtype.kind not in "iuf":
                        raise CaseError(
                            Problem("is not a column of numbers for each name", "Export it again", source, key)
                        )
                    for name, values in zip(names, data[()].astype(np.float64).T, strict=True):
                        tables.series[table, attribute, as_name(name)] = values
    return tables


def _cells(data: Any) -> list[Any]:
    """The values of a variable; times are stored as, say, "hours since 2024-01-01"."""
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
