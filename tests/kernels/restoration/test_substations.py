"""Substations with open couplers and passive failures, against closed forms and between the methods."""

import pytest

import mcrel

TRANSFORMER = {"failure_rate_per_year": 1, "mttr_hours": 120, "switching_hours": 1}


def station(scheme, **breaker_keys):
    """Each transformer has a breaker on its high-voltage side too."""
    breakers = mcrel.substation(scheme, ["T1", "Town", "T2", "Works"], name="B", **breaker_keys)
    return mcrel.Case(
        generators=[{"name": "Supply", "bus": "Grid", "capacity_mw": 100}],
        breakers=breakers + [{"name": f"HV{end}", "from_bus": "Grid", "to_bus": f"H{end}"} for end in "12"],
        lines=[{"name": f"X{end}", "from_bus": f"H{end}", "to_bus": f"T{end}", **TRANSFORMER} for end in "12"],
        loads=[{"name": bus, "bus": bus, "peak_mw": 5, "customers": 100} for bus in ("Town", "Works")],
    )


def test_an_open_coupler_closes_when_the_switching_state_ends():
    switching, repair = (hours / (8760 + 121) for hours in (1, 120))
    town = mcrel.solve(station("sectionalised")).loads["Town"]
    assert town["lolp"].value == pytest.approx(switching + repair * (switching + repair))
    closed = mcrel.solve(station("sectionalised", normally_open=False)).loads["Town"]
    assert closed["lolp"].value == pytest.approx((switching + repair) ** 2)


def test_a_passive_failure_trips_nothing_and_the_transfer_bus_takes_its_circuit():
    passive = {"passive_failure_rate_per_year": 0.5, "mttr_hours": 10}
    single, transfer = (station(scheme, **passive).without("X2") for scheme in ("single-bus", "main-and-transfer"))
    single, transfer = (case.update("X1", failure_rate_per_year=0) for case in (single, transfer))
    assert mcrel.solve(single).loads["Town"]["lole"].value == pytest.approx(2 * 5, rel=2e-3)
    assert mcrel.solve(transfer).loads["Town"]["lole"].value < 0.02


@pytest.mark.parametrize("scheme", ["sectionalised", "main-and-transfer"])
@pytest.mark.parametrize("timed", [{}, {"operating_hours": 2, "stuck_probability": 0.05}])
def test_the_simulation_agrees_with_the_analysis(scheme, timed):
    failures = {
        "failure_rate_per_year": 0.2,
        "passive_failure_rate_per_year": 0.3,
        "mttr_hours": 20,
        "switching_hours": 1,
    }
    case = station(scheme, **failures, **timed)
    agreement = mcrel.check(case, years=40_000, jobs=1)
    assert (agreement.agrees, case.has_timed_switching) == (True, bool(timed))
    assert {each.index for each in agreement.checks if each.verdict == "agrees"} >= {"eens", "lolf", "saidi"}


def test_only_a_sectionalised_bus_has_a_coupler_to_close():
    with pytest.raises(mcrel.CaseError, match="applies only to the coupler"):
        mcrel.substation("ring", ["A", "B"], name="R", normally_open=True)
