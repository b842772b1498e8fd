"""How often the 95 % intervals hold the exact value, in the cases that are hardest for them."""

from collections.abc import Iterator, Sequence

import mcrel

Row = tuple[str, float, str, str]
_SEEDS = 400


def _row(what: str, estimates: Sequence[mcrel.Estimate], truth: float) -> Row:
    covered = sum(each.low <= truth <= (float("inf") if each.high is None else each.high) for each in estimates)
    return what, 100 * covered / len(estimates), "%", "at least 93"


def rare_weather_year() -> mcrel.Case:
    """One weather year in 500 has a quarter more load."""
    loads = {"normal": [1900, 1520], "severe": [2400, 1920]}
    return mcrel.Case(
        generators=[{"name": "G", "capacity_mw": 50, "count": 40, "mttf_hours": 950, "mttr_hours": 50}],
        loads=[{"name": "D", "profile": "d"}],
        weather_years=[{"name": "normal", "weight": 499}, {"name": "severe", "weight": 1}],
        profiles={"d": {"by_weather_year": {name: {"values": mw, "step_hours": 4380} for name, mw in loads.items()}}},
    )


def rare_heavy_losses() -> mcrel.Case:
    """The village often sheds its small share of a shortage, and is cut off for weeks when its transformer fails."""
    transformer = {"name": "T", "from_bus": "city", "to_bus": "village"}
    return mcrel.Case(
        generators=[{"name": "G", "bus": "city", "capacity_mw": 50, "count": 11, "mttf_hours": 2450, "mttr_hours": 50}],
        loads=[{"name": "City", "bus": "city", "peak_mw": 441}, {"name": "Village", "bus": "village", "peak_mw": 10}],
        lines=[transformer | {"failure_rate_per_year": 0.005, "mttr_hours": 600}],
    )


def several_load_levels() -> mcrel.Case:
    """The rare high load is short after one outage, which is often seen. The usual one needs two, which hardly is."""
    return mcrel.Case(
        generators=[{"name": "Unit", "capacity_mw": 25, "count": 3, "mttf_hours": 200}],
        loads=[{"name": "Load", "profile": "levels"}],
        profiles={"levels": {"levels": [60, 40], "probabilities": [0.005, 0.995]}},
    )


def _runs(case: mcrel.Case, years: int) -> list[mcrel.Result]:
    return [mcrel.simulate(case, years=years, seed=seed, jobs=1) for seed in range(_SEEDS)]


def measure() -> Iterator[Row]:
    """Yield rows of what was measured, the figure, its unit and the target."""
    case = rare_weather_year()
    runs, exact = _runs(case, 200), mcrel.solve(case)
    for name in ("eens", "lole"):
        what = f"{name.upper()} with a 1-in-500 weather year, 200 years"
        yield _row(what, [run.indices[name] for run in runs], exact.indices[name].value)
    case = rare_heavy_losses()
    truth = mcrel.solve(case).loads["Village"]["eens"].value
    for years in (100, 400):
        what = f"EENS of a load that is seldom cut off, {years} years"
        yield _row(what, [run.loads["Village"]["eens"] for run in _runs(case, years)], truth)
    case = mcrel.load_case("rbts")
    what = "EENS of `rbts` from 50 years, of which about 7 have a loss"
    yield _row(what, [run.eens for run in _runs(case, 50)], mcrel.solve(case).eens.value)
    case = several_load_levels()
    exact_risk = mcrel.reserve(case, lead_hours=1, exact=True)
    risks = [mcrel.reserve(case, lead_hours=1, years=10_000, seed=seed, jobs=1) for seed in range(_SEEDS)]
    for name in ("risk", "eens", "fractional_duration", "interval_frequency"):
        what = f"`{name}` of `reserve` with two load levels, 10,000 lead times"
        yield _row(what, [risk.indices[name] for risk in risks], exact_risk.indices[name].value)
