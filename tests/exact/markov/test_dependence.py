"""Weather, common modes and cut sets."""

import numpy as np
import pytest
from random_networks import random_network
from support import command_json

import mcrel
from mcrel.exact.enumeration import cut_sets
from mcrel.exact.enumeration import method as enumeration
from mcrel.exact.markov import stationary as markov

ENDS = {"generators": [{"name": "G", "bus": "s", "capacity_mw": 2}], "loads": [{"name": "D", "bus": "t", "peak_mw": 1}]}
WEATHER = {"normal_hours": 200, "adverse_hours": 1.5}


def bridge(repair_hours, fraction):
    outages = {"failure_rate_per_year": 0.5, "mttr_hours": repair_hours, "adverse_failure_fraction": fraction}
    ends = enumerate(("sa", "sb", "at", "bt", "ab"), 1)
    lines = [{"name": str(number), "from_bus": start, "to_bus": end, **outages} for number, (start, end) in ends]
    return mcrel.Case(lines=lines, weather=WEATHER, **ENDS)


@pytest.mark.parametrize(
    ("repair_hours", "fraction", "markov_row", "cut_set_row"),
    [
        (5, 0.2, (3.4996e-7, 1.2275e-3), (3.4996e-7, 1.2275e-3)),
        (5, 0.8, (3.3144e-6, 1.1674e-2), (3.3157e-6, 1.1684e-2)),
        (10, 0.2, (1.0736e-6, 1.8830e-3), (1.0736e-6, 1.8831e-3)),
        (10, 0.8, (7.7573e-6, 1.3678e-2), (7.7633e-6, 1.3695e-2)),
    ],
)
def test_table_9_4(repair_hours, fraction, markov_row, cut_set_row):
    whole, cuts = mcrel.solve(bridge(repair_hours, fraction)), mcrel.cut_sets(bridge(repair_hours, fraction))
    assert (whole.method, cuts.method) == ("markov-chain", "markov-cut-sets")
    assert (whole.lolp.value, whole.lolf.value) == pytest.approx(markov_row, rel=2e-4)
    assert (cuts.lolp.value, cuts.lolf.value) == pytest.approx(cut_set_row, rel=2e-4)
    assert sorted("".join(each.outages) for each in cuts.cut_sets) == ["12", "145", "235", "34"]
    assert cuts.lolp.low < whole.lolp.value < cuts.lolp.high
    assert cuts.lolf.low < whole.lolf.value < cuts.lolf.high


def ladder(rungs):
    rng = np.random.default_rng(rungs)
    rails = [["s", *(f"{side}{at}" for at in range(rungs)), "t"] for side in "ab"]
    ends = [(rail[at], rail[at + 1]) for rail in rails for at in range(rungs + 1)] + list(zip(*rails, strict=True))[
        1:-1
    ]
    lines = [
        {"name": f"{start}-{end}", "from_bus": start, "to_bus": end, "adverse_failure_fraction": 0.4}
        | {"failure_rate_per_year": rng.uniform(2, 10), "mttr_hours": rng.uniform(2, 30)}
        for start, end in ends
    ]
    return mcrel.Case(lines=lines, weather=WEATHER, **ENDS)


def test_iteration_gives_what_elimination_gives(monkeypatch):
    eliminated = mcrel.state_probabilities(ladder(2))
    monkeypatch.setattr(markov, "_LARGEST_DIRECT", 16)
    assert len(eliminated) == 2**8
    assert mcrel.state_probabilities(ladder(2)) == pytest.approx(eliminated, rel=1e-6, abs=1e-18)


def test_a_truncated_chain_is_narrowed_by_cut_sets(monkeypatch):
    truth = mcrel.solve(ladder(3))
    for name in ("SMALL_SPACE", "_MOST_IN_WEATHER"):
        monkeypatch.setattr(enumeration, name, 100)
    cut, plain = mcrel.solve(ladder(3)), mcrel.solve(ladder(3), remainder="drop")
    for index in ("eens", "lole", "lolf"):
        narrow, wide = cut.indices[index], plain.indices[index]
        assert wide.low < narrow.low <= truth.indices[index].value <= narrow.high < wide.high


def test_fifty_lines_in_weather():
    cuts = mcrel.cut_sets(ladder(16), order=3)
    assert [len(each.outages) for each in cuts.cut_sets].count(2) == 17  # the two rails of each bay
    assert len(cuts.cut_sets) == 17 + 2 * 16  # and a zigzag through each rung, either way
    assert [each.probability for each in cuts.cut_sets] == sorted(
        (each.probability for each in cuts.cut_sets), reverse=True
    )
    simulated = mcrel.simulate(ladder(16), precision=0.01, jobs=1).lole
    assert cuts.lole.low - 4 * simulated.stderr < simulated.value < cuts.lole.value + 4 * simulated.stderr


@pytest.mark.parametrize("seed", range(24))
def test_cut_set_bounds_hold_without_coherence(seed, monkeypatch):
    data = random_network(seed)
    for row in (row for rows in data.values() if isinstance(rows, list) for row in rows):
        row.pop("profile", None), row.pop("maintenance", None)
        if "mttf_hours" in row:
            row["mttf_hours"] *= 20
    case = mcrel.Case(**data | {"study": {}})
    monkeypatch.setattr(cut_sets, "_PAIRED", (120, 2)[seed % 3 == 0])
    truth = mcrel.solve(case)
    for order in (0, 1, 2, None):
        cuts = mcrel.cut_sets(case, order=order)
        for index in ("lolp", "lolf"):
            assert cuts.indices[index].low - 1e-10 <= truth.indices[index].value <= cuts.indices[index].high + 1e-10


def test_cut_sets_command_ranks_the_switching_breakers_first():
    printed = command_json("exact", "three-circuits", "--cut-sets", "--order", 3)
    assert {each["outages"][0] for each in printed["cut_sets"][:6]} == {
        f"{end}{at} (switching)" for end in "AB" for at in "123"
    }
    assert printed["cut_sets"][6]["outages"] == ["L1", "L2", "L3"]
    assert printed["cut_sets"][6]["probability"] == pytest.approx((0.45 / 325.45) ** 3)


def rates(failures, repairs):
    return {"failure_rate_per_year": failures, "repair_rate_per_year": repairs}


def tower(model, load_mw=1):
    lines = [
        {"name": name, "from_bus": "s", "to_bus": "t", "capacity_mw": 1} | rates(rate, 1000)
        for name, rate in (("1", 0.1), ("2", 0.2))
    ]
    mode = {"name": "c", "members": ["1", "2"], "model": model} | rates(0.01, 3000)
    return mcrel.Case(lines=lines, common_modes=[mode], **ENDS).with_peak(load_mw)


def test_the_state_probabilities_of_qiu():
    traditional, individual = (mcrel.state_probabilities(tower(model)) for model in ("traditional", "individual"))
    published = [9.996967386620044e-1, 9.996967386620045e-5, 1.999393477324009e-4, 3.332322462206681e-6]
    assert [traditional[key] for key in ((), ("1",), ("2",), ("c",))] == pytest.approx(published, rel=1e-12)
    assert len(traditional) == 5
    assert individual[()] == pytest.approx(9.996967376625443e-1, rel=1e-12)
    overlapping = sum(share for outages, share in individual.items() if "c" in outages and len(outages) > 1)
    assert overlapping == pytest.approx(9.997633841117217e-10, rel=1e-10)


def test_the_capacity_model_equals_the_individual_one():
    first, second = (mcrel.CapacityModel.two_state(1, **rates(rate, 1000)) for rate in (0.1, 0.2))
    model = first.parallel(second).with_common_mode(**rates(0.01, 3000))
    published = [0, 3.353316157012511e-6, 3.032623374557758e-4, 1]
    assert model.cumulative_probability([-1, 0, 1, 2]) == pytest.approx(published, rel=1e-10)
    frequencies = [mcrel.solve(tower("individual", load_mw)).lolf.value for load_mw in (1, 2)]
    assert model.cumulative_frequency_per_year([0, 1, 2]) == pytest.approx([*frequencies, 0], rel=1e-9)
    with pytest.raises(mcrel.CaseError, match="negative"):
        mcrel.CapacityModel.two_state(1, **rates(-1, 10))
