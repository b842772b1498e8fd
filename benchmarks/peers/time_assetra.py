"""assetra on the units, load and battery given on standard input. It draws each hour's outages independently."""

import json
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from assetra.metrics import ExpectedUnservedEnergy
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystemBuilder
from assetra.units import DemandUnit, StochasticUnit, StorageUnit

YEARS = 400

system = json.load(sys.stdin)
hours = pd.date_range("2019-01-01", periods=len(system["load_mw"]), freq="h")


def series(values: object) -> xr.DataArray:
    return xr.DataArray(np.ones(len(hours)) * values, coords={"time": hours})


builder = EnergySystemBuilder()
builder.add_unit(DemandUnit(0, series(system["load_mw"])))
builder.add_unit(StorageUnit(1, 200, 200, 200, 800, 0.85))
for number, (capacity_mw, availability, _) in enumerate(system["units"], 2):
    builder.add_unit(StochasticUnit(number, capacity_mw, series(capacity_mw), series(1 - availability)))
simulation = ProbabilisticSimulation(hours[0], hours[-1], YEARS)
simulation.assign_energy_system(builder.build())
start = time.perf_counter()
simulation.run()
eens_mwh = ExpectedUnservedEnergy(simulation).evaluate()
print(json.dumps({"years_per_second": YEARS / (time.perf_counter() - start), "eens_mwh": float(eens_mwh)}))
