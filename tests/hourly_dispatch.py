"""A naive twin of the dispatch on a copper plate with the stepped clock, and random cases for it."""

import numpy as np

import mcrel

HOURS = 96


def store(name="store", power_mw=20, energy_mwh=30, **more):
    return {"name": name, "power_mw": power_mw, "energy_mwh": energy_mwh, **more}


def firm_case(load_mw, clock="continuous", profiles=None, generators=(), **tables):
    """100 MW that never fails, against an hourly load."""
    return mcrel.Case(
        generators=[{"name": "firm", "capacity_mw": 100}, *generators],
        loads=[{"name": "load", "profile": "load"}],
        profiles={"load": load_mw, **(profiles or {})},
        study={"clock": clock},
        **tables,
    )


def eens_and_lole(case):
    result = mcrel.simulate(case)
    return round(result.eens.value, 7), round(result.lole.value, 7)


def limited_case(seed, clock="stepped", network="copper-plate", line_mw=1e4, scale=1.0):
    """Three buses in a row, with every kind of limit on energy and use except demand response."""
    random = np.random.default_rng(seed)

    def mw(low, high):
        return scale * float(random.uniform(low, high))

    def bus():
        return str(random.choice(["a", "b", "c"]))

    fails = {"mttf_hours": 60, "mttr_hours": 8}
    hydro = {"name": "hydro", "bus": bus(), "capacity_mw": mw(5, 15), "profile": "head", **fails}
    hydro |= {"budget_mwh": [mw(0, 120) for _ in range(4)], "budget_period": "day"}
    dam = store("dam", mw(10, 20), mw(20, 150), bus=bus(), charge_power_mw=0, inflow_profile="rain", **fails)
    dam |= {"initial_charge": 0.6, "min_energy_profile": "floor", "recharges_others": bool(seed % 2)}
    dam |= {"discharge_efficiency": 0.9, "maintenance": [{"start_hour": 30, "hours": 12}]}
    step = {"name": "voltage", "bus": bus(), "power_mw": mw(2, 8), "before_storage": seed % 3 == 0, "max_calls": 5}
    return mcrel.Case(
        generators=[
            *({"name": f"unit {at}", "bus": bus(), "capacity_mw": mw(20, 30), **fails} for at in range(4)),
            hydro,
        ],
        loads=[{"name": at, "bus": at, "peak_mw": mw(60, 75), "profile": "load"} for at in "ac"],
        lines=[
            {"name": start + end, "from_bus": start, "to_bus": end, "capacity_mw": scale * line_mw, "reactance_pu": 0.1}
            for start, end in ("ab", "bc")
        ],
        storage=[
            store("battery", mw(5, 15), mw(10, 40), bus=bus(), charge_efficiency=0.8, **fails),
            dam,
            store("flywheel", mw(3, 6), mw(5, 10), bus=bus(), self_discharge_per_hour=0.02, initial_charge=0.3),
            store("river", mw(2, 6), 0, bus=bus(), inflow_profile="rain"),
        ],
        emergency_steps=[
            step | {"max_hours_per_call": 2},
            {"name": "appeal", "bus": bus(), "power_mw": mw(2, 8), "order": 1, "max_hours_per_day": 3},
        ],
        profiles={
            "load": 0.7 + 0.25 * np.sin(np.arange(HOURS) * np.pi / 12) + random.uniform(-0.1, 0.1, HOURS),
            "rain": scale * random.uniform(0, 8, HOURS),
            "head": random.uniform(0.7, 1, HOURS),
            "floor": np.repeat(random.uniform(0, 0.7, HOURS // 12), 12),
        },
        study={"clock": clock, "network": network},
    )


class HourlyDispatch:
    """It follows one year's outages hour by hour, in plain Python."""

    def __init__(self, case, outages):
        self.case, self.outages = case, outages
        self.stores = sorted(case.storage, key=lambda row: row.name)
        self.energy = {row.name: row.initial_charge * row.energy_mwh for row in self.stores}
        self.steps = sorted(case.emergency_steps, key=lambda row: (row.order, row.name))
        self.use = {row.name: {"calls": 0, "hours": 0, "energy_mwh": 0.0} for row in self.steps}
        self.call_hours, self.day_hours, self.spent, self.budget = {}, {}, set(), {}
        self.lost_mw = np.array([self._dispatch(hour) for hour in range(case.timeline.steps)])

    def _value(self, profile, hour, default=1.0):
        return self.case.profile(profile).values[hour] if profile else default

    def _call_steps(self, hour, before_storage):
        for row in (row for row in self.steps if row.before_storage == before_storage):
            use, call_hours = self.use[row.name], self.call_hours.pop(row.name, 0)
            if call_hours == row.max_hours_per_call and self.is_short:
                self.spent.add(row.name)
            day_hours = self.day_hours.get((row.name, hour // 24), 0)
            has_call = call_hours or use["calls"] != row.max_calls
            if self.spare < -1e-6 and has_call and day_hours != row.max_hours_per_day and row.name not in self.spent:
                mw = min(-self.spare, row.power_mw)
                self.spare += mw
                self.call_hours[row.name], self.day_hours[row.name, hour // 24] = call_hours + 1, day_hours + 1
                use.update(calls=use["calls"] + (not call_hours), hours=use["hours"] + 1)
                use["energy_mwh"] += mw

    def _dispatch(self, hour):
        case, energy = self.case, self.energy
        spells = [spell for spell in self.outages if spell.start_hour <= hour < spell.end_hour]
        out, serviced = (
            {each.component for each in spells},
            {each.component for each in spells if each.state == "maintenance"},
        )
        self.spare = -sum(load.peak_mw * self._value(load.profile, hour) for load in case.loads)
        headroom = {}  # what each device that recharges others can still give
        for unit in case.generators:
            running = 0 if unit.name in out else unit.count - sum(name.startswith(f"{unit.name}#") for name in out)
            mw = running * unit.capacity_mw * self._value(unit.profile, hour)
            if unit.budget_mwh is None:
                self.spare += mw
                continue
            if hour % 24 == 0:
                self.budget[unit.name] = unit.budget_mwh[hour // 24]
            headroom[unit.name] = min(mw, self.budget[unit.name])
        inflow, floor, given, most = {}, {}, {}, {}
        for row in self.stores:
            name, efficiency = row.name, row.discharge_efficiency
            energy[name] *= 1 - row.self_discharge_per_hour
            inflow[name] = self._value(row.inflow_profile, hour, 0.0) * (name not in out or name in serviced)
            floor[name] = self._value(row.min_energy_profile, hour, 0.0) * row.energy_mwh
            power = 0.0 if name in out else row.power_mw
            most[name] = min(max(energy[name] + inflow[name] - floor[name], 0) * efficiency, power)
            given[name] = min(max(energy[name] + inflow[name] - row.energy_mwh, 0) * efficiency, power)
            self.spare += given[name]
        up = [row for row in self.stores if row.name not in out]
        up.sort(key=lambda row: -(energy[row.name] - floor[row.name]) * row.discharge_efficiency / row.power_mw)
        for name in headroom:
            mw = max(min(-self.spare, headroom[name]), 0)
            self.spare, headroom[name], self.budget[name] = self.spare + mw, headroom[name] - mw, self.budget[name] - mw
        self.is_short = self.spare < -1e-6
        self.spent = self.spent if self.is_short else set()
        self._call_steps(hour, True)
        for takes_inflow_only in (True, False):
            for row in up:
                limit = min(
                    most[row.name], inflow[row.name] * row.discharge_efficiency if takes_inflow_only else np.inf
                )
                mw = max(min(-self.spare, limit - given[row.name]), 0)
                self.spare, given[row.name] = self.spare + mw, given[row.name] + mw
        self._call_steps(hour, False)
        lost_mw, spare = max(-self.spare, 0), max(self.spare, 0)
        headroom |= {row.name: most[row.name] - given[row.name] for row in up if row.recharges_others}
        for row in (row for row in reversed(up) if not given[row.name] and row.charge_power_mw != 0):
            room = max(row.energy_mwh - energy[row.name] - inflow[row.name], 0)
            wanted = min(room / row.charge_efficiency, row.charge_power_mw or row.power_mw)
            taken = min(wanted, spare)
            spare -= taken
            for name in headroom:
                mw = min(wanted - taken, headroom[name])
                taken, headroom[name] = taken + mw, headroom[name] - mw
                if name in self.budget:
                    self.budget[name] -= mw
                else:
                    given[name] += mw
            energy[row.name] += taken * row.charge_efficiency
        for row in self.stores:
            level = energy[row.name] + inflow[row.name] - given[row.name] / row.discharge_efficiency
            energy[row.name] = min(level, row.energy_mwh)
        return lost_mw
