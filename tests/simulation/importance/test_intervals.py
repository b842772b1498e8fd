"""Whether the accelerated method's intervals hold. benchmarks/rare_events.py does the same over 500 seeds."""

import numpy as np
import pytest

import mcrel
from benchmarks.rare_events import two_failure_modes, two_failure_modes_indices

SEEDS = 100


def assert_honest(case, truth):
    results = [mcrel.simulate(case, method="accelerated", years=128, seed=seed, jobs=1) for seed in range(SEEDS)]
    for index in ("eens", "lole", "lolf"):
        estimates = [result.indices[index] for result in results]
        covered = sum(each.low <= truth[index] <= each.high for each in estimates)
        assert covered >= 0.95 * SEEDS - 3 * np.sqrt(SEEDS * 0.95 * 0.05)
        # Intervals that are merely wide would cover too.
        spread = np.std([each.value for each in estimates]) / np.sqrt(np.mean([each.stderr**2 for each in estimates]))
        assert spread == pytest.approx(1, abs=4 / np.sqrt(2 * SEEDS))


def test_two_unrelated_failure_modes():
    assert_honest(two_failure_modes(), two_failure_modes_indices())


@pytest.mark.parametrize("name", ["rbts", "breaker-and-a-half"])
def test_bundled_cases(name):
    case = mcrel.load_case(name)
    assert_honest(case, {index: estimate.value for index, estimate in mcrel.solve(case).indices.items()})
