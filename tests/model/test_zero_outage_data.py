import pytest

import mcrel


def eens_mwh(**outage_data):
    units = [
        {"name": "Coal", "capacity_mw": 50, "forced_outage_rate": 0.05, "mttr_hours": 50},
        {"name": "Sun", "capacity_mw": 20, **outage_data},
    ]
    return mcrel.solve(mcrel.Case(generators=units, loads=[{"name": "Town", "peak_mw": 70}])).eens.value


@pytest.mark.parametrize(
    "zeros",
    [
        {"forced_outage_rate": 0, "mttr_hours": 0},
        {"forced_outage_rate": 0, "mttf_hours": 0, "mttr_hours": 0},
        {"mttf_hours": "0", "mttr_hours": 24},
        {"failure_rate_per_year": 0, "repair_rate_per_year": 0},
        {"mttr_hours": 0.0},
    ],
)
def test_zeros_mean_that_it_never_fails(zeros):
    assert eens_mwh(**zeros) == pytest.approx(0.05 * 50 * 8760)


@pytest.mark.parametrize(
    ("data", "key"),
    [
        ({"forced_outage_rate": 0.1, "mttr_hours": 0}, "mttr_hours"),
        ({"forced_outage_rate": 0.1, "mttr_hours": 5, "mttf_hours": 0}, "mttf_hours"),
    ],
)
def test_a_zero_beside_real_failures_is_a_contradiction(data, key):
    with pytest.raises(mcrel.CaseError, match=f"{key} = 0"):
        eens_mwh(**data)
