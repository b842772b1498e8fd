"""This module reads the layout of a `.pras` file: its attributes, and its assets with their series in MW, MWh and
shares.
"""

import re
from datetime import datetime
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import Draft, Series
from mcrel.formats.importers.common.hdf5 import plain
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pras.columns import DATASETS, RECORDS
from mcrel.model.limits import MAX_COMPONENTS, MAX_POWER_MW, MAX_STEPS
from mcrel.model.problems import CaseError, Problem, join_places

_MEGA = {"k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}
_SECONDS = {"sec": 1, "min": 60, "h": 3600, "d": 86400}
_OTHER_SPELLINGS = {"borrowedenergyinterest": "borrowed_energy_interest"}
_OPTIONAL = {"borrowefficiency": 1.0, "paybackefficiency": 1.0}  # the specification omits them


class Asset(Row):
    series: dict[str, Series]


class PrasFile:
    def __init__(self, attributes: dict[str, Any], datasets: dict[str, Any], draft: Draft) -> None:
        self._datasets, self._draft = datasets, draft
        self.unread = set(datasets)
        root = Row(draft.source, attributes)
        if not re.fullmatch(r"v?0\.[5-8](\..*)?", root.text("pras_dataversion")):
            raise root.problem("pras_dataversion", "is not 0.5 to 0.8", "Save it with one of those versions of PRAS")
        self._power_mw = _choice(root, "power_unit", {f"{prefix}W": factor for prefix, factor in _MEGA.items()})
        self._energy_mwh = _choice(root, "energy_unit", {f"{prefix}Wh": factor for prefix, factor in _MEGA.items()})
        if not 1 <= root.positive("timestep_count") <= MAX_STEPS:
            raise root.problem("timestep_count", f"is outside the limit of 1 to {MAX_STEPS:,} steps", "Shorten it")
        draft.steps = int(root.number("timestep_count"))
        draft.step_hours = root.positive("timestep_length") * _choice(root, "timestep_unit", _SECONDS) / 3600
        stamp = root.text("start_timestamp")
        try:
            draft.start = datetime.fromisoformat(stamp)
        except ValueError:
            raise root.problem("start_timestamp", "is not a time", "Write it like 2020-01-01T00:00:00+00:00") from None

    def assets(self, group: str) -> list[Asset]:
        """Return the assets of a group, each with its series."""
        names = DATASETS[group]
        if not any(path.startswith(f"{group}/") for path in self._datasets):
            return []
        core = self._dataset(f"{group}/_core")
        if core.ndim != 1 or not core.dtype.names or len(core) > MAX_COMPONENTS:
            reason = f"is not a list of at most {MAX_COMPONENTS:,} records"
            raise CaseError(Problem(reason, "Export the file again", self._draft.source, f"{group}/_core"))
        assets = []
        for number, record in enumerate(core[()], 1):
            cells = {field: plain(record[field]) for field in core.dtype.names}
            assets.append(
                Asset(join_places(self._draft.source, f"{group} row {number} ({cells.get('name', '')})"), cells)
            )
            assets[-1].series = {}
            RECORDS[group].audit(self._draft, group, cells.get("name", f"row {number}"), assets[-1])
        for name in names if assets else ():
            for asset, series in zip(assets, self._columns(group, name, assets), strict=True):
                asset.series[name] = series
        self.unread -= {f"{group}/{name}" for name in names}
        return assets

    def _dataset(self, path: str) -> Any:
        if path not in self._datasets:
            raise CaseError(Problem("is missing", "Export the file again with PRAS", self._draft.source, path))
        self.unread.discard(path)
        return self._datasets[path]

    def _columns(self, group: str, name: str, assets: list[Asset]) -> list[Series]:
        path = f"{group}/{name}"
        if path not in self._datasets and name in _OPTIONAL:
            return [_OPTIONAL[name]] * len(assets)
        other = f"{group}/{_OTHER_SPELLINGS.get(name, name)}"
        data = self._dataset(other if other in self._datasets else path)
        shape = (self._draft.steps, len(assets))
        if data.shape != shape or data.dtype.kind not in "iuf":
            reason = f"is not {shape[0]} steps of numbers for {shape[1]} assets"
            raise CaseError(Problem(reason, "Export the file again", self._draft.source, path, data.shape))
        values = data[()]
        lowest, highest, factor = self._range(name)
        low, high = values.min(axis=0), values.max(axis=0)
        problems = []
        for index in np.flatnonzero(~((low >= lowest) & (high <= highest))):
            step = int(np.argmin((values[:, index] >= lowest) & (values[:, index] <= highest)))
            reason = f"is not between {lowest:g} and {highest:g} in step {step + 1}"
            problems.append(Problem(reason, "Correct it", assets[index].place, name, values[step, index].item()))
        if problems:
            raise CaseError(problems)
        # Files mark "unlimited" by a huge integer, which may pass the model's limit once it is in MW.
        return [
            min(float(low[index]) * factor, MAX_POWER_MW)
            if low[index] == high[index]
            else np.minimum(values[:, index].astype(np.float64) * factor, MAX_POWER_MW)
            for index in range(len(assets))
        ]

    def _range(self, name: str) -> tuple[float, float, float]:
        """Return the lowest and highest valid value, and the factor to the model's unit."""
        if name.endswith(("probability", "efficiency")):
            return 0, 1, 1
        if name == "borrowedenergyinterest":
            return -1, 1, 1
        if name == "allowablepaybackperiod":
            return 0, np.inf, 1
        if name == "energycapacity":
            return 0, np.inf, self._energy_mwh
        return (-MAX_POWER_MW, MAX_POWER_MW, self._power_mw) if name == "load" else (0, np.inf, self._power_mw)


def _choice(root: Row, key: str, factors: dict[str, Any]) -> float:
    if root.text(key) not in factors:
        raise root.problem(key, "is not a known unit", f"Use one of {', '.join(factors)}")
    return factors[root.text(key)]
