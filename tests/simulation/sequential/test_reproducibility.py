import numpy as np
import pytest
from random_cases import random_case

import mcrel
from mcrel.model.components import TABLES
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential import outage_histories as histories
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker


def bits(case, **options):
    return mcrel.simulate(case, **options).to_dict() | {"compute_seconds": 0}


@pytest.mark.parametrize("goal", [{"years": 30_001}, {"precision": 0.02}])
def test_the_same_bits_for_any_jobs_and_batch_size(goal):
    case = mcrel.load_case("rts79")
    first = bits(case, jobs=1, **goal)
    assert bits(case, jobs=2, **goal) == bits(case, jobs=3, batch_years=9000, **goal) == first
    assert bits(case, seed=2, **goal) != first


def test_the_same_bits_in_a_network_with_stores_for_any_jobs_and_row_order():
    case = random_case(3, stores=3)
    backwards = case.replace(**{table: getattr(case, table)[::-1] for table in TABLES})
    options = {"years": 3 * Plan(PackedCase(case), 1).block_years, "causes": True}
    assert bits(case, jobs=1, **options) == bits(backwards, jobs=2, **options)


def test_other_histories_survive_adding_removing_and_reordering():
    base = random_case(1)
    units = [unit.given() | {"adverse_failure_fraction": 0.5} for unit in base.generators[:3]] + list(
        base.generators[3:]
    )
    case = base.replace(generators=units, weather={"normal_hours": 30, "adverse_hours": 3})
    slow = {
        "name": "added",
        "bus": "bus0",
        "capacity_mw": 5,
        "mttf_hours": 900,
        "mttr_hours": 700,
        "adverse_failure_fraction": 0.9,
    }
    changed = case.replace(generators=[slow, *case.generators[::-1]]).without("line0")

    def others(each, year):
        return [spell for spell in mcrel.replay(each, year=year).outages if spell.component not in ("added", "line0")]

    for year in range(5):
        assert others(case, year) == others(changed, year) != others(case, year + 1)


def test_a_replayed_year_is_the_year_of_the_run():
    case = mcrel.load_case("rts79")
    result = mcrel.simulate(case, years=5000, seed=3, per_year=True)
    year = mcrel.replay(case, year=result.worst_year.year, seed=3)
    assert year.totals["eens"] == max(result.per_year["eens"]) == result.worst_year.eens_mwh
    assert sum(loss.curtailed_mw * (loss.end_hour - loss.start_hour) for loss in year.losses) == pytest.approx(
        year.totals["eens"]
    )


def test_what_the_cache_holds_does_not_matter():
    plan = Plan(PackedCase(random_case(2)), 1)
    used, tiny = Worker(plan), Worker(plan)
    used.simulate(1000, 200)
    tiny.solver.screening.verdicts = np.zeros(2, np.uint64)
    expected = Worker(plan).simulate(0, 100).rows
    assert np.array_equal(used.simulate(0, 100).rows, expected)
    assert np.array_equal(tiny.simulate(0, 100).rows, expected)


def test_buffers_that_prove_too_small_grow(monkeypatch):
    base = random_case(4)
    units = [base.generators[0].given() | {"adverse_failure_fraction": 0.5}, *base.generators[1:]]
    case = base.replace(generators=units, weather={"normal_hours": 3, "adverse_hours": 1})
    expected = bits(case, years=200)
    monkeypatch.setattr(histories, "_room_for", lambda _: 2)
    monkeypatch.setattr(histories, "SPELLS_AT_ONCE", 0)
    assert bits(case, years=200) == expected
