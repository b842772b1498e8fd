from pathlib import Path

import numpy as np
import pytest

import mcrel
from mcrel.model.notices import warnings_among


@pytest.fixture
def shared_data():
    path = Path(__file__).parents[3] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the third-party data in ../shared is absent")
    return path


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **options):
        with pytest.raises(mcrel.CaseError) as error:
            function(*arguments, **options)
        return str(error.value)

    return message


@pytest.fixture
def dc_flows():
    """The flow of each line, all its copies together, for injections by bus. Breakers are very short lines."""

    def flows(case, injections_mw):
        index = {bus: at for at, bus in enumerate(case.bus_names)}
        lines = [line for line in case.lines if line.reactance_pu]
        branches = [*lines, *(breaker for breaker in case.breakers if not getattr(breaker, "normally_open", False))]
        mw_per_radian = np.array([100 * line.count / line.reactance_pu for line in lines])
        mw_per_radian = np.pad(mw_per_radian, (0, len(branches) - len(lines)), constant_values=1e10)
        shifts = np.radians([getattr(branch, "phase_shift_degrees", 0) for branch in branches])
        incidence = np.zeros((len(branches), len(index)))
        for at, branch in enumerate(branches):
            incidence[at, [index[branch.from_bus], index[branch.to_bus]]] = 1, -1
        weighted = mw_per_radian[:, None] * incidence
        power = np.array([injections_mw.get(bus, 0) for bus in index]) + weighted.T @ shifts
        angles = np.linalg.lstsq(incidence.T @ weighted, power, rcond=1e-14)[0]
        flows_mw = weighted @ angles - mw_per_radian * shifts
        return {branch.name: flow for branch, flow in zip(branches, flows_mw, strict=True)}

    return flows


@pytest.fixture
def unserved_mwh():
    """The energy that a case loses in a period in which nothing fails."""
    return lambda case: mcrel.simulate(case, years=2, jobs=1).eens.value


@pytest.fixture
def warnings_of():
    """The notices of a case that bear on the answer, as one text."""
    return lambda case: " ".join(warnings_among(case.notices))


@pytest.fixture
def matpower():
    """A MATPOWER case from its loads by bus, its (bus, PMAX) and its (from, to, x, RATE_A, SHIFT, further columns)."""
    pytest.importorskip("matpowercaseframes")

    def fields(loads_mw, units, branches, **others):
        return {
            "baseMVA": 100,
            "bus": [[bus, 1, load_mw, 0, 0, 0, 1] for bus, load_mw in enumerate(loads_mw, 1)],
            "gen": [[bus, 0, 0, 0, 0, 1, 100, 1, most_mw, 0] for bus, most_mw in units],
            "branch": [[a, b, 0, x, 0, mw, 0, 0, 0, shift, 1, *more] for a, b, x, mw, shift, *more in branches],
            **others,
        }

    return fields
