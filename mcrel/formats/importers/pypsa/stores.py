"""This module reads PyPSA's StorageUnits and Stores."""

import math
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import STORE_KEYS, Origin, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.network import Network
from mcrel.model.energy_keys import CARRY_OVER
from mcrel.model.limits import MAX_POWER_MW

_QUICK_FILLING_SHARE = 0.01
# These are the names of the starting level, of the flag for a cycle, and of the set level.
_LEVEL_KEYS = {
    "stores": ("e_initial", "e_cyclic", "e_set"),
    "storage_units": ("state_of_charge_initial", "cyclic_state_of_charge", "state_of_charge_set"),
}


def add_storage_unit(network: Network, origin: Origin, unit: Row) -> None:
    table, nominal_mw = "storage_units", network.nominal(unit, "p_nom")
    least_mw, most_mw = network.dispatch_limits(table, unit, nominal_mw, least_share=-1)
    efficiency = network.constant(table, unit, "efficiency_store", 1)  # reservoirs are marked by an efficiency of 0
    charge_mw = np.fmin(np.negative(least_mw), network.set_point(table, unit, "p_store_set")) if efficiency else 0.0
    power_mw = np.fmin(most_mw, network.set_point(table, unit, "p_dispatch_set")), charge_mw
    _add_storage(
        network,
        (table, origin, unit),
        power_mw,
        (0.0, min(nominal_mw * unit.number("max_hours", 1), MAX_POWER_MW)),
        network.varying(table, unit, "inflow", 0),
        bus=unit.text("bus"),
        charge_efficiency=efficiency or 1,
        discharge_efficiency=network.constant(table, unit, "efficiency_dispatch", 1),
    )


def add_store(
    network: Network, origin: Origin, store: Row, power_mw: tuple[Series, Series] | None, inflow_mw: Series, **keys: Any
) -> None:
    """Add a Store with these limits on discharging and charging, or None if it sits on an electric bus."""
    nominal_mwh = min(network.nominal(store, "e_nom"), MAX_POWER_MW)
    lowest, highest = (
        nominal_mwh * network.varying("stores", store, *key) for key in (("e_min_pu", 0), ("e_max_pu", 1))
    )
    if power_mw is None:
        network.draft.note("stores on an electric bus have no power limit, so they may empty in one step", origin.name)
        most_mw = min(float(np.max(highest) - np.min(lowest)) / network.draft.step_hours, MAX_POWER_MW)
        power_mw = most_mw, most_mw
    _add_storage(network, ("stores", origin, store), power_mw, (lowest, highest), inflow_mw, **keys)


def firm_output_mw(network: Network, store: Row) -> float:
    """Return what a Store's opening stock can give in every hour of the period."""
    if _is_cyclic(network, "stores", store) or np.any(network.varying("stores", store, "standing_loss", 0)):
        return 0.0
    lowest = float(np.max(network.varying("stores", store, "e_min_pu", 0)))
    nominal_mwh = network.nominal(store, "e_nom")
    if lowest < 0 and store.flag("e_nom_extendable", False):
        network.draft.note("extendable stores that may go negative are taken as unlimited fuel", store.text("name"))
        return MAX_POWER_MW
    return max(store.number("e_initial", 0) - min(nominal_mwh, MAX_POWER_MW) * lowest, 0) / network.period_hours


def _is_cyclic(network: Network, table: str, row: Row) -> bool:
    key = _LEVEL_KEYS[table][1]
    return row.flag(key, False) or (network.snapshots.period is not None and row.flag(f"{key}_per_period", False))


def _add_storage(
    network: Network,
    source: tuple[str, Origin, Row],
    power_mw: tuple[Series, Series],
    levels_mwh: tuple[Series, Series],
    inflow_mw: Series,
    **keys: Any,
) -> None:
    """Add a store whose level lies between `levels_mwh`. The energy that can never be drawn is not part of it."""
    draft, (table, origin, row) = network.draft, source
    name, discharge_mw, charge_mw = origin.name, np.maximum(power_mw[0], 0), np.maximum(power_mw[1], 0)
    if not np.any(discharge_mw):
        draft.leave_out("they supply no active power", origin, is_harmless=True)
        return
    initial_key, _, set_key = _LEVEL_KEYS[table]
    dead_mwh = float(np.min(levels_mwh[0]))
    energy_mwh = np.clip(levels_mwh[1] - dead_mwh, 0, MAX_POWER_MW)
    size_mwh = float(np.max(energy_mwh)) or 1.0
    stored_mw = charge_mw * keys.get("charge_efficiency", 1)
    if _is_cyclic(network, table, row):
        keys["initial_charge"] = _cyclic_charge(network, name, size_mwh, float(np.min(stored_mw)))
    else:
        keys["initial_charge"] = min(max((row.number(initial_key, 0) - dead_mwh) / size_mwh, 0), 1)
    set_mwh = network.varying(table, row, set_key, math.nan)
    if not np.isnan(set_mwh).all():
        draft.note("set levels become floors, and a store keeps what it could not make up before each", name, set_key)
    gain_mwh = (inflow_mw + stored_mw) * draft.step_hours
    floor_mwh = np.fmax(levels_mwh[0], _floors_mwh(set_mwh, gain_mwh)) - dead_mwh
    if np.any(floor_mwh):
        keys["min_energy_profile"] = draft.profile(f"{name} lowest level", np.minimum(floor_mwh / size_mwh, 1))
    if np.any(inflow_mw):
        keys["inflow_profile"] = draft.profile(f"{name} inflow", inflow_mw)
    draft.add(
        "storage",
        name,
        origin=origin,
        kind=row.text("carrier", ""),
        **draft.rated_both_ways(name, STORE_KEYS, discharge_mw, charge_mw),
        **draft.rated(name, "energy_mwh", "energy_profile", energy_mwh),
        self_discharge_per_hour=network.constant(table, row, "standing_loss", 0),
        recharges_others=None if np.any(charge_mw) else True,  # in PyPSA a reservoir may charge a battery
        **keys,
    )


def _cyclic_charge(network: Network, name: str, size_mwh: float, stored_mw: float) -> float | str:
    """Return a cyclic store's `initial_charge`. Only slow ones get carry-over, which not every study takes."""
    if network.draft.steps and size_mwh <= stored_mw * _QUICK_FILLING_SHARE * network.period_hours:
        network.draft.note(
            f"cyclic stores that fill within {_QUICK_FILLING_SHARE:.0%} of the period start it full", name
        )
        return 1.0
    network.draft.inform("cyclic stores start each period at the level that the periods before would leave", name)
    return CARRY_OVER


def _floors_mwh(set_mwh: Series, gain_mwh: Series) -> Series:
    """Return the lowest level in each step from which every later set level can still be reached."""
    if np.ndim(set_mwh) == 0 or np.isnan(set_mwh).all():
        return set_mwh
    gained_mwh = np.cumsum(np.broadcast_to(gain_mwh, np.shape(set_mwh)))
    return np.fmax.accumulate(np.subtract(set_mwh, gained_mwh)[::-1])[::-1] + gained_mwh
