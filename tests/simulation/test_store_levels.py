from hourly_dispatch import firm_case, store

import mcrel


def notices(load_mw, rain_mw, study=mcrel.simulate, **keys):
    reservoir = store("dam", 50, 100, charge_power_mw=0, inflow_profile="rain") | keys
    return " ".join(study(firm_case(load_mw, profiles={"rain": rain_mw}, storage=[reservoir])).notices)


def test_a_store_that_runs_down_is_named_with_its_levels():
    assert "'dam' (from 100 % to about 70 %)" in notices([120, 120], [5, 5])
    assert "well below" in notices([120, 120], [5, 5], lambda case: mcrel.compare(case, case.with_peak(130)))


def test_one_that_refills_or_is_carried_over_is_not():
    assert "well below" not in notices([120, 100], [0, 20])
    assert "well below" not in notices([120, 120], [5, 5], initial_charge="carry-over")
    assert "years before" not in notices([120, 120], [5, 5], initial_charge="carry-over")


def test_a_level_that_never_forgets_its_start_is_told():
    assert "64 years before" in notices([120, 120], [5, 5], initial_charge="carry-over", energy_mwh=1e6)
