"""A variant differs from its case in what was asked for, and in nothing else."""

from datetime import datetime

import pytest

import mcrel


def with_fine_profile(**more):
    """The unit "Nothing" gives 0 MW, but has the only stamps and the finest step."""
    return mcrel.Case(
        generators=[
            {"name": "Base", "capacity_mw": 10},
            {"name": "Nothing", "capacity_mw": 1, "profile": "calm"},
        ],
        loads=[{"name": "Town", "profile": "town"}],
        storage=[{"name": "Battery", "power_mw": 5, "energy_mwh": 3.75}],
        profiles={
            "town": [10, 15, 10, 10],
            "calm": {"values": [0] * 16, "step_hours": 0.25, "start": datetime(2030, 1, 1, 22)},
        },
        study={"clock": "stepped"},
        **more,
    )


def test_a_variant_keeps_the_step_and_the_calendar(tmp_path):
    case = with_fine_profile()
    variant = case.without("Nothing")
    assert variant.timeline == case.timeline
    assert variant.notices == ()
    assert mcrel.simulate(variant).lole.value == mcrel.simulate(case).lole.value == 0.25
    saved = mcrel.load_case(mcrel.convert(variant, tmp_path))
    assert (saved.timeline, saved.fingerprint) == (variant.timeline, variant.fingerprint)
    assert variant.without("Battery").with_peak(30).with_profile("town").timeline == case.timeline


def test_a_variant_without_any_chronology_keeps_the_period():
    case = with_fine_profile().replace(loads=[{"name": "Town", "peak_mw": 12}], storage=[])
    variant = case.without("Nothing")
    assert (variant.period_hours, variant.step_hours, variant.timeline.has_chronology) == (4, 0.25, False)
    assert mcrel.solve(variant).eens.value == pytest.approx(8)
    assert variant.with_profile("ieee-rts").period_hours == 8736


def test_another_profile_of_the_same_period_keeps_the_step():
    case = with_fine_profile().without("Nothing").with_study(time_grid=())
    fine = case.replace(loads=[{"name": "Town", "profile": "calm", "peak_mw": 1}])
    assert (case.step_hours, fine.step_hours, fine.with_profile("town").step_hours) == (1, 0.25, 0.25)


def test_a_variant_keeps_the_network_model():
    ends = {"from_bus": "A", "to_bus": "B", "capacity_mw": 5}
    case = mcrel.Case(
        generators=[{"name": "Unit", "bus": "A", "capacity_mw": 10}],
        loads=[{"name": "Town", "bus": "B", "peak_mw": 8}],
        lines=[{"name": "AC", "reactance_pu": 0.1, **ends}, {"name": "Link", "kind": "hvdc", **ends}],
    )
    assert [each.network for each in (case, case.without("AC"), case.without("AC", "Link"))] == ["dc"] * 3


def test_a_time_grid_must_name_a_chronology():
    with pytest.raises(mcrel.CaseError, match=r"time_grid = 'clam'.*'calm'"):
        with_fine_profile().with_study(time_grid=["clam"])
