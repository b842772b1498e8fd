import itertools

import numpy as np
import pytest
from support import assert_agrees, command_json

import mcrel
from mcrel.exact.two_area import method as two_areas
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import StateEvaluator

BUSES = [{"name": "A", "area": "West"}, {"name": "B", "area": "East"}]


def by_full_chain(case):
    """(eens, lole, lolf) of the system and each load, from every state under the simulation's own dispatch."""
    packed = PackedCase(case)
    evaluator, steps = StateEvaluator(packed), packed.system.factors.shape[1]
    step_hours = case.period_hours / steps
    processes = list(zip(packed.processes, packed.first_state, strict=False))
    random = [(process.chain, first) for process, first in processes if process.kind != "planned"]
    planned = [
        tuple(first + 1 for process, first in processes for a, b in process.planned_hours if a <= step * step_hours < b)
        for step in range(steps)
    ]
    states = list(itertools.product(*(range(len(chain.states)) for chain, _ in random)))
    parts = {"system": [load.name for load in case.loads]} | {load.name: [load.name] for load in case.loads}
    parts |= {
        area: [name for name in case.load_areas if case.load_areas[name] == area] for area in case.load_areas.values()
    }
    members = np.array([[load.name in names for load in packed.loads] for names in parts.values()])
    lost = {}
    for state in states:
        active = [first + own for (_, first), own in zip(random, state, strict=True)]
        by_plan = {plan: evaluator.curtailed_mw([*active, *plan]) for plan in set(planned)}
        lost[state] = np.stack([by_plan[plan][:, step] for step, plan in enumerate(planned)], axis=1) @ members.T
    totals = np.zeros((3, len(packed.levels.weights), len(parts)))
    for state in states:
        chance = np.prod([chain.stationary()[own] for (chain, _), own in zip(random, state, strict=True)])
        short = lost[state] > 1e-6
        totals[0] += chance * lost[state].sum(axis=1) * step_hours
        totals[1] += chance * short.sum(axis=1) * step_hours
        totals[2] += chance * (short & ~np.roll(short, 1, axis=1)).sum(axis=1)
        for at, (chain, _) in enumerate(random):
            for move in chain.moves:
                if move.source == state[at]:
                    after = lost[(*state[:at], move.target, *state[at + 1 :])] > 1e-6
                    totals[2] += chance * move.rate_per_hour * step_hours * (after & ~short).sum(axis=1)
    return dict(zip(parts, (packed.levels.weights @ totals).T, strict=True))


def random_case(seed, capacity_offset_mw=0.0):
    draw = np.random.default_rng(seed)

    def sometimes(share, **keys):
        return keys if draw.random() < share else {}

    def outages():
        window = {"start_hour": 10 * int(draw.integers(3)), "hours": 10 * int(draw.integers(1, 3))}
        return {"mttf_hours": draw.uniform(50, 200), "mttr_hours": draw.uniform(10, 40)} | sometimes(
            0.2, maintenance=[window]
        )

    def tens(low, high):
        return 10.0 * int(draw.integers(low, high))

    profiles = {name: {"values": draw.choice([0, 0.5, 0.75, 1], 4), "step_hours": 10} for name in "pqr"}
    profiles["peaks"] = {"daily_peaks": [1, 0.7], "days": [1, 2], "exposure_days": 0.4, "low": 0.2}
    profiles["steps"] = {"levels": [1, 0.6], "probabilities": [0.3, 0.7]}
    generators = [
        {"name": f"G{at}", "bus": bus, "capacity_mw": tens(1, 8) + capacity_offset_mw * draw.random()}
        | outages()
        | sometimes(0.15, profile="r")
        for at, bus in enumerate("AABB" + draw.choice(["A", "B"]))
    ]
    generators.append({"name": "Wind", "bus": "B", "capacity_mw": 20, "profile": "r"})
    loads = [
        {"name": f"L{at}", "bus": bus, "peak_mw": tens(1, 7), "priority": int(draw.integers(2)) * (seed % 2)}
        | {"profile": str(draw.choice(["p", "q", "p", "q", "peaks", "steps"]))}
        for at, bus in enumerate("ABAB"[: draw.integers(1, 5)])
    ]
    lines = [
        {"name": "T1", "from_bus": "A", "to_bus": "B", "capacity_mw": tens(1, 5), "reverse_capacity_mw": tens(0, 5)}
        | outages()
        | sometimes(0.3, profile="q"),
        {"name": "T2", "from_bus": "B", "to_bus": "A"} | sometimes(0.8, capacity_mw=tens(0, 3)) | outages(),
    ]
    corridor = {"name": "I", "lines": ["T1"], "reversed_lines": ["T2"], "capacity_mw": 30, "reverse_capacity_mw": 15}
    storm = {"name": "C", "members": draw.choice(["G0", "G1", "G2", "T1"], 2, replace=False).tolist()} | outages()
    return mcrel.Case(
        generators=generators,
        loads=loads,
        lines=lines,
        buses=BUSES,
        profiles=profiles,
        **sometimes(0.3, interfaces=[corridor]),
        **sometimes(0.3, common_modes=[storm]),
        **sometimes(0.2, study={"load_uncertainty": 0.1}),
    )


def parts_of(result):
    return {"system": result.indices} | result.areas | result.loads


@pytest.mark.parametrize("seed", range(40))
def test_random_pairs_of_areas_equal_their_full_chain(seed):
    case = random_case(seed)
    result, truth = mcrel.solve(case), by_full_chain(case)
    assert result.method == "two-areas"
    for part, indices in parts_of(result).items():
        found = [indices[name].value for name in ("eens", "lole", "lolf")]
        assert found == pytest.approx(truth[part], rel=1e-8, abs=1e-9), part


@pytest.mark.parametrize("seed", range(8))
def test_bounds_hold_the_truth_where_capacities_are_rounded(seed, monkeypatch):
    monkeypatch.setattr(two_areas.TwoAreas, "_step_mw", lambda *_: 7.0)
    case = random_case(seed, capacity_offset_mw=9.0)
    result, truth = mcrel.solve(case), by_full_chain(case)
    assert result.eens.low < result.eens.high
    assert "Rounding" in result.notices[0]
    for part, indices in parts_of(result).items():
        for name, value in zip(("eens", "lole", "lolf"), truth[part], strict=True):
            assert indices[name].low - 1e-9 <= value <= indices[name].high + 1e-9, (part, name)


def test_dc_flow_which_splits_a_loss_differently_is_left_to_another_method():
    case = random_case(0)
    case = case.replace(lines=[line.given() | {"reactance_pu": 0.1} for line in case.lines])
    with pytest.raises(mcrel.CaseError, match="follow reactances"):
        mcrel.solve(case, method="two-areas")


def with_tie(name, capacity_mw):
    case = mcrel.load_case(name)
    return case.replace(lines=[case.lines[0].given() | {"capacity_mw": capacity_mw}])


@pytest.mark.parametrize(
    ("tie_mw", "correlated", "independent"),
    [
        (25, 9.00464e-4, 8.94798e-4),
        (125, 1.44838e-4, 1.19425e-4),
        (250, 5.90150e-5, 2.40163e-5),
        (625, 5.55797e-5, 1.67990e-5),
    ],
)
def test_table_9_2(tie_mw, correlated, independent):
    for name, unavailability in (("two-areas", correlated), ("two-areas-independent", independent)):
        assert mcrel.solve(with_tie(name, tie_mw)).areas["A"]["lolp"].value == pytest.approx(unavailability, rel=5e-6)


def test_without_the_tie_each_system_is_alone():
    alone = command_json("exact", "two-areas", "--without", "Tie")["areas"]["A"]
    assert alone["lolp"]["value"] == pytest.approx(1.640351e-3, rel=1e-6)
    assert 365 / alone["lolf"]["value"] == pytest.approx(291.553, abs=1e-3)


def two_rts_areas(**tie):
    units = mcrel.load_case("rts79").generators
    return mcrel.Case(
        generators=[unit.given() | {"name": bus + unit.name, "bus": bus} for bus in "AB" for unit in units],
        loads=[{"name": f"Load {bus}", "bus": bus, "peak_mw": 2850, "profile": "ieee-rts"} for bus in "AB"],
        lines=[{"name": "Tie", "from_bus": "A", "to_bus": "B", **tie}],
        buses=BUSES,
    )


def test_rts_areas_without_help_are_rts79_and_without_a_limit_one_copper_plate():
    apart = mcrel.solve(two_rts_areas(capacity_mw=0).without("Load B")).indices
    assert [apart[name].value for name in ("eens", "lole", "lolf", "lole_daily_peak")] == pytest.approx(
        [1176.298, 9.394175, 2.019675, 1.368863]
    )
    case = two_rts_areas().with_profile("ieee-rts-15-step")
    joined, plate = mcrel.solve(case), mcrel.solve(case.with_study(network="copper-plate"))
    for name in ("eens", "lole", "lolf"):
        assert joined.indices[name].value == pytest.approx(plate.indices[name].value, rel=1e-8)


def test_the_simulation_agrees_with_ties_in_weather_and_two_weather_years():
    case = random_case(3)
    years = {"by_weather_year": {"wet": {"values": [1, 0.5, 0.5, 1], "step_hours": 10}, "dry": case.profiles["q"]}}
    case = case.replace(
        lines=[line.given() | {"adverse_failure_fraction": 0.9} for line in case.lines],
        loads=[{"name": bus * 2, "bus": bus, "peak_mw": 80, "profile": "years"} for bus in "AB"],
        profiles={**case.profiles, "years": years},
        weather={"normal_hours": 100, "adverse_hours": 10},
        weather_years=[{"name": "wet", "weight": 3}, {"name": "dry"}],
    )
    exact, simulated = mcrel.solve(case), parts_of(mcrel.simulate(case, years=300_000, jobs=1))
    assert exact.method == "two-areas"
    for part, indices in parts_of(exact).items():
        for name in ("eens", "lole", "lolf"):
            assert_agrees(simulated[part][name], indices[name].value)


def test_the_stepped_clock_leaves_the_frequency_open_and_says_so():
    case = mcrel.load_case("two-areas")
    stepped = mcrel.solve(case.with_study(clock="stepped"))
    assert stepped.lole.value == pytest.approx(mcrel.solve(case).lole.value)
    assert stepped.lolf.value is None
    assert "no lolf" in stepped.notices[0]


def test_a_loss_that_never_ends_has_no_duration():
    unit = {"capacity_mw": 35.5, "count": 3, "mttf_hours": 60, "mttr_hours": 15}
    case = mcrel.Case(
        generators=[{"name": f"G{bus}", "bus": bus, **unit} for bus in "ab"],
        loads=[{"name": "D", "bus": "a", "peak_mw": 500}],
        lines=[{"name": "Tie", "from_bus": "a", "to_bus": "b", "capacity_mw": 25}],
    )
    result = mcrel.solve(case)
    assert (result.method, result.lolf.value, result.lold.value) == ("two-areas", 0, None)
