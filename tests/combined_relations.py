"""Relations that every case must satisfy, and that need no known answer.

Each takes the keys of a case and a folder. It raises `CaseError` if its study refuses the case.
"""

import math

import pytest
from combined_cases import HOURS, scaled_keys

import mcrel
from mcrel.model.outages import Fallible

YEARS = 64
RUN = {"years": YEARS, "jobs": 1}
ADDITIVE = ("eens", "lole", "lolf")


def values(result, names=ADDITIVE):
    indices = getattr(result, "indices", result)
    return {name: indices[name].value for name in names if name in indices}


def close(expected, relative=1e-6):
    return pytest.approx(expected, rel=relative, abs=1e-7)


def assert_same_bits(result, expected):
    may_differ = ("compute_seconds", "notices", "warnings", "convergence", "diagnostics")
    found = result.to_dict()
    assert [key for key, value in expected.to_dict().items() if key not in may_differ and found[key] != value] == []


def assert_within_errors(first, second):
    """Where few samples had a loss, the interval says more than the standard error."""
    errors = [(each.high - each.low) / 4 if each.high is not None else math.inf for each in (first, second)]
    assert abs(first.value - second.value) <= 5 * math.hypot(*errors) + 1e-7, (first, second)


def with_nothing(case):
    """Add a component of 0 MW to each table whose kernels the case needs already."""
    place = {"bus": "middle", "kind": "nothing"}
    # Any outage ranks the stores anew, which can change the order of several within a step.
    is_order_fixed = len(case.energy_limited) < 2 or case.study.clock == "stepped"
    outages = {"mttf_hours": 50, "mttr_hours": 5} if is_order_fixed else {}
    rows = {"generators": [{"name": "no unit", "capacity_mw": 0, **outages, **place}]}
    if case.storage or case.demand_response or case.emergency_steps:
        rows["storage"] = [{"name": "no store", "power_mw": 0, "energy_mwh": 0, **place}]
        rows["demand_response"] = [{"name": "no shift", "power_mw": 0, "energy_mwh": 0, "payback_hours": 2, **place}]
        rows["emergency_steps"] = [{"name": "no step", "power_mw": 0, "max_hours_per_call": 1, **place}]
    return case.add(**rows)


def parts_add_up(keys, folder):
    case = mcrel.Case(**keys)
    result = mcrel.simulate(case, **RUN, per_year=True)
    assert result.to_text()
    partitions = {"loads": result.loads, "areas": result.areas, "by_cause": result.by_cause}
    if result.by_month:
        partitions["by_month"] = result.by_month.system
        assert sum(month["lole"].value for month in result.by_month.system.values()) == close(result.lole.value)
    for name, parts in partitions.items():
        if parts:
            assert sum(part["eens"].value for part in parts.values()) == close(result.eens.value), name
            assert max(part["lole"].value for part in parts.values()) <= result.lole.value + 1e-7, name
    if result.weather_years:
        weights = {year.name: year.weight for year in case.weather_years}
        weighted = sum(weights[name] * part["eens"].value for name, part in result.weather_years.items())
        assert weighted / sum(weights.values()) == close(result.eens.value)
    if result.by_step:
        assert sum(result.by_step.eens_mwh) == close(result.eens.value)
    if result.by_month_and_hour:
        assert sum(map(sum, result.by_month_and_hour.system.eens_mwh)) == close(result.eens.value)


def replay_is_that_year(keys, folder):
    case = mcrel.Case(**keys)
    result = mcrel.simulate(case, **RUN, per_year=True)
    by_size = sorted(range(result.years), key=result.per_year["eens"].__getitem__)
    for year in (by_size[-1], by_size[len(by_size) // 2]):
        replay = mcrel.replay(case, year=year)
        assert replay.to_text()
        assert {name: replay.totals[name] for name in ADDITIVE} == close(
            {n: result.per_year[n][year] for n in ADDITIVE}
        )
        lost_mwh = [
            (loss.end_hour - loss.start_hour) * loss.curtailed_mw * loss.level_probability for loss in replay.losses
        ]
        assert sum(lost_mwh) == close(replay.totals["eens"])


def nothing_changes_nothing(keys, folder):
    case = mcrel.Case(**keys)
    expected = values(mcrel.simulate(case, **RUN))
    assert values(mcrel.simulate(with_nothing(case), **RUN)) == close(expected)
    comparison = mcrel.compare(case, with_nothing(case), **RUN)
    assert values(comparison.cases[0]) == close(expected)
    assert values(comparison.differences[0]) == close(dict.fromkeys(ADDITIVE, 0))


def nothing_earns_no_credit(keys, folder):
    credit = mcrel.credit(with_nothing(mcrel.Case(**keys)), "nothing", **RUN)
    assert values(credit, ("elcc_mw", "efc_mw")) == pytest.approx({"elcc_mw": 0, "efc_mw": 0}, abs=1e-3)


def scaling_scales_only_energy(keys, folder):
    names = (*ADDITIVE, "loss_days", "saifi", "saidi", "neens")
    small, large = (values(mcrel.simulate(mcrel.Case(**each), **RUN), names) for each in (keys, scaled_keys(keys, 100)))
    assert large == close(small | {"eens": 100 * small["eens"]}, 1e-5)


def endless_store_is_a_generator(keys, folder):
    case = mcrel.Case(**keys)
    if any(line.name == "tie" for line in case.lines):  # A tie does not count on stores to make room.
        case = case.without("tie")
    source = {"name": "source", "bus": "south", "mttf_hours": 100, "mttr_hours": 10}
    as_store = case.add(storage=[{**source, "power_mw": 12, "energy_mwh": 1e5, "charge_power_mw": 0}])
    as_unit = case.add(generators=[{**source, "capacity_mw": 12}])
    store, unit = mcrel.compare(as_store, as_unit, **RUN).cases
    assert values(store) == close(values(unit))


def conversion_keeps_the_bits(keys, folder):
    case = mcrel.Case(**keys)
    reloaded = mcrel.load_case(mcrel.convert(case, folder / "converted"))
    assert_same_bits(mcrel.simulate(reloaded, **RUN), mcrel.simulate(case, **RUN))


def conversion_keeps_what_a_variant_inherits(keys, folder):
    variant = mcrel.Case(**keys).update("unit0", maintenance_days_per_year=1).without("wind", "unit2")
    reloaded = mcrel.load_case(mcrel.convert(variant, folder / "converted"))
    assert values(mcrel.simulate(reloaded, **RUN)) == values(mcrel.simulate(variant, **RUN))


def jobs_and_resuming_keep_the_bits(keys, folder):
    case = mcrel.Case(**keys)
    whole = mcrel.simulate(case, **RUN, causes=True)
    assert_same_bits(mcrel.simulate(case, years=YEARS, jobs=2, batch_years=16, causes=True), whole)
    mcrel.simulate(case, years=YEARS // 2, jobs=1, causes=True, out=folder / "out")
    assert_same_bits(mcrel.simulate(case, **RUN, out=folder / "out", resume=True), whole)
    assert_same_bits(mcrel.load_result(folder / "out"), whole)


def sweep_is_the_runs(keys, folder):
    case = mcrel.Case(**keys)
    sweep = mcrel.sweep(case, "peak_mw", [1, 1.1], scale=True, **RUN, as_frame=False)
    assert values(sweep.points[0]) == close(values(mcrel.simulate(case, **RUN)))
    assert values(sweep.points[1]) == close(values(mcrel.simulate(case.with_peak(1.1 * case.peak_mw), **RUN)))


def sweep_of_a_rating_is_its_update(keys, folder):
    case = mcrel.Case(**keys).update(["unit0", "unit2"], maintenance_days_per_year=1)
    capacity_mw = 0.3 * keys["generators"][0]["capacity_mw"]
    sweep = mcrel.sweep(case, "unit0.capacity_mw", [capacity_mw], **RUN, as_frame=False)
    assert values(sweep.points[0]) == close(
        values(mcrel.simulate(case.update("unit0", capacity_mw=capacity_mw), **RUN))
    )


def standard_of_the_present_risk_is_the_present_load(keys, folder):
    case = mcrel.Case(**keys)
    found = mcrel.standard(case, eens=mcrel.simulate(case, **RUN).eens.value, **RUN)
    assert found.peak_mw.value == pytest.approx(case.peak_mw, abs=found.peak_mw.stderr / 2)
    assert found.firm_capacity_mw.value == pytest.approx(0, abs=found.firm_capacity_mw.stderr / 2)


def firm_capacity_is_accredited_in_full(keys, folder):
    case = mcrel.Case(**keys).add(generators=[{"name": "firm", "kind": "firm", "bus": "south", "capacity_mw": 5}])
    accredited = mcrel.accredit(case, bus="south", **RUN)
    assert accredited.to_text()
    assert accredited.eens.value == close(mcrel.simulate(case, **RUN).eens.value)
    firm = next(each for each in accredited.classes if each.kind == "firm")
    assert firm.indices["marginal_elcc"].value == pytest.approx(1, abs=0.01)


def margin_of_zero_is_the_loss(keys, folder):
    case = mcrel.Case(**keys)
    rows = {row.margin_mw: row for row in mcrel.margins(case, margins_mw=[-10, 0, 10], **RUN).margins}
    without_network = case.with_maintenance_of(case).with_study(network="copper-plate")
    result = mcrel.simulate(without_network, **RUN)
    assert (rows[0].probability.value, rows[0].frequency.value) == close((result.lolp.value, result.lolf.value))
    assert rows[-10].probability.value <= rows[0].probability.value <= rows[10].probability.value


def reserve_ignores_the_lead_time(keys, folder):
    case = mcrel.Case(**keys)
    short, long = (mcrel.reserve(case, lead_hours=hours, start_hour=2, years=500, jobs=1) for hours in (6, 12))
    at_six_hours = next(point.just_before for point in long.security if point.hour == 6)
    assert short.risk.value == close(at_six_hours.value)


def survival_ignores_other_times(keys, folder):
    case, early = mcrel.Case(**keys), 30 / 8760
    alone, among = (mcrel.survival(case, at=at, years=128, jobs=1) for at in ([early], [early, 3 * HOURS / 8760]))
    assert alone.times[0].reliability.value == close(among.times[0].reliability.value)
    assert among.times[1].reliability.value <= among.times[0].reliability.value


def accelerated_agrees_with_plain(keys, folder):
    case = mcrel.Case(**keys)
    plain, accelerated = (mcrel.simulate(case, years=1000, jobs=1, method=each) for each in ("plain", "accelerated"))
    for name in ADDITIVE:
        if name in accelerated.indices:
            assert_within_errors(accelerated.indices[name], plain.indices[name])


def simulation_agrees_with_exact(keys, folder):
    agreement = mcrel.check(mcrel.Case(**keys), years=2000, jobs=1, false_alarm_rate=1e-5)
    assert agreement.agrees, agreement.to_text()


def exact_scales_and_ignores_nothing(keys, folder):
    case = mcrel.Case(**keys)
    small, large = values(mcrel.solve(case)), values(mcrel.solve(with_nothing(mcrel.Case(**scaled_keys(keys, 100)))))
    assert large == close(small | {"eens": 100 * small["eens"]}, 1e-3)


def cut_sets_are_minimal_and_bound_the_risk(keys, folder):
    case = mcrel.Case(**keys).update("wind", profile=None).with_profile("constant")
    case = case.with_peak(0.7 * case.peak_mw)
    found, solved = mcrel.cut_sets(case, order=2), mcrel.solve(case)
    cuts = [frozenset(cut.outages) for cut in found.cut_sets]
    assert not any(first < second for first in cuts for second in cuts)
    assert found.lolp.low <= solved.lolp.high + 1e-9
    assert solved.lolp.low <= found.lolp.high + 1e-9


def coherence_compares_the_case_with_its_variant(keys, folder):
    case = mcrel.Case(**keys)
    found = mcrel.coherence(case, component="line1", years=256, jobs=1)["line1"].indices
    for name, variant in (("eens_in", case), ("eens_out", case.without("line1"))):
        assert_within_errors(found[name], mcrel.simulate(variant, years=1000, jobs=1).eens)


def schedule_is_what_the_run_keeps(keys, folder):
    case = mcrel.Case(**keys).update("unit0", maintenance_days_per_year=1)
    blocks = [block for block in mcrel.maintenance(case).blocks if block.name == "unit0"]
    windows = [{"start_hour": each.start_hour, "hours": each.hours, "copy_number": each.copy_number} for each in blocks]
    written_out = case.update("unit0", maintenance_days_per_year=None, maintenance=windows)
    assert values(mcrel.simulate(written_out, **RUN)) == close(values(mcrel.simulate(case, **RUN)))


def ignoring_radial_lines_removes_only_their_failures(keys, folder):
    case = mcrel.Case(**keys)
    ignoring = mcrel.load_case(case, ignore_radial=True)
    assert [line.name for line in ignoring.lines if line.can_fail] == ["line0", "line1", "line2"]
    kept = {row.name for row in ignoring.fallible if row.can_fail}
    for row in (*keys["lines"], *keys.get("breakers", ())):
        if "mttr_hours" in row and row["name"] not in kept:
            case = case.update(row["name"], **dict.fromkeys(row.keys() & Fallible.model_fields.keys() - {"name"}))
    assert values(mcrel.simulate(ignoring, **RUN)) == close(values(mcrel.simulate(case, **RUN)))
