import pytest
from support import assert_agrees, command, command_json

import mcrel
from mcrel.results.base import Interrupted

UNIT = {"capacity_mw": 100, "failure_rate_per_year": 10, "mttr_hours": 87.6}  # down 1/11 of the time


def town(*names, **sections):
    return mcrel.Case(
        generators=[UNIT | {"name": name} for name in names], loads=[{"name": "T", "peak_mw": 80}], **sections
    )


def test_difference_and_verdict():
    result = mcrel.compare(
        {"two": town("A", "B"), "one": town("A"), "three": town("A", "B", "C")}, years=70_000, jobs=1
    )
    assert [(each.label, each.verdict) for each in result.differences] == [("one", "worse"), ("three", "better")]
    assert_agrees(result.differences[0].indices["eens"], 80 * 8760 * (1 / 11 - 1 / 11**2))
    assert_agrees(result.differences[1].loads["T"]["lole"], 8760 * (1 / 11**3 - 1 / 11**2))
    assert list(result.to_frame()["verdict"]) == ["worse", "better"]
    assert result.charts()["eens"].curves[1].y == [result.differences[1].indices["eens"].value]


def test_pairing_narrows_the_interval():
    result = mcrel.compare(town("A", "B"), town("A", "B").with_peak(81), years=2000, jobs=1)
    assert result.differences[0].indices["eens"].stderr < result.cases[0].indices["eens"].stderr / 50


def test_equally_good_cases_are_rarely_told_apart():
    verdicts = [
        mcrel.compare(town("A", "B"), town("A", "C"), years=300, seed=seed, jobs=1).differences[0].verdict
        for seed in range(200)
    ]
    assert 178 <= verdicts.count("cannot tell yet") <= 198  # 190 ± 3.1 are expected


def test_identical_cases_and_unpaired_ones_are_named():
    result = mcrel.compare([town("A"), town("A"), town("Z")], years=100, jobs=1)
    assert result.differences[0].verdict == "no difference"
    assert any("case 3 shares no component" in notice for notice in result.notices)


def test_removing_the_only_line_parts_the_buses():
    case = mcrel.Case(
        generators=[{"name": "G", "bus": "a", "capacity_mw": 100}],
        loads=[{"name": "T", "bus": "b", "peak_mw": 80}],
        lines=[{"name": "Tie", "from_bus": "a", "to_bus": "b"}],
    )
    gap = mcrel.compare(case, case.without("Tie"), jobs=1).differences[0].indices["eens"]
    assert (gap.value, gap.stderr) == (80 * 8760, 0)


def test_unequal_periods_are_refused():
    with pytest.raises(mcrel.CaseError, match="period of 24 h, but case 1 has 8760 h"):
        mcrel.compare(town("A"), town("A", study={"period_hours": 24}))


def test_ctrl_c_gives_what_was_reached():
    def interrupt(reached, share_done):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        mcrel.compare(town("A"), town("A", "B"), years=10**7, jobs=1, progress=interrupt)
    assert stopped.value.result.differences[0].verdict == "better"


def test_options_make_the_variant_of_a_single_case():
    sampling = ("--years", 2000, "--jobs", 1)
    by_option = command_json("compare", "rbts", "--peak-mw", 200, *sampling)
    by_variant = command_json("compare", "rbts", "--variant", "peak_mw=200", *sampling)
    assert by_option["differences"][0]["indices"] == by_variant["differences"][0]["indices"]
    assert by_option["differences"][0]["verdict"] == "worse"
    on_all = command_json("compare", "rbts", "--peak-mw", 200, "--variant", "peak_mw=185", *sampling)
    assert on_all["cases"][0]["indices"] == by_option["cases"][1]["indices"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rbts"], "two or more cases"),
        (["rbts", "three-circuits"], "period of 8760 h"),
        (["rbts", "--variant", "peak_mw"], "KEY=VALUE"),
        (["rbts", "rbts", "--order", "2"], "only to an exact"),
        (["rbts", "rbts", "--exact", "--years", "2"], "only to a simulation"),
    ],
)
def test_bad_input(arguments, message):
    done = command("compare", *arguments)
    assert done.exit_code == 2 and message in done.stderr


def test_exact_difference_and_its_bounds():
    (whole,) = command_json("compare", "three-circuits", "--without", "L3", "--exact")["differences"]
    assert (whole["verdict"], whole["indices"]["eens"]["value"]) == ("better", pytest.approx(178.78 - 207.01, abs=0.01))
    (cut,) = command_json("compare", "three-circuits", "--without", "L3", "--exact", "--order", 0)["differences"]
    assert cut["indices"]["eens"]["low"] < whole["indices"]["eens"]["value"] < cut["indices"]["eens"]["high"]
    assert cut["verdict"] == "cannot tell yet"


def test_cases_with_different_steps_say_so():
    cases = {"hourly": town("A"), "same": town("B"), "finer": town("A", study={"step_hours": 0.5})}
    told = [notice for notice in mcrel.compare(cases, exact=True).warnings if "steps of" in notice]
    assert [notice.split(". ")[0] for notice in told] == ["finer has steps of 0.5 h, but the base has steps of 1 h"]
