import numpy as np
import pytest
from coherence_cases import demand
from dc_twin import random_case
from support import assert_agrees

import mcrel
from mcrel.packing.case import PackedCase
from mcrel.studies.coherence.circuits import weak_bundles
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.sampling.evaluator import Evaluator, HeldSystem
from mcrel.studies.coherence.sampling.paired_years import PairedYears, new_plan
from mcrel.studies.coherence.sampling.screening import Screen


def test_no_state_gains_more_than_its_bound(monkeypatch):
    """Only one line is tried in each state. The truth comes from solving every variant."""
    monkeypatch.setattr(Screen, "_most_tries", lambda *_: 1)
    bounded_by_duals = 0
    for seed in range(12):
        case = random_case(seed, round_numbers=seed % 2, loads_differ=True, varying=True, shifts=3.0 * (seed % 5 == 0))
        plan = new_plan(PackedCase(case), seed)
        variants = [*((row.name,) for row in (*case.lines, *case.breakers)), *weak_bundles(case)]
        blocks = PairedYears(plan, LoadLevels(plan.packed), "eens").loss_blocks(lambda: lambda found: found, True)
        losses = blocks.new_sampler()(0, 1)
        lost_mw = Evaluator(HeldSystem(plan, [(), *variants])).lost_by_variant_mw(losses.states)[:, :, 0]
        assert lost_mw[:, 0] == pytest.approx(losses.lost_mw, abs=1e-5)
        true_mwh = losses.hours @ np.maximum(lost_mw[:, :1] - lost_mw[:, 1:], 0)
        found_mwh, most_mwh = Screen(plan, variants).new_reducer()(losses).moments["gains"].mean
        assert (found_mwh <= true_mwh + 1e-3).all() and (true_mwh <= most_mwh + 1e-3).all(), seed
        bounded_by_duals += np.count_nonzero((found_mwh < most_mwh) & (most_mwh < most_mwh.max() / 2))
    assert bounded_by_duals > 10


def test_the_weak_line_of_a_network_is_found_and_plain_years_agree():
    line = {"name": "Weak", "from_bus": 11, "to_bus": 13, "reactance_pu": 0.05, "capacity_mw": 60}
    case = mcrel.load_case("rts79-network").add(lines=[line])
    found = mcrel.coherence(case, years=100, jobs=1)
    assert found.to_frame()["component"][0] == "Weak" and found.plan.bands[-1].open == ["Weak"]
    assert found["L11"].largest_gain_mwh.high == 0  # It is the only line to bus 7.
    saved = found["Weak"].indices["eens_reduction"]
    with_it, without = (
        np.array(mcrel.simulate(each, years=300, jobs=1, per_year=True).per_year["eens"])
        for each in (case, case.without("Weak"))
    )
    difference, stderr = (without - with_it).mean(), (without - with_it).std() / 300**0.5
    assert abs(saved.value + difference) < 4 * np.hypot(saved.stderr, stderr) < 0.3 * saved.value
    assert saved.value < found["Weak"].largest_gain_mwh.high


def ladder(rungs=60):
    """A long chain of double lines, so that it counts as large. The weak line holds one link to 60 MW."""
    lines = [
        {"name": f"L{rung}{side}", "from_bus": f"b{rung}", "to_bus": f"b{rung + 1}", "reactance_pu": 0.1}
        for rung in range(rungs)
        for side in "ab"
    ]
    return mcrel.Case(
        generators=[{"name": "G", "bus": "b0", "capacity_mw": 300, "mttf_hours": 900, "mttr_hours": 100}],
        loads=[demand(100, "shape", bus=f"b{rungs}")],
        lines=[*lines, lines[60] | {"name": "Weak", "capacity_mw": 20}],
        profiles={"shape": {"levels": [0.5, 1.0], "probabilities": [0.75, 0.25]}},
    )


def test_a_large_network_is_screened_on_its_years():
    case = ladder()
    found = mcrel.coherence(case, years=400, jobs=1)
    assert [each.component for each in found.candidates if each.non_coherent] == ["Weak"]
    assert_agrees(found["Weak"].indices["rne"], 0.9 * 0.25 * 40 * 8760)
    assert found["Weak"].indices["eens_in"].value == pytest.approx(mcrel.simulate(case, years=400, jobs=1).eens.value)
    assert [(band.high_mw, band.open) for band in found.plan.bands] == [(50, []), (100, ["Weak"])]
    far = found["L3a"]
    assert (far.verdict, far.identical, far.indices["eens_out"].value) == ("negligible gain", ["L3b"], None)
    assert far.largest_gain_mwh.value == 0 < far.largest_gain_mwh.high < 0.01 * far.indices["eens_in"].value


def test_the_report_explains_groups_and_draws_the_difference(tmp_path):
    result = mcrel.coherence(mcrel.load_case("three-circuits"), exact=True)
    (curve,) = result.charts()["gain"].curves
    assert np.interp([1150, 1500], curve.x, curve.y) == pytest.approx([28.234, 301.90 - 10792.64], abs=0.01)
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    places = [
        page.index(text) for text in ("no less reliable without it", "Plan: circuits", ">L1, L2, L3<", "<dt>RNF<")
    ]
    assert places == sorted(places)
    assert mcrel.load_result(tmp_path).plan == result.plan
