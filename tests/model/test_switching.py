"""The keys of restoration: their errors, their variants and their files."""

import math

import pandas as pd
import pytest
from small_feeders import FAULTS, feeder, line, load, switch, tied_feeder

import mcrel
from mcrel.model.switchgear import DamageFunction


def test_a_switch_that_is_not_at_an_end_of_its_line():
    with pytest.raises(mcrel.CaseError, match=r"switches row 2.*'H'.*not at an end of line 'A-B'. Use 'A' or 'B'"):
        tied_feeder().update("at A-B", bus="H")


def test_a_load_that_no_supply_reaches():
    with pytest.raises(mcrel.CaseError, match=r"loads row 5 \(Z\).*no supply reaches"):
        tied_feeder().add(loads=[load("Z")])
    with pytest.raises(mcrel.CaseError, match="Only normally open ties lead to it"):
        tied_feeder().update("at B-C", normally_open=True)


def test_a_sectioning_time_longer_than_the_repair():
    with pytest.raises(mcrel.CaseError, match=r"sectioning_hours = 6.0: is longer than the repair, which takes 5 h"):
        tied_feeder(FAULTS | {"sectioning_hours": 6})


@pytest.mark.parametrize(
    ("faults", "sections", "words"),
    [
        ({"switching_hours": 1}, {}, "cannot be combined with switching_hours"),
        ({"temporary_rate_per_year": 1}, {}, "Add temporary_hours"),
        ({}, {"study": {"clock": "stepped"}}, "needs continuous time"),
        ({}, {"loads": [load("A", damage_function="shop")]}, "is not a damage function"),
        ({}, {"loads": [load("A", customers=0)], "study": {"saifi_limit": 1}}, "has no customers"),
        ({}, {"damage_functions": {"shop": {"hours": [2, 1], "cost_per_kw": [1, 2]}}}, "does not rise"),
    ],
)
def test_keys_that_do_not_fit_together(faults, sections, words):
    with pytest.raises(mcrel.CaseError, match=words):
        tied_feeder(FAULTS | faults, **sections)


def test_lines_that_would_trip_nothing_get_a_notice():
    case = feeder([line("Grid", "A", failure_rate_per_year=1, mttr_hours=5)], [switch("Grid-A")], [load("A")])
    assert "no sectioning_hours" in case.notices[0]


@pytest.mark.parametrize(
    ("hours", "costs", "corners"),
    [
        ([2], [6], [(0, 0), (2, 6)]),
        ([1, 2], [4, 6], [(0, 2), (1, 4), (2, 6)]),
        ([2, 3], [1, 2], [(0, 0), (1, 0), (2, 1), (3, 2)]),
    ],
)
def test_a_damage_function_is_extended_in_a_line_but_never_below_zero(hours, costs, corners):
    assert DamageFunction(hours=hours, cost_per_kw=costs).corners == corners


def test_a_tie_closes_for_good_where_a_variant_needs_it():
    case = tied_feeder().without("A-B")
    assert [(each.line, each.normally_open) for each in case.switches if each.line in ("A-B", "C-H")] == [
        ("C-H", False)
    ]


def test_a_variant_may_leave_a_load_without_supply_only_if_asked():
    with pytest.raises(mcrel.CaseError, match="no supply reaches"):
        tied_feeder().without("A-B", "C-H")
    assert len(tied_feeder().without("A-B", "C-H", may_cut_off_loads=True).with_peak(3).loads) == 4


def with_every_key():
    solar = {"name": "Solar", "bus": "B", "capacity_mw": 1, "islanding_hours": math.inf}
    damage = {"shop": {"hours": [0.5, 4], "cost_per_kw": [2, 9]}}
    case = tied_feeder(tie_switch={"operating_hours": 0.1}, generators=[solar], damage_functions=damage)
    return case.update(list("ABCH"), damage_function="shop").with_study(momentary_minutes=3)


def test_convert_keeps_the_new_tables(tmp_path):
    case = with_every_key()
    assert mcrel.load_case(mcrel.convert(case, tmp_path)).fingerprint == case.fingerprint
    assert case.with_study(momentary_minutes=1).fingerprint != case.fingerprint


def test_a_workbook_has_a_sheet_for_each_of_them(tmp_path):
    case, points = with_every_key(), pd.DataFrame({"Name": "shop", "Hours": [0.5, 4], "Cost per kW": [2, 9]})
    with pd.ExcelWriter(tmp_path / "feeder.xlsx") as book:
        for table in ("generators", "loads", "lines", "switches"):
            case.table(table).to_excel(book, sheet_name=table, index=False)
        points.to_excel(book, sheet_name="Damage functions", index=False)
        pd.DataFrame([["momentary_minutes", 3]]).to_excel(book, sheet_name="study", index=False, header=False)
    assert mcrel.load_case(tmp_path / "feeder.xlsx").fingerprint == case.fingerprint


@pytest.mark.parametrize(
    "study",
    [
        lambda case: mcrel.survival(case, at=[1], years=10),
        lambda case: mcrel.survival(case, at=[1], exact=True),
        lambda case: mcrel.reserve(case, lead_hours=2),
        lambda case: mcrel.cut_sets(case),
        lambda case: mcrel.state_probabilities(case),
        lambda case: mcrel.solve(case, method="enumeration"),
    ],
)
def test_studies_that_cannot_follow_the_age_of_a_fault_name_the_key(study):
    with pytest.raises(mcrel.CaseError, match=r"sectioning_hours|normally_open"):
        study(tied_feeder())
