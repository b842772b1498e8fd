from pathlib import Path

import numpy as np
import pytest

import mcrel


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
        branches = [(line, line.count / line.reactance_pu) for line in case.lines if line.reactance_pu]
        branches += [(breaker, 1e6) for breaker in case.breakers]
        incidence = np.zeros((len(branches), len(index)))
        for at, (branch, _) in enumerate(branches):
            incidence[at, [index[branch.from_bus], index[branch.to_bus]]] = 1, -1
        weighted = np.array([susceptance for _, susceptance in branches])[:, None] * incidence
        power = np.array([injections_mw.get(bus, 0) for bus in index])
        angles = np.linalg.lstsq(incidence.T @ weighted, power, rcond=1e-14)[0]
        return {branch.name: flow for (branch, _), flow in zip(branches, weighted @ angles, strict=True)}

    return flows
