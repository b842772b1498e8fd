"""Small random systems that combine the features of a case, for tests of what happens where features meet."""

from itertools import pairwise

import numpy as np

DAYS = 4
HOURS = 24 * DAYS
TIME_FEATURES = ("calendar", "weather_years", "unequal_years", "half_hours", "load_uncertainty")
OUTAGE_FEATURES = ("maintenance", "maintenance_days", "outage_curve", "rate_profile", "derating", "common_mode")
ENERGY_FEATURES = ("battery", "carry_over", "reservoir", "budget", "demand_response", "emergency_steps")
NETWORK_FEATURES = ("held_reserve", "phase_shifter", "interface", "rating_curve", "radial_load", "breaker")
SWITCHING_FEATURES = ("customers", "switches", "tie", "temporary_faults", "islanding")
WITHOUT_ENERGY = (*TIME_FEATURES, *OUTAGE_FEATURES, *NETWORK_FEATURES)
WITHOUT_SWITCHING = (*WITHOUT_ENERGY, *ENERGY_FEATURES)
STEADY_FEATURES = ("derating", "common_mode", "held_reserve", "phase_shifter", "interface", "radial_load", "breaker")
ALL_FEATURES = (*WITHOUT_SWITCHING, *SWITCHING_FEATURES)


class _Draw:
    """Each feature is a method that adds its keys to a meshed system of three buses."""

    def __init__(self, random, features, network, clock):
        self.random, self.features, self.network, self.clock = random, features, network, clock
        self.years = {"mild": HOURS, "cold": HOURS} if "weather_years" in features else {}
        if "unequal_years" in features:
            self.years = {"mild": HOURS, "cold": HOURS + 24}
        self.buses = ["north", "middle", "south"]
        self.keys = {"profiles": {}, "study": {"network": network, "clock": clock}}
        self.profile("load", lambda hours: 0.7 + 0.2 * np.sin(np.arange(hours) * np.pi / 12) + self.noise(hours, 0.1))
        self.profile("wind", self.noise)
        self.profile("temperature", lambda hours: self.noise(hours, 40) - 15)
        for number in range(3):
            unit = {"name": f"unit{number}", "kind": "thermal", "bus": self.bus(), "capacity_mw": self.mw(35, 50)}
            self.add("generators", **unit, count=1 + (number == 0), **self.outages(120))
        self.add("generators", name="wind", kind="wind", bus=self.bus(), capacity_mw=self.mw(10, 30), profile="wind")
        for number, bus in enumerate(self.buses):
            self.add("buses", name=bus, area=f"area{number % 2}")
            load = {"name": f"load{number}", "bus": bus, "peak_mw": self.mw(45, 60), "profile": "load"}
            self.add("loads", **load, **self.some(0.3, priority=1))
        for number, ends in enumerate(pairwise([*self.buses, "north"])):
            self.line(f"line{number}", *ends)
        for feature in features:
            getattr(self, feature)()
        if not {"outage_curve", "rating_curve"} & set(features):
            del self.keys["profiles"]["temperature"]

    def add(self, table, **row):
        self.keys.setdefault(table, []).append(row)
        return row

    def some(self, chance, **keys):
        return {key: value for key, value in keys.items() if self.random.random() < chance}

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def bus(self):
        return self.pick(*self.buses)

    def mw(self, low, high):
        return float(self.random.uniform(low, high))

    def noise(self, steps, size=1.0):
        return size * self.random.random(steps)

    def outages(self, mttf_hours):
        return {"mttf_hours": self.mw(0.5, 2) * mttf_hours, "mttr_hours": self.mw(3, 12)}

    def line(self, name, from_bus, to_bus):
        line = {"name": name, "from_bus": from_bus, "to_bus": to_bus, "capacity_mw": self.mw(40, 90)}
        return self.add("lines", **line, reactance_pu=self.mw(0.05, 0.2), **self.outages(300))

    def profile(self, name, values, steps_per_hour=1):
        def chronology(hours):
            start = {"start": "2023-01-30T06:00:00"} if "calendar" in self.features else {}
            return {"values": values(hours * steps_per_hour).tolist(), "step_hours": 1 / steps_per_hour, **start}

        by_year = {year: chronology(hours) for year, hours in self.years.items()}
        self.keys["profiles"][name] = {"by_weather_year": by_year} if by_year else chronology(HOURS)
        return name

    def calendar(self):
        """The profiles carry the dates, which span the end of January."""

    def weather_years(self):
        self.keys["weather_years"] = [{"name": "mild", "weight": 3}, {"name": "cold"}]

    unequal_years = weather_years

    def half_hours(self):
        sun = self.profile("sun", self.noise, steps_per_hour=2)
        self.add("generators", name="sun", kind="sun", bus=self.bus(), capacity_mw=self.mw(5, 10), profile=sun)

    def load_uncertainty(self):
        self.keys["study"]["load_uncertainty"] = 0.03

    def maintenance(self):
        row = self.pick(*self.keys["generators"][1:3], self.keys["lines"][0])
        row["maintenance"] = [{"start_hour": self.pick(0, 30, HOURS - 10), "hours": 10}]

    def maintenance_days(self):
        self.keys["generators"][0]["maintenance_days_per_year"] = 1

    def outage_curve(self):
        self.keys["profiles"]["cold snap"] = {"of": "temperature", "points": [[-15, 0.12], [10, 0.05]]}
        unit = self.keys["generators"][1]
        del unit["mttf_hours"]
        unit["forced_outage_rate_profile"] = "cold snap"

    def rate_profile(self):
        row = self.pick(self.keys["generators"][0], self.keys["lines"][1])
        row["failure_rate_profile"] = self.profile("storms", lambda hours: 0.5 + self.noise(hours))

    def derating(self):
        unit = self.keys["generators"][2]
        del unit["mttf_hours"], unit["mttr_hours"]
        shares = {"full": 1, "half": 0.5, "out": 0}
        unit["states"] = [{"name": name, "capacity_mw": share * unit["capacity_mw"]} for name, share in shares.items()]
        moves = [("full", "half", 80), ("half", "full", 800), ("half", "out", 400), ("out", "full", 900)]
        unit["transitions"] = [{"from": start, "to": end, "rate_per_year": rate} for start, end, rate in moves]

    def common_mode(self):
        self.add("common_modes", name="storm", members=["line0", self.pick("line1", "wind")], **self.outages(500))

    def store(self, name, **keys):
        store = {"name": name, "kind": name, "bus": self.bus(), "power_mw": self.mw(5, 20)}
        store |= self.some(0.4, discharge_efficiency=0.9, self_discharge_per_hour=0.01)
        if self.random.random() < 0.3:
            store["min_energy_profile"] = self.profile("floor", lambda hours: self.noise(hours, 0.3))
        if self.random.random() < 0.3:
            store |= self.outages(200)
        return self.add("storage", **store, energy_mwh=self.mw(20, 80), **keys)

    def battery(self):
        level = {"mild": 0.8, "cold": 0.3} if self.years else 0.5
        self.store("battery", **self.some(0.5, charge_efficiency=0.85, initial_charge=level))

    def carry_over(self):
        self.store("seasonal", charge_power_mw=self.mw(0.5, 3), initial_charge="carry-over")

    def reservoir(self):
        inflow = self.profile("inflow", lambda hours: self.noise(hours, 4))
        self.store("reservoir", charge_power_mw=0, inflow_profile=inflow, recharges_others=self.pick(True, False))

    def budget(self):
        unit = {"name": "hydro", "kind": "hydro", "bus": self.bus(), "capacity_mw": self.mw(10, 20)}
        unit |= self.outages(200) if self.random.random() < 0.4 else {}
        self.add("generators", **unit, budget_mwh=self.mw(10, 60), budget_period=self.pick("day", "month", "year", 36))

    def demand_response(self):
        response = {"name": "shift", "bus": self.bus(), "power_mw": self.mw(5, 15), "energy_mwh": self.mw(10, 50)}
        response |= self.some(0.4, interest_per_hour=0.02, payback_efficiency=0.9)
        self.add("demand_response", **response, payback_hours=self.pick(3, 12))

    def emergency_steps(self):
        for order in range(self.pick(1, 2)):
            limits = self.some(0.4, max_calls=2, max_hours_per_call=2, max_hours_per_day=3, before_storage=True)
            self.add(
                "emergency_steps", name=f"step{order}", bus=self.bus(), power_mw=self.mw(3, 9), order=order, **limits
            )

    def held_reserve(self):
        self.pick(*self.keys["loads"])["held_reserve_mw"] = self.mw(2, 8)

    def phase_shifter(self):
        adjustable = {"min_phase_shift_degrees": -1.5, "max_phase_shift_degrees": 1}
        self.keys["lines"][2] |= self.pick({"phase_shift_degrees": 1}, adjustable)

    def interface(self):
        weights = {"weights": [0.8, -0.5]} if self.network == "dc" else {"reversed_lines": ["line2"]}
        lines = ["line0", "line2"] if self.network == "dc" else ["line0"]
        self.add("interfaces", name="corridor", lines=lines, capacity_mw=self.mw(40, 70), **weights)

    def rating_curve(self):
        self.keys["profiles"]["rating"] = {"of": "temperature", "points": [[0, 1], [25, 0.7]]}
        self.keys["lines"][1]["profile"] = "rating"

    def radial_load(self):
        self.line("spur", self.bus(), "village")
        self.add("buses", name="village", area="area1")
        self.add("loads", name="village load", bus="village", peak_mw=self.mw(3, 8), profile="load")

    def breaker(self):
        self.add("breakers", name="coupler", from_bus=self.bus(), to_bus="yard", **self.outages(600))
        self.add("generators", name="peaker", kind="thermal", bus="yard", capacity_mw=self.mw(3, 8))

    def customers(self):
        self.keys["damage_functions"] = {"homes": {"hours": [1, 4], "cost_per_kw": [1, 9]}}
        for load in self.keys["loads"]:
            load |= {"customers": int(self.random.integers(1, 200)), "damage_function": "homes"}

    def switches(self):
        """A feeder of two sections leaves the north bus through a breaker."""
        for number, (start, end) in enumerate(pairwise(["north", "street0", "street1"])):
            line = self.line(f"section{number}", start, end)
            line |= {"sectioning_hours": 1} if self.clock == "continuous" else {"switching_hours": 2}
            kind = self.pick("disconnector", "fuse") if number else self.pick("breaker", "recloser")
            self.add("switches", name=f"switch{number}", line=line["name"], bus=start, kind=kind)
            self.add("buses", name=end, area="area0")
            counted = {"customers": 50, "damage_function": "homes"} if "customers" in self.features else {}
            self.add("loads", name=f"homes{number}", bus=end, peak_mw=self.mw(2, 6), profile="load", **counted)

    def tie(self):
        tie = {"name": "tie", "from_bus": "street1", "to_bus": "south", "capacity_mw": self.mw(3, 12)}
        self.add("lines", **tie, reactance_pu=0.1)
        self.add("switches", name="tie switch", line="tie", bus="south", normally_open=True)

    def temporary_faults(self):
        self.keys["lines"][-1 - ("tie" in self.features)] |= {"temporary_rate_per_year": 60, "temporary_hours": 0.02}

    def islanding(self):
        source = {"name": "local", "kind": "local", "bus": "street1", "islanding_hours": self.pick(0, 0.5)}
        if set(ENERGY_FEATURES) & set(self.features):
            self.add("storage", **source, power_mw=self.mw(3, 8), energy_mwh=self.mw(5, 20))
        else:
            self.add("generators", **source, capacity_mw=self.mw(3, 8))


def combined_keys(seed, network, clock, among=ALL_FEATURES, *, always=(), chance=0.3):
    """Return the keys of a `Case` that has the features `always`, and each one of `among` with this chance."""
    random = np.random.default_rng(seed)
    features = {name for name in among if random.random() < chance} | set(always)
    needs_feeder = {"tie", "temporary_faults", "islanding"}
    if network == "copper-plate":
        features -= {"switches", *needs_feeder}
    elif clock == "stepped":
        features -= needs_feeder
    features |= {"switches"} if features & needs_feeder else set()
    ordered = [name for name in ALL_FEATURES if name in features]
    return {"name": f"{seed} {network} {clock}: {', '.join(ordered)}", **_Draw(random, ordered, network, clock).keys}


def scaled_keys(keys, factor):
    """Return the same keys with every MW and MWh multiplied, and with `base_mva`, which sizes the phase shifts."""

    def scaled(value, is_power=False, is_inflow=False):
        if isinstance(value, dict):
            return {
                key: scaled(
                    each, key.endswith(("_mw", "_mwh")) or (is_inflow and key == "values"), is_inflow or key == "inflow"
                )
                for key, each in value.items()
            }
        if isinstance(value, list):
            return [scaled(each, is_power, is_inflow) for each in value]
        return value * factor if is_power else value

    return scaled(keys) | {"study": keys["study"] | {"base_mva": 100 * factor}}
