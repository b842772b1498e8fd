"""This module lists what the reader does with each attribute of PyPSA's components, whether it is static, a series or a
curve.
"""

import math

from mcrel.formats.importers.common.audit import Columns, Unrepresented

_COSTS = """capital_cost, overnight_cost, discount_rate, fom_cost, marginal_cost, marginal_cost_quadratic,
    marginal_cost_storage, spill_cost, start_up_cost, shut_down_cost, stand_by_cost, terrain_factor"""
_RESULTS = """p, q, p[0-9], q[0-9], mu, mu_*, status, start_up, shut_down, maintenance, maintenance_start,
    *_piecewise_opt, sub_network"""
_LIFE = "name, active, build_year, lifetime"
_MAINTENANCE = "maintainable, maintenance_duration, maintenance_events, maintenance_pu"
_COMMITMENT = Unrepresented(
    "units start, stop and ramp at once",
    {
        **{"committable": False, "min_up_time": 0, "min_down_time": 0, "down_time_before": 0, "p_init": None},
        **dict.fromkeys(("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down"), 1),
    },
)
_STORE_SIGN = Unrepresented("a store's power has no other sign or unit", {"sign": 1}, "Give its sizes in MW and MWh")


def _sized(size: str, represented: str, harmless: str, *reported: Unrepresented) -> Columns:
    """Return the columns of a component whose size, such as p_nom, the optimisation may choose."""
    modules = Unrepresented("components built of modules fail as a whole", {f"{size}_mod": 0})
    return Columns(
        represented=f"{_LIFE}, {size}, {size}_extendable, {size}_opt, {size}_set, {represented}",
        harmless=f"{size}_min, {size}_max, {_COSTS}, {_RESULTS}, {harmless}",
        reported=(modules, *reported),
    )


_BRANCH = "bus0, bus1, type, x, s_max_pu, num_parallel, v_ang_max"
_BRANCH_HARMLESS = "g, b, x_pu, r_pu, g_pu, b_pu, x_pu_eff, r_pu_eff, v_nom"
_LEAST_ANGLE = Unrepresented("only v_ang_max limits the angle difference, as in PyPSA", {"v_ang_min": -math.inf})

COLUMNS = {
    "buses": Columns(
        represented="name, v_nom, carrier, country",
        harmless=f"""type, x, y, unit, location, v_mag_pu_set, v_mag_pu_min, v_mag_pu_max, control, generator, v_mag_pu,
            v_ang, marginal_price, {_RESULTS}""",
    ),
    "generators": _sized(
        "p_nom",
        f"""bus, carrier, sign, p_min_pu, p_max_pu, p_set, e_sum_max, p_nom_mod, p_nom_max, marginal_cost, capital_cost,
        {_MAINTENANCE}""",
        "control, type, q_set, efficiency, weight, up_time_before",
        _COMMITMENT,
        Unrepresented("no unit is made to use a least amount of energy", {"e_sum_min": -math.inf}),
    ),
    "loads": Columns(represented="name, active, bus, p_set, sign", harmless=f"carrier, type, q_set, {_RESULTS}"),
    "shunt_impedances": Columns(represented="name, active, bus, g, sign", harmless=f"b, g_pu, b_pu, {_RESULTS}"),
    "lines": _sized("s_nom", f"{_BRANCH}, r, length", f"{_BRANCH_HARMLESS}, carrier", _LEAST_ANGLE),
    "transformers": _sized(
        "s_nom",
        f"{_BRANCH}, tap_ratio, tap_position, phase_shift, phase_shift_min, phase_shift_max",
        f"{_BRANCH_HARMLESS}, r, model, tap_side, phase_shift_opt",
        _LEAST_ANGLE,
    ),
    "links": _sized(
        "p_nom",
        f"""bus[0-9], bus[1-9][0-9], efficiency, efficiency[2-9], efficiency[1-9][0-9], carrier, length, p_min_pu,
        p_max_pu, p_set, {_MAINTENANCE}""",
        "type, up_time_before, cyclic_delay, cyclic_delay[2-9]",
        _COMMITMENT,
        Unrepresented("links deliver without delay", {"delay": 0, "delay[2-9]": 0}),
    ),
    "storage_units": _sized(
        "p_nom",
        """bus, carrier, p_min_pu, p_max_pu, p_set, p_dispatch_set, p_store_set, max_hours, inflow, standing_loss,
        efficiency_store, efficiency_dispatch, state_of_charge_initial, state_of_charge_set, cyclic_state_of_charge,
        cyclic_state_of_charge_per_period""",
        "control, type, q_set, state_of_charge_initial_per_period, p_dispatch, p_store, state_of_charge, spill",
        _STORE_SIGN,
    ),
    "stores": _sized(
        "e_nom",
        "bus, carrier, e_min_pu, e_max_pu, e_initial, e_set, e_cyclic, e_cyclic_per_period, standing_loss",
        "type, q_set, e_initial_per_period, e",
        _STORE_SIGN,
        Unrepresented("stores are dispatched so as to save load, and do not keep to p_set", {"p_set": None}),
    ),
    "line_types": Columns(
        represented="name, r_per_length, x_per_length",
        harmless="f_nom, c_per_length, i_nom, mounting, cross_section, references",
    ),
    "transformer_types": Columns(
        represented="name, s_nom, vsc, vscr, phase_shift, tap_neutral, tap_step",
        harmless="f_nom, v_nom_0, v_nom_1, pfe, i0, tap_side, tap_min, tap_max, references",
    ),
    "global_constraints": Columns(
        represented="name, type, carrier_attribute, sense, constant", harmless="investment_period, bus, mu"
    ),
}
TABLES = Columns(
    noun="tables",
    represented=", ".join((*COLUMNS, "network, snapshots")),
    harmless="carriers, shapes, sub_networks, investment_periods",
    reported=(
        Unrepresented("a case has no processes", {"processes": None}, "Replace them by links"),
        Unrepresented("the network has scenarios", {"scenarios": None}, "Export one of them"),
    ),
)
