import pytest

import mcrel

LINE = {"failure_rate_per_year": 0.45, "repair_rate_per_year": 325}
BREAKER = {"failure_rate_per_year": 0.03, "repair_rate_per_year": 95, "switching_hours": 1}
UNEQUAL = [
    {"failure_rate_per_year": rate, "mttr_hours": hours} for rate, hours in [(0.3, 40), (2, 10), (5, 90), (1, 200)]
]


def figure_3(lines, breaker, load_mw=1150):
    ends = {side: [f"{side}{number}" for number in range(len(lines))] for side in "ab"}
    return mcrel.Case(
        generators=[{"name": "Source", "bus": "A-bus", "capacity_mw": 1200 * len(lines)}],
        loads=[{"name": "Demand", "bus": "B-bus", "peak_mw": load_mw}],
        lines=[
            {"name": f"L{number}", "from_bus": f"a{number}", "to_bus": f"b{number}", "capacity_mw": 1200, **line}
            for number, line in enumerate(lines)
        ],
        breakers=[
            row for side in "ab" for row in mcrel.substation("single-bus", ends[side], name=side.upper(), **breaker)
        ],
    )


def test_equation_11_gives_the_published_threshold():
    assert round(mcrel.parallel_threshold_mw(capacity_mw=1200, lines=[LINE] * 3, breaker=BREAKER), 2) == 1204.77


@pytest.mark.parametrize("lines", [UNEQUAL[:3], UNEQUAL[:0:-1], UNEQUAL])
def test_equation_11_is_the_first_order_threshold_for_unequal_lines(lines):
    last = f"L{len(lines) - 1}"
    found = mcrel.coherence(figure_3(lines, BREAKER), component=last, exact=True, order=1, remainder="total-loss")
    threshold_mw = mcrel.parallel_threshold_mw(capacity_mw=1200, lines=lines, breaker=BREAKER)
    assert found[last].threshold_load_mw.value == pytest.approx(threshold_mw, rel=1e-9)


@pytest.mark.parametrize(("unavailability", "expected"), [(0.01, True), (0.33, True), (0.335, False)])
def test_equation_12_turns_where_first_order_eens_does(unavailability, expected):
    lines = [*UNEQUAL[:2], {"forced_outage_rate": unavailability, "mttr_hours": 50}]
    case = figure_3(lines, BREAKER, 1000)
    with_it, without = (mcrel.solve(each, order=1).eens.value for each in (case, case.without("L2")))
    assert mcrel.parallel_non_coherent(lines=lines, breaker=BREAKER) == (without <= with_it) == expected


def test_bad_outage_data_are_named():
    with pytest.raises(mcrel.CaseError) as caught:
        mcrel.parallel_non_coherent(lines=[LINE, {"failure_rate_per_year": 1}], breaker={"mttr": 3})
    assert [fault.place for fault in caught.value.faults] == ["", "lines[2]", "breaker"]
