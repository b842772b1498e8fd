"""Small cases for the accelerated method, each with one of the things that it must get right."""

import math

import mcrel

DAY = [0.62, 0.55, 0.6, 0.8, 0.97, 1.0, 0.9, 0.7]
WEEK = {"values": [level * day for day in (1, 0.96, 0.9, 0.8) for level in DAY] + [0.99], "step_hours": 3}
BREAKER = {"failure_rate_per_year": 4, "mttr_hours": 30, "switching_hours": 2}
LINE = {"failure_rate_per_year": 12, "mttr_hours": 20}
BATTERY = {"name": "Battery", "bus": "town", "power_mw": 30, "energy_mwh": 90, "charge_efficiency": 0.85}


def unit(name, capacity_mw, **more):
    return {"name": name, "bus": "town", "capacity_mw": capacity_mw, "mttf_hours": 190, "mttr_hours": 10, **more}


def line(name, start, end, capacity_mw, **more):
    return {"name": name, "from_bus": start, "to_bus": end, "capacity_mw": capacity_mw, **LINE, **more}


def plant(profile="week", units=(), **sections):
    """Two loads, of which the first is served first."""
    base = {
        "generators": [unit("Small", 25, count=4), unit("Large", 60, count=2), *units],
        "loads": [
            {"name": "Homes", "bus": "town", "peak_mw": 130, "profile": profile, "priority": 1, "cost_per_mwh": 9},
            {"name": "Works", "bus": "town", "peak_mw": 30, "cost_per_mwh": 2},
        ],
        "profiles": {"week": WEEK} | sections.pop("profiles", {}),
    }
    return mcrel.Case(**base | sections)


def circuits(breaker=BREAKER, load_mw=90, **sections):
    """Two lines between breakers. A breaker's fault takes a whole end out, so that the network is not coherent."""
    ends = [(f"{side}{at}", bus, f"{side.lower()}{at}") for side, bus in (("A", "dam"), ("B", "town")) for at in (1, 2)]
    base = {
        "generators": [{"name": "Dam", "bus": "dam", "capacity_mw": 300}],
        "loads": [{"name": "Town", "bus": "town", "peak_mw": load_mw}],
        "lines": [line(f"L{at}", f"a{at}", f"b{at}", 100) for at in (1, 2)],
        "breakers": [{"name": name, "from_bus": start, "to_bus": end, **breaker} for name, start, end in ends],
        "study": {"period_hours": 500},
    }
    return mcrel.Case(**base | sections)


def triangle(**sections):
    """With reactances, the weak side limits what the strong ones carry."""
    base = {
        "buses": [{"name": "town", "area": "East"}, {"name": "mill", "area": "West"}],
        "generators": [unit("Dam", 70, bus="dam", count=3), unit("Gas", 20, count=2)],
        "loads": [
            {"name": "Town", "bus": "town", "peak_mw": 105, "profile": "week"},
            {"name": "Mill", "bus": "mill", "peak_mw": 30},
        ],
        "lines": [
            line("Direct", "dam", "town", 60, count=2, reactance_pu=0.2),
            line("Upper", "dam", "mill", 90, reactance_pu=0.05),
            line("Weak", "mill", "town", 35, reactance_pu=0.05),
        ],
        "profiles": {"week": WEEK},
    }
    return mcrel.Case(**base | sections)


def common_mode(model):
    mode = {"name": "Tower", "members": ["L1", "L2"], "failure_rate_per_year": 2, "mttr_hours": 15, "model": model}
    return circuits(common_modes=[mode])


def derated():
    """Its chain goes round one way, so that it does not look the same backwards."""
    states = [{"name": name, "capacity_mw": mw} for name, mw in (("full", 80), ("half", 45), ("off", 0))]
    moves = [("full", "half", 150), ("half", "off", 400), ("half", "full", 100), ("off", "full", 900)]
    transitions = [{"from": start, "to": end, "rate_per_year": rate} for start, end, rate in moves]
    return {"name": "Steam", "bus": "town", "capacity_mw": 80, "states": states, "transitions": transitions}


def with_derated(**sections):
    return plant(generators=[unit("Small", 25, count=4), unit("Large", 50), derated()], **sections)


def weather_years(**sections):
    def wind(phase):
        return {"values": [math.sin(step / 3 + phase) ** 2 for step in range(len(WEEK["values"]))], "step_hours": 3}

    return plant(
        units=[unit("Wind", 20, profile="wind")],
        profiles={"wind": {"by_weather_year": {"calm": wind(0), "gusty": wind(1.3)}}},
        weather_years=[{"name": "calm", "weight": 1}, {"name": "gusty", "weight": 3}],
        **sections,
    )


def maintained(**sections):
    windows = [{"start_hour": 0, "hours": 12}, {"start_hour": 39, "hours": 6}]
    generators = [unit("Small", 25, count=4), unit("Large", 60), unit("Old", 60, maintenance=windows)]
    return plant(generators=generators, **sections)


def line_maintenance():
    windows = [{"start_hour": 100.5, "hours": 20}, {"start_hour": 480, "hours": 20}]
    return circuits(lines=[line("L1", "a1", "b1", 100, maintenance=windows), line("L2", "a2", "b2", 70)])


def stuck():
    """The breakers never fail, and a line's fault loses load only where one sticks, or the other line is out."""
    lines = [line(f"L{at}", f"a{at}", f"b{at}", 100, mttr_hours=1, switching_hours=4) for at in (1, 2)]
    return circuits(breaker={"stuck_probability": 0.03}, lines=lines)


STEPPED = {"clock": "stepped"}
LEVELS = {"levels": {"levels": [1, 0.8, 0.5], "probabilities": [0.1, 0.5, 0.4]}}
PEAKS = {"peaks": {"daily_peaks": [1, 0.85], "days": [1, 3], "exposure_days": 0.4, "low": 0.5}}
SHORT = {"period_hours": 100}
LEAKY = {"name": "Flywheel", "bus": "town", "power_mw": 10, "energy_mwh": 60, "initial_charge": 0.2}

WITHOUT_STORAGE = {
    "chronology": plant,
    "derated": with_derated,
    "switching": circuits,
    "stuck breakers": stuck,
    "individual common mode": lambda: common_mode("individual"),
    "traditional common mode": lambda: common_mode("traditional"),
    "maintenance": maintained,
    "line maintenance": line_maintenance,
    "multi-step": lambda: plant("levels", profiles=LEVELS, study=SHORT),
    "daily peaks": lambda: plant("peaks", profiles=PEAKS, study=SHORT),
    "forecast error": lambda: plant(study={"load_uncertainty": 0.08}),
    "weather years": weather_years,
    "stepped": lambda: with_derated(study=STEPPED),
    "stepped maintenance": lambda: maintained(study=STEPPED),
    "stepped constant": lambda: plant(None, study=STEPPED | {"period_hours": 12, "step_hours": 4}),
    "weibull": lambda: plant(
        units=[unit("Aged", 20, up_distribution="weibull(3)", repair_distribution="lognormal(1)")]
    ),
    "transport": lambda: triangle(study={"network": "transport"}),
    "dc": triangle,
}
WITH_STORAGE = {
    "battery": lambda: with_derated(storage=[BATTERY]),
    "stepped battery": lambda: maintained(storage=[BATTERY], study=STEPPED),
    "two stores": lambda: weather_years(
        storage=[BATTERY | {"mttf_hours": 90, "mttr_hours": 20}, LEAKY | {"self_discharge_per_hour": 0.02}],
        study={"load_uncertainty": 0.05},
    ).with_peak(240),
    "screened": lambda: (
        mcrel.load_case("rts79")
        .with_peak(3150)
        .replace(storage=[BATTERY | {"bus": None, "power_mw": 200, "energy_mwh": 2400, "charge_power_mw": 30}])
    ),
    "battery behind lines": lambda: circuits(storage=[BATTERY | {"power_mw": 100}]),
}
