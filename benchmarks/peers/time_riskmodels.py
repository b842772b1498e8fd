"""riskmodels on two copies of the area given on standard input, with a 300 MW tie."""

import json
import sys
import tempfile
import time

import numpy as np
import pandas as pd
from riskmodels.adequacy.acg_models import Sequential
from riskmodels.adequacy.capacity_models import BivariateSequential

YEARS = 2000

if __name__ == "__main__":
    system = json.load(sys.stdin)
    area = Sequential.from_generator_df(pd.DataFrame(system["units"], columns=["capacity", "availability", "mttr"]))
    load_mw = np.column_stack([system["load_mw"]] * 2)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        model = BivariateSequential.init(folder, YEARS, 4, [area, area], load_mw, 0 * load_mw, len(load_mw), n_cores=1)
        eens_mwh = model.simulate_eu(itc_cap=300).sum(axis=1).mean()
        print(json.dumps({"years_per_second": YEARS / (time.perf_counter() - start), "eens_mwh": float(eens_mwh)}))
