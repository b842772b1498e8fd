"""On random networks with breakers, stuck breakers, common modes and weather, three ways must give one answer."""

import pytest
from naive_network import NaiveNetwork
from random_networks import random_network

import mcrel

SEEDS = range(21)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_solver_twin_and_simulation_agree(seed):
    data = random_network(seed)
    case = mcrel.Case(**data)
    exact = mcrel.solve(case)
    for index, truth in NaiveNetwork(data).indices().items():
        assert exact.indices[index].value == pytest.approx(truth, rel=1e-7, abs=1e-12), index
        assert exact.indices[index].low == exact.indices[index].high
    agreement = mcrel.check(case, precision=0.004, seed=seed, jobs=1, false_alarm_rate=0.01 / len(SEEDS))
    assert agreement.agrees, agreement
    eens = agreement.checks[0]
    assert eens.verdict == "agrees"
    assert agreement.limit_standard_errors * eens.simulated.stderr < 0.02 * eens.exact.value


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 14 != 13])  # stepped weather cannot be cut
def test_bounds_of_every_truncation_hold_the_truth(seed):
    case = mcrel.Case(**random_network(seed))
    whole = mcrel.solve(case)
    for order, remainder in ((0, None), (1, "total-loss"), (2, "drop"), (3, None)):
        cut = mcrel.solve(case, order=order, remainder=remainder)
        parts = [(cut.indices, whole.indices)]
        parts += [(cut.loads[name], whole.loads[name]) for name in whole.loads]
        parts += [(cut.areas[name], whole.areas[name]) for name in whole.areas]
        for bounds, truths in parts:
            for index in ("eens", "lole", "lolf", "cost"):
                assert bounds[index].low - 1e-9 <= truths[index].value <= bounds[index].high + 1e-9, (order, index)
