"""A case can be seen and edited from Python."""

import pandas as pd
import pytest

import mcrel


@pytest.fixture
def case():
    return mcrel.Case(
        name="Island",
        generators=[
            {"name": "Gas", "capacity_mw": 60, "count": 2, "mttf_hours": 950, "mttr_hours": 50, "kind": "gas"},
            {"name": "PV_1", "capacity_mw": 10, "kind": "Solar PV"},
            {"name": "PV_2", "capacity_mw": 20, "kind": "Solar PV"},
            {"name": "Roofs", "capacity_mw": 5, "kind": "Solar RTPV"},
        ],
        storage=[{"name": "Old", "power_mw": 5, "energy_mwh": 10}],
        loads=[{"name": "Town", "peak_mw": 100}],
    )


def names(rows):
    return [row.name for row in rows]


def test_a_table_is_a_frame_that_gives_the_same_case_back(case):
    frame = case.table("generators")
    assert frame["count"].tolist() == [2, 1, 1, 1] and frame.columns[0] == "name"
    assert case.replace(generators=frame).fingerprint == case.fingerprint
    assert case.table("lines").empty
    with pytest.raises(mcrel.CaseError, match="'generators'"):
        case.table("generator")


def test_add_keeps_the_rows_that_are_there(case):
    new = {"name": "New", "power_mw": 1, "energy_mwh": 4}
    for given in ([new], new, pd.DataFrame([new])):
        assert names(case.add(storage=given).storage) == ["Old", "New"]
    with pytest.raises(mcrel.CaseError, match="duplicate"):
        case.add(storage=[new | {"name": "Old"}])
    with pytest.raises(mcrel.CaseError, match="in the case already"):
        case.add(profiles={"sun": [1]}).add(profiles={"sun": [2]})


@pytest.mark.parametrize("word", ["Solar PV", "solar pv", "PV_*", ["PV_1", "PV_2"], pd.Series(["PV_?"])])
def test_kinds_and_patterns_do_as_names(case, word):
    assert [row.capacity_mw for row in case.update(word, capacity_mw=7).generators] == [60, 7, 7, 5]
    assert names(case.without(word).generators) == ["Gas", "Roofs"]


def test_outage_data_in_one_form_replace_those_in_another(case):
    (gas, *_) = case.update("gas", forced_outage_rate=0.1).generators
    assert (gas.mttr_hours, 1 / gas.failures_per_hour) == (50, pytest.approx(450))
    assert not case.update("Gas", mttf_hours=None, mttr_hours=None).generators[0].can_fail


def test_a_hint_offers_every_match_and_only_what_is_accepted(case):
    with pytest.raises(mcrel.CaseError, match="one or more of 'Solar PV', 'Solar RTPV'"):
        case.without("solar")
    with pytest.raises(mcrel.CaseError) as caught:
        case.update("Tow", capacity_mw=1)
    assert "Town" not in str(caught.value)
    with pytest.raises(mcrel.CaseError, match="'capacity_mw'"):
        case.update("Gas", capacity=1)


def test_a_printed_case_is_a_short_summary(case):
    assert str(case).splitlines()[2:5] == ["  generators: 5, 155 MW", "    gas: 120 MW", "    Solar PV: 30 MW"]
