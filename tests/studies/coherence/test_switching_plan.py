import itertools

import pytest
from coherence_cases import THREE, demand, frail, weak_path
from support import assert_agrees, command, command_json

import mcrel

BOTH_METHODS = pytest.mark.parametrize(
    "options", [{"exact": True}, {"years": 2000, "jobs": 1}], ids=["exact", "sampled"]
)


def assert_is(estimate, truth, resolution=0.02):
    if estimate.stderr:
        assert_agrees(estimate, truth, resolution)
    else:
        assert estimate.value == pytest.approx(truth, rel=1e-5)  # The rarest states are not listed.


def test_the_plan_opens_one_of_three_alternatives():
    found = command_json("coherence", "three-circuits", "--exact")
    assert found["plan"]["bands"] == [{"low_mw": 1150, "high_mw": 1150, "open": ["L1"]}]
    values = [found["plan"]["indices"][key]["value"] for key in ("eens_in", "eens_planned")]
    assert values == pytest.approx([207.01, 178.78], abs=0.005)
    assert [each["alternatives"] for each in found["candidates"][:4]] == [["L2", "L3"], ["L1", "L3"], ["L1", "L2"], []]
    printed = command("coherence", "three-circuits", "--exact").stdout
    assert printed.index("hold L1 open") < printed.index("alternatives") < printed.index("L1, L2, L3  non-coherent")
    assert "plan" not in command_json("coherence", "three-circuits", "--exact", "--component", "L1")


@BOTH_METHODS
def test_the_plan_is_the_best_set_of_lines_in_each_band(options):
    """Of four circuits, two are best open at low load, one at middle load, and none at the peak."""
    ends = [(f"L{n}", f"a{n}", f"b{n}") for n in range(1, 5)]
    line, breaker = frail().lines[0].given(), frail().breakers[0].given()
    levels = {"levels": [0.25, 0.5, 1.0], "probabilities": [0.5, 0.3, 0.2]}
    case = frail(
        generators=[{"name": "Source", "bus": "source", "capacity_mw": 6000}],
        lines=[line | {"name": name, "from_bus": a, "to_bus": b} for name, a, b in ends],
        breakers=[
            breaker | {"name": f"K{bus}", "from_bus": bus, "to_bus": main}
            for _, a, b in ends
            for bus, main in ((a, "source"), (b, "sink"))
        ],
        loads=[demand(3500, "shape")],
        profiles={"shape": levels},
    )
    plan, best_mwh = mcrel.coherence(case, **options).plan, 0.0
    for band, level, share in zip(plan.bands, *levels.values(), strict=True):
        held = case.replace(loads=[demand(3500 * level)])
        by_count = [mcrel.solve(held.without([name for name, *_ in ends[:count]])).eens.value for count in range(4)]
        assert (band.low_mw, len(band.open)) == (pytest.approx(3500 * level), by_count.index(min(by_count)))
        best_mwh += share * min(by_count)
    assert [len(band.open) for band in plan.bands] == [2, 1, 0]
    assert_is(plan.indices["eens_planned"], best_mwh, 0.04)


@BOTH_METHODS
def test_two_weak_lines_gain_only_together(options):
    """With both the corridor carries 60 MW, with one 40 MW, and with neither 200 MW."""
    case = weak_path(100)
    case = case.replace(lines=[*case.lines, case.lines[1].given() | {"name": "weak too"}])
    found = mcrel.coherence(case, **options)
    assert not any(each.non_coherent for each in found.candidates)
    assert [band.open for band in found.plan.bands] == [["weak", "weak too"]]
    assert_is(found.plan.indices["eens_planned"], 0.02 * 100 * 8760, 0.03)


@BOTH_METHODS
def test_an_hourly_plan_ends_at_the_threshold(options):
    case = THREE.varied(profile="ieee-rts", peak_mw=1700)
    found = mcrel.coherence(case, **options | ({"years": 20_000} if "years" in options else {}))
    assert [band.open for band in found.plan.bands] == [["L1"], []]
    loads_mw = sorted(1700 * case.profile("ieee-rts").values)
    (low, high), threshold = found.plan.bands, found["L1"].threshold_load_mw.value
    assert low.low_mw <= loads_mw[0] and high.high_mw >= loads_mw[-1]
    assert low.high_mw < threshold < high.low_mw
    assert not any(low.high_mw < load_mw < high.low_mw for load_mw in loads_mw)
    assert_is(
        found.plan.indices["eens_reduction"],
        mcrel.coherence(case, component="L1", exact=True)["L1"].indices["rne"].value,
        0.15,
    )


def test_a_plan_from_few_years_does_no_harm():
    """Just above the threshold every opening harms, if only a little."""
    case = frail().with_peak(1345)
    assert mcrel.solve(case.without("L1")).eens.value > mcrel.solve(case).eens.value
    for years, seed in itertools.product((2, 30), range(4)):
        found = mcrel.coherence(case, years=years, seed=seed, jobs=1)
        assert [band.open for band in found.plan.bands] == [[]]
        assert not any(each.non_coherent for each in found.candidates)
