"""Switching together with sources that have little or no energy to give."""

import pytest
from small_feeders import tied_feeder

import mcrel


@pytest.mark.parametrize(
    "source",
    [
        {"storage": [{"name": "Nothing", "bus": "B", "power_mw": 0, "energy_mwh": 0}]},
        {"generators": [{"name": "Nothing", "bus": "B", "capacity_mw": 0, "islanding_hours": 0}]},
    ],
)
def test_a_source_of_no_power_forms_no_island(source):
    solar = {"name": "Solar", "bus": "C", "capacity_mw": 5, "islanding_hours": float("inf")}
    battery = {"name": "Battery", "bus": "H", "power_mw": 1, "energy_mwh": 1}
    case = tied_feeder(generators=[solar], storage=[battery]).without("C-H")
    without, with_source = (mcrel.simulate(each, years=200, jobs=1) for each in (case, case.add(**source)))
    assert with_source.loads["C"]["eens"].value == pytest.approx(without.loads["A"]["eens"].value)
    assert with_source.eens.value == pytest.approx(without.eens.value)


def test_a_tie_that_cannot_count_on_a_budget_is_told():
    case = tied_feeder().update("Supply", budget_mwh=1000, budget_period="day")
    assert any("may run out of energy: 'Supply'" in notice for notice in case.notices)
    assert not any("may run out" in notice for notice in (*case.without("C-H").notices, *tied_feeder().notices))
