"""This module reads the time series that RTS-GMLC's `timeseries_pointers.csv` points to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.files import find_file
from mcrel.formats.importers.common.draft import Draft
from mcrel.formats.importers.common.rows import Row, csv_grid
from mcrel.formats.importers.rts_gmlc.columns import COLUMNS
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular.series.keys import SeriesKeys
from mcrel.formats.tabular.series.reader import SeriesReader
from mcrel.formats.tabular.series.table import SeriesTable, series_table
from mcrel.model.problems import CaseError, Problem
from mcrel.model.tables import Folder

_SIMULATION = "DAY_AHEAD"
_UNUSED = {
    "PMin MW": "series of minimum output are not used, so these units may be curtailed",
    "Requirement": "no reserve is held back while load is shed, so these requirements are not used",
}


class PointedSeries:
    """These are the series of the day-ahead simulation, or else of the first simulation that is listed."""

    def __init__(self, pointers: list[Row], draft: Draft, folder: Folder) -> None:
        self.draft, self.folder = draft, folder
        simulations = [pointer.text("Simulation") for pointer in pointers]
        self.simulation = _SIMULATION if _SIMULATION in simulations or not pointers else simulations[0]
        self.pointers: dict[tuple[str, str], Row] = {}
        for pointer in pointers:
            if pointer.text("Simulation") == self.simulation:
                self.pointers[pointer.text("Object"), pointer.text("Parameter")] = pointer
                COLUMNS["timeseries_pointers.csv"].audit(
                    draft, "timeseries_pointers.csv", pointer.text("Object"), pointer
                )

    def take(self, name: str, parameter: str, column: str) -> NDArray[np.float64] | None:
        """Return the values in MW of an object's series, or None if it has none."""
        pointer = self.pointers.pop((name, parameter), None)
        if pointer is None:
            return None
        draft = self.draft
        path = find_file(self.folder.path, pointer.text("Data File"), pointer.place, "Data File")
        table = series_table(csv_grid(path, self.folder, draft.notices, MAX_SERIES_BYTES), None, draft.notices)
        series = self._read(table, name if name in table.titles else column)
        values = series["values"]
        timing = (len(values), series["step_hours"], series.get("start"))
        if draft.steps and timing != (draft.steps, draft.step_hours, draft.start):
            raise CaseError(Problem("does not cover the same steps as the other series", "Align them", str(path)))
        draft.steps, draft.step_hours, draft.start = timing
        # The published series are in MW whatever the scaling factor says, but some copies hold shares.
        factor = pointer.number("Scaling Factor", 1)
        peaks = (self._read(table, table.label(index))["values"].max() for index in table.value_columns())
        if 0 < values.max() <= 1 < factor and all(peak <= 1 for peak in peaks):
            draft.inform("series of shares are multiplied by their scaling factor", name)
            return values * factor
        return values

    def _read(self, table: SeriesTable, column: str) -> dict[str, Any]:
        keys = SeriesKeys(file=table.source, column=column, unit="MW")
        return SeriesReader(keys, table.source, self.draft.notices, self.folder.day_first).read(table)[""].chronology()

    def report_unused(self) -> None:
        for name, parameter in self.pointers:
            if parameter in _UNUSED:
                self.draft.note(_UNUSED[parameter], name)
            else:
                self.draft.note("series that point to nothing in use are passed over", f"{name} {parameter}")
