import pytest

import mcrel

STATES = [{"name": "up", "capacity_mw": 10}, {"name": "down", "capacity_mw": 0}]
MOVES = [{"from": "up", "to": "down", "rate_per_year": 1}, {"from": "down", "to": "up", "rate_per_year": 99}]
FIRE = {"name": "Fire", "members": ["A", "B"], "model": "traditional", "failure_rate_per_year": 1, "mttr_hours": 50}


@pytest.mark.parametrize(
    "figure",
    [
        lambda case: mcrel.survival(case, at=1, exact=True).times[0].reliability,
        lambda case: mcrel.reserve(case, lead_hours=4, exact=True).risk,
        lambda case: mcrel.cut_sets(case).lolp,
        lambda case: mcrel.solve(case.replace(common_modes=[FIRE])).lolp,
    ],
    ids=["survival", "reserve", "cut sets", "traditional common mode"],
)
def test_the_order_of_the_states_changes_nothing(figure):
    def pair(states):
        units = [{"name": name, "capacity_mw": 10, "states": states, "transitions": MOVES} for name in "AB"]
        return mcrel.Case(generators=units, loads=[{"name": "D", "peak_mw": 5}])

    assert figure(pair(STATES[::-1])).value == pytest.approx(figure(pair(STATES)).value)
