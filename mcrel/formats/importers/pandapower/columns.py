"""This module lists what the reader does with each table and column of a pandapower network."""

from mcrel.formats.importers.common.audit import Columns, Unrepresented

# The converters from other formats add the last of these.
_LABELS = "geo, description, origin_id, origin_class, terminal, terminal_*, substation, subnet, voltLvl"
_REACTIVE = """q_mvar, min_q_mvar, max_q_mvar, id_q_capability_characteristic, reactive_capability_curve,
    curve_style"""
_PHASE_REACTIVE = "q_a_mvar, q_b_mvar, q_c_mvar, sn_a_mva, sn_b_mva, sn_c_mva, sn_mva"
_THERMAL = """endtemp_degree, alpha, temperature_degree_celsius, tdpf, wind_speed_m_per_s, wind_angle_degree,
    conductor_outer_diameter_m, air_temperature_degree_celsius, reference_temperature_degree_celsius,
    solar_radiation_w_per_sq_m, solar_absorptivity, emissivity, r_theta_kelvin_per_mw, mc_joule_per_m_k"""
_LIMITS = "max_loading_percent, max_loading_percent_nminus1"
_TAP = "side, neutral, step_percent, step_degree, pos, changer_type, phase_shifter"
_TAPS = {tap: ", ".join(f"{tap}_{column}" for column in _TAP.split(", ")) for tap in ("tap", "tap2")}
_TAP_TABLE = "tap_dependency_table, id_characteristic_table"
_OLD_TAP_CURVES = Unrepresented(
    "impedances that follow the tap by a spline keep their nominal value",
    {"tap_dependent_impedance": False, "vk*_characteristic": None},
)
_MINIMUM_OUTPUT = Unrepresented("units may run anywhere from 0 to their capacity", {"min_p_mw": 0})


def _columns(represented: str, harmless: str, *reported: Unrepresented) -> Columns:
    return Columns(represented=f"name, in_service, {represented}", harmless=f"{harmless}, {_LABELS}", reported=reported)


COLUMNS = {
    "bus": _columns("vn_kv, zone", "type, max_vm_pu, min_vm_pu"),
    "ext_grid": _columns(
        "bus, max_p_mw",
        """vm_pu, va_degree, slack_weight, controllable, min_p_mw, min_q_mvar, max_q_mvar, s_sc_max_mva, s_sc_min_mva,
        rx_max, rx_min, r0x0_max, x0x_max, r0x0_min, x0x_min""",
    ),
    "gen": _columns(
        "bus, type, p_mw, scaling, max_p_mw, controllable, slack",
        f"""{_REACTIVE}, vm_pu, sn_mva, slack_weight, vn_kv, xdss_pu, rdss_ohm, cos_phi, power_station_trafo,
        pg_percent, min_vm_pu, max_vm_pu""",
        _MINIMUM_OUTPUT,
    ),
    "sgen": _columns(
        "bus, type, p_mw, scaling, max_p_mw, controllable",
        f"{_REACTIVE}, sn_mva, current_source, k, rx, generator_type, lrc_pu, max_ik_ka, kappa",
        _MINIMUM_OUTPUT,
    ),
    "asymmetric_sgen": _columns("bus, type, p_a_mw, p_b_mw, p_c_mw, scaling", f"{_PHASE_REACTIVE}, current_source"),
    "storage": _columns(
        "bus, type, p_mw, scaling, sn_mva, soc_percent, min_e_mwh, max_e_mwh, min_p_mw, max_p_mw, controllable",
        _REACTIVE,
    ),
    "load": _columns(
        "bus, p_mw, scaling",
        f"""{_REACTIVE}, sn_mva, type, zone, const_z_percent, const_i_percent, const_z_p_percent, const_i_p_percent,
        const_z_q_percent, const_i_q_percent""",
        Unrepresented(
            "flexible loads are taken as firm loads of p_mw", {"controllable": False, "min_p_mw": 0, "max_p_mw": 0}
        ),
    ),
    "asymmetric_load": _columns("bus, p_a_mw, p_b_mw, p_c_mw, scaling", f"{_PHASE_REACTIVE}, type"),
    "motor": _columns(
        "bus, pn_mech_mw, loading_percent, efficiency_percent, scaling",
        "cos_phi, cos_phi_n, efficiency_n_percent, lrc_pu, vn_kv, rx",
    ),
    "ward": _columns("bus, ps_mw, pz_mw", "qs_mvar, qz_mvar"),
    "xward": _columns("bus, ps_mw, pz_mw", "qs_mvar, qz_mvar, r_ohm, x_ohm, vm_pu, slack_weight"),
    "shunt": _columns(
        "bus, p_mw, vn_kv, step",
        "q_mvar, max_step, id_characteristic_table",
        Unrepresented("shunts draw p_mw × step, whatever their table says", {"step_dependency_table": False}),
    ),
    "line": _columns(
        f"from_bus, to_bus, std_type, type, length_km, x_ohm_per_km, max_i_ka, df, parallel, {_LIMITS}",
        f"""r_ohm_per_km, c_nf_per_km, g_us_per_km, r0_ohm_per_km, x0_ohm_per_km, c0_nf_per_km, g0_us_per_km,
        {_THERMAL}""",
    ),
    "trafo": _columns(
        f"""hv_bus, lv_bus, std_type, sn_mva, vn_hv_kv, vn_lv_kv, vk_percent, vkr_percent, shift_degree, parallel, df,
        {_LIMITS}, {_TAPS["tap"]}, {_TAPS["tap2"]}, {_TAP_TABLE}""",
        """pfe_kw, i0_percent, tap_min, tap_max, tap2_min, tap2_max, vk0_percent, vkr0_percent, mag0_percent, mag0_rx,
        si0_hv_partial, vector_group, oltc, power_station_unit, leakage_resistance_ratio_hv,
        leakage_reactance_ratio_hv, xn_ohm, rn_ohm, pt_percent""",
        _OLD_TAP_CURVES,
    ),
    "trafo3w": _columns(
        f"""?v_bus, std_type, sn_?v_mva, vn_?v_kv, vk_?v_percent, vkr_?v_percent, shift_?v_degree, {_LIMITS},
        {_TAPS["tap"]}, tap_at_star_point, {_TAP_TABLE}""",
        "pfe_kw, i0_percent, tap_min, tap_max, vector_group, vk0_*, vkr0_*, loss_side",
        _OLD_TAP_CURVES,
    ),
    "impedance": _columns(
        "from_bus, to_bus, xft_pu, xtf_pu, sn_mva",
        """rft_pu, rtf_pu, gf_pu, bf_pu, gt_pu, bt_pu, rft0_pu, xft0_pu, rtf0_pu, xtf0_pu, gf0_pu, bf0_pu, gt0_pu,
        bt0_pu""",
    ),
    "dcline": _columns(
        "from_bus, to_bus, p_mw, max_p_mw, loss_percent, loss_mw",
        "vm_from_pu, vm_to_pu, min_q_from_mvar, min_q_to_mvar, max_q_from_mvar, max_q_to_mvar",
        Unrepresented("DC lines may carry anything from 0 to their rating, and only one way", {"min_p_mw": 0}),
    ),
    "switch": _columns(
        "bus, element, et, type, closed, z_ohm",
        "",
        Unrepresented("the current ratings of switches are not applied", {"in_ka": None}),
    ),
}

_DC_GRID = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "source_dc", "load_dc")
# A table counts as given when it has a row in service.
TABLES = Columns(
    noun="tables",
    represented=", ".join((*COLUMNS, "trafo_characteristic_table")),
    harmless="""svc, ssc, bus_dc, measurement, poly_cost, pwl_cost, group, characteristic, output_writer,
        q_capability_*, shunt_characteristic_*, trafo_characteristic_spline""",
    reported=(
        Unrepresented(
            "controllers are not run, so no time series or set point of theirs is used", {"controller": None}
        ),
        Unrepresented(
            "a case has no controlled series capacitors, converters or DC grids",
            dict.fromkeys(("tcsc", *_DC_GRID)),
            "Replace these elements by dcline or impedance",
        ),
    ),
)
