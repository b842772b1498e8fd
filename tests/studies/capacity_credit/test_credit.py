import numpy as np
import pytest
from support import command, command_json

import mcrel
from mcrel.results.base import Interrupted

RTS = mcrel.load_case("rts79")
UNIT = {"capacity_mw": 100, "failure_rate_per_year": 10, "mttr_hours": 87.6}  # down 1/11 of the time
DOWN = 1 / 11
METHODS = [{"exact": True}, {"precision": 0.005, "jobs": 1}]


def town(*units, peak_mw=80, **sections):
    rows = [UNIT | {"name": name} | unit for name, unit in zip("ABCD", units, strict=False)]
    return mcrel.Case(generators=rows, loads=[{"name": "T", "peak_mw": peak_mw}], **sections)


def with_firm(case, capacity_mw):
    return case.replace(generators=[*case.generators, {"name": "Firm", "capacity_mw": capacity_mw}])


def assert_within_noise(estimate, truth):
    assert abs(estimate.value - truth) <= max(4 * estimate.stderr, 1e-3)
    assert estimate.stderr <= 0.005 * abs(truth)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metric", ["eens", "lole"])
@pytest.mark.parametrize("case", [RTS, RTS.with_study(load_uncertainty=0.03), town({"count": 3}, peak_mw=230)])
def test_a_perfect_unit_is_worth_its_rating(case, metric, method):
    result = mcrel.credit(with_firm(case, 100), "Firm", metric=metric, **method)
    assert (result.elcc_mw.value, result.efc_mw.value) == pytest.approx((100, 100), abs=1e-6)
    assert result.converged


@pytest.mark.parametrize("method", METHODS)
def test_credits_match_the_closed_form(method):
    """Without B, 80 MW are lost 1/11 of the time. With it and x more, x − 20 MW are lost while one unit is down."""
    result = mcrel.credit(town({}, {}), "B", **method)
    one_down = 2 * DOWN * (1 - DOWN)
    assert_within_noise(result.elcc_mw, (80 * DOWN - 80 * DOWN**2 + 20 * one_down) / (DOWN**2 + one_down))
    assert_within_noise(result.efc_mw, 80 * (1 - DOWN))
    assert result.charts()["efc_mw"].x_marks == {"efc_mw": result.efc_mw.value}


@pytest.mark.parametrize("metric", ["eens", "lole"])
def test_simulation_agrees_with_the_exact_solver_on_the_rts(metric):
    exact = mcrel.credit(RTS, "U155_B15_1", metric=metric, exact=True)
    simulated = mcrel.credit(RTS, "U155_B15_1", metric=metric, precision=0.0045, jobs=1)
    assert_within_noise(simulated.elcc_mw, exact.elcc_mw.value)
    assert_within_noise(simulated.efc_mw, exact.efc_mw.value)
    without = RTS.without("U155_B15_1")
    more_load = RTS.replace(loads=[*RTS.loads, {"name": "More", "peak_mw": exact.elcc_mw.value}])
    for one, other in ((more_load, without), (with_firm(without, exact.efc_mw.value), RTS)):
        assert mcrel.solve(one).indices[metric].value == pytest.approx(mcrel.solve(other).indices[metric].value, 2e-3)


@pytest.mark.slow
def test_intervals_cover():
    days = {"values": np.linspace(0.5, 1, 73), "step_hours": 24}
    case = town({"count": 3}, {"capacity_mw": 70}, profiles={"p": days}, peak_mw=260).with_profile("p")

    def answers(**method):
        credit, standard = mcrel.credit(case, "B", **method), mcrel.standard(case, lole=50, **method)
        return credit.elcc_mw, credit.efc_mw, standard.peak_mw, standard.firm_capacity_mw

    truths, covered = answers(exact=True), np.zeros(4)
    for seed in range(100):
        found = answers(years=300, seed=seed, jobs=1)
        covered += [
            each.low <= truth.high and truth.low <= each.high for each, truth in zip(found, truths, strict=True)
        ]
    assert covered.min() >= 88 and covered.sum() >= 364  # three standard errors below 95 %


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_stretch_is_the_interval(method):
    """B's 10 MW change no hour of loss, and nor does any block from −70 to 20 MW."""
    result = mcrel.credit(town({}, {"capacity_mw": 10}), "B", metric="lole", **method)
    assert result.elcc_mw.value == pytest.approx(10 * (1 - DOWN), rel=0.03)
    assert (result.elcc_mw.low, result.elcc_mw.high) == pytest.approx((-70, 20), abs=4)
    assert "flat" in result.notices[-1] and (result.years or 0) < 100_000


def test_a_battery_is_worth_less_the_shorter_it_lasts():
    def elcc_mw(energy_mwh):
        case = town({"mttr_hours": 10}, storage=[{"name": "S", "power_mw": 30, "energy_mwh": energy_mwh}], peak_mw=50)
        return mcrel.credit(case, "S", precision=0.004, jobs=1).efc_mw

    assert_within_noise(elcc_mw(150), 30 * (1 - np.exp(-5 / 10)))  # it covers the first 5 h of each outage
    assert elcc_mw(1e6).value == pytest.approx(30)


def test_a_steady_risk_without_it_does_not_end_the_search():
    """Without A, 30 MW are short in every hour of every year."""
    result = mcrel.credit(with_firm(town({}), 50), "A", precision=0.0005, jobs=1)
    assert result.converged and result.efc_mw.stderr <= 0.0005 * result.efc_mw.value
    assert_within_noise(result.efc_mw, 30 * (1 - DOWN))
    assert_within_noise(result.elcc_mw, 100 * (1 - DOWN))


def test_a_line_and_where_the_block_goes():
    case = mcrel.Case(
        generators=[{"name": "G", "bus": "a", "capacity_mw": 500}],
        loads=[{"name": "A", "bus": "a", "peak_mw": 240}, {"name": "B", "bus": "b", "peak_mw": 80}],
        lines=[UNIT | {"name": "Tie", "from_bus": "a", "to_bus": "b"}],
    )
    at_b = mcrel.credit(case, "Tie", bus="b", exact=True)
    assert at_b.efc_mw.value == pytest.approx(80 * (1 - DOWN), abs=1e-3)
    assert mcrel.credit(case, "Tie", exact=True).efc_mw.value == pytest.approx(4 * at_b.efc_mw.value, abs=5e-3)
    at_a = mcrel.credit(case, "Tie", bus="a", exact=True)
    assert at_a.efc_mw.value is None and "There is no efc_mw" in at_a.notices[0]


def test_a_non_coherent_line_has_a_negative_credit():
    indices = command_json("credit", "three-circuits", "--component", "L3", "--exact")["indices"]
    assert indices["efc_mw"]["value"] == pytest.approx(1150 - 1200.58, abs=0.01) and indices["elcc_mw"]["high"] < 0


def test_a_group_by_names_or_by_kind():
    by_kind = mcrel.credit(RTS, "nuclear", exact=True)
    assert by_kind.indices == mcrel.credit(RTS, "U400_B18_1, U400_B21_1", exact=True).indices
    assert by_kind.indices == mcrel.credit(RTS, np.array(by_kind.components), exact=True).indices
    assert by_kind.capacity_mw == 800


def test_same_bits_for_any_jobs():
    one, three = (mcrel.credit(town({}, {}), "B", years=9000, jobs=jobs) for jobs in (1, 3))
    assert one.indices == three.indices


def test_ctrl_c_gives_the_last_round():
    def interrupt(reached, share_done):
        if reached.years > 5000:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        mcrel.credit(town({}, {}), "B", precision=1e-4, jobs=1, progress=interrupt)
    assert stopped.value.result.years <= 5000 and stopped.value.result.efc_mw.value == pytest.approx(72.7, abs=2)


@pytest.mark.parametrize("method", [{"exact": True}, {"years": 100, "jobs": 1}])
def test_no_risk_gives_no_credit(method):
    with pytest.raises(mcrel.CaseError, match="no load is lost"):
        mcrel.credit(with_firm(town({}), 90), "A", **method)


def test_the_standard_is_just_met():
    exact = mcrel.standard(RTS, lole=2.4, exact=True)
    peak_mw, firm_mw = exact.peak_mw.value, exact.firm_capacity_mw.value
    assert mcrel.solve(RTS.with_peak(peak_mw)).lole.value <= 2.4 < mcrel.solve(RTS.with_peak(peak_mw + 0.01)).lole.value
    assert (
        mcrel.solve(with_firm(RTS, firm_mw)).lole.value <= 2.4 < mcrel.solve(with_firm(RTS, firm_mw - 0.01)).lole.value
    )
    simulated = mcrel.standard(RTS, lole=2.4, precision=0.025, jobs=1)
    assert abs(simulated.peak_mw.value - peak_mw) <= 4 * simulated.peak_mw.stderr < 20
    assert abs(simulated.firm_capacity_mw.value - firm_mw) <= 4 * simulated.firm_capacity_mw.stderr < 20


@pytest.mark.parametrize("method", METHODS)
def test_a_standard_at_a_jump_and_with_room_to_spare(method):
    result = mcrel.standard(town({"count": 2}), lole=200, **method)  # 72 h up to 100 MW, and 1520 h above
    assert (result.peak_mw.value, result.firm_capacity_mw.value) == pytest.approx((100, -20), abs=1e-3)
    assert result.peak_mw.value <= 100 + 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["credit", "rts79"], "component: is missing"),
        (["credit", "rts79", "--component", "U400,Demand"], "2 problems"),
        (["credit", "rts79", "--component", "hydro", "--metric", "lolf"], "need not rise"),
        (["credit", "rts79", "--component", "hydro", "--bus", "x"], "is not a bus"),
        (["standard", "rts79"], "one target"),
        (["standard", "rts79", "--lole", "9000"], "below the whole period"),
        (["standard", "rts79", "--eens", "nan"], "is not a target"),
        (["standard", "rts79", "--loss-days", "0.1", "--exact"], "no exact solution"),
    ],
)
def test_bad_input(arguments, message):
    done = command(*arguments)
    assert done.exit_code == 2 and message in done.stderr


def test_a_group_is_named_by_its_kind_and_its_credit_is_given_in_per_cent():
    result = mcrel.credit(mcrel.load_case("rbts"), "hydro", exact=True)
    assert result.elcc_share.value == pytest.approx(result.elcc_mw.value / 130)
    assert result.headline().startswith(f"hydro (130 MW): by EENS, the ELCC is {100 * result.elcc_share.value:.1f} %")


def test_a_hint_offers_every_kind_that_matches():
    units = [{"name": kind, "kind": f"Solar {kind}", "capacity_mw": 5} for kind in ("PV", "RTPV")]
    with pytest.raises(mcrel.CaseError, match=r"'Solar PV', 'Solar RTPV'"):
        mcrel.credit(mcrel.load_case("rbts").add(generators=units), "solar")
