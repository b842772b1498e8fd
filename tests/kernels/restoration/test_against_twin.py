"""Every load's energy and interruptions, year by year, on random feeders whose faults overlap all the time."""

import numpy as np
import pytest
from feeder_twin import Twin, random_feeders

from mcrel.kernels.sequential.indices import EENS
from mcrel.packing.case import PackedCase
from mcrel.results.year_replay import OutageSpell
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker

YEARS = 12


def spells_of(plan, year):
    spells = plan.histories.spells(plan.seed, year, 1)[1].tolist()
    states = [(*plan.packed.process_of(int(state)), start, end) for start, end, state in spells]
    return [OutageSpell(process.name, process.chain.states[own], start, end) for process, own, start, end in states]


def expected_indices(spans, case):
    """An interruption that the end of the period cuts short of the limit is not classed yet."""
    limit_hours = case.study.momentary_minutes / 60
    sustained = [end - start for start, end in spans if end - start > limit_hours]
    return (
        len(sustained),
        sum(sustained),
        sum(end - start <= limit_hours and end < case.period_hours for start, end in spans),
    )


def compare_with_twin(seed):
    case = random_feeders(seed)
    plan, twin, compared = Plan(PackedCase(case), seed), Twin(case), 0
    block = Worker(plan).simulate(0, YEARS)
    for year in range(YEARS):
        spells = spells_of(plan, year)
        if any(spell.start_hour == 0 for spell in spells):
            continue
        energy_mwh, interruptions = twin.year(spells)
        for name, part in plan.load_parts.items():
            found = (block.rows[year, part, EENS], *block.extras["customers"][year, part, :3])
            expected = (energy_mwh[name], *expected_indices(interruptions[name], case))
            np.testing.assert_allclose(found, expected, atol=1e-7, err_msg=f"seed {seed}, year {year}, load {name}")
        compared += 1
    return compared


@pytest.mark.parametrize("first_seed", [0, 20])
def test_random_feeders_lose_what_the_naive_twin_loses(first_seed):
    assert sum(compare_with_twin(seed) for seed in range(first_seed, first_seed + 20)) > 80
