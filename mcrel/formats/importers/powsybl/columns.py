"""This module lists what the reader does with each table, column and extension of a pypowsybl network."""

from mcrel.formats.importers.common.audit import Columns, Unrepresented

_FLOWS = "p, q, i, p[123], q[123], i[123]"
_REACTIVE = """min_q, max_q, min_q_at_target_p, max_q_at_target_p, min_q_at_p, max_q_at_p, reactive_limits_kind,
    target_q, target_v, voltage_regulator_on, regulated_element_id, regulated_bus_id, regulated_bus_breaker_bus_id"""
_LIMIT_GROUPS = "selected_limits_group, selected_limits_group_[123]"
_TAP = "solved_tap_position, low_tap, high_tap, step_count, target_deadband, regulating_bus_id, regulated_side"


def _equipment(ends: str, represented: str, harmless: str, *reported: Unrepresented) -> Columns:
    """Return the columns of something with terminals, whose numbers fit the pattern `ends`."""
    terminals = f"voltage_level{ends}_id, bus_breaker_bus{ends}_id, node{ends}, connected{ends}"
    return Columns(
        represented=f"name, {terminals}, {represented}",
        harmless=f"bus{ends}_id, fictitious, {_FLOWS}, {_LIMIT_GROUPS}, {harmless}",
        reported=reported,
    )


# Each table has the name of its getter, without "get_".
COLUMNS = {
    "substations": Columns(represented="country", harmless="name, TSO, geo_tags, fictitious"),
    "voltage_levels": Columns(
        represented="substation_id, nominal_v, topology_kind",
        harmless="name, high_voltage_limit, low_voltage_limit, fictitious",
    ),
    "areas": Columns(
        represented="name, area_type",
        harmless="interchange_target, interchange, ac_interchange, dc_interchange, fictitious",
    ),
    "areas_voltage_levels": Columns(represented="voltage_level_id"),
    "bus_breaker_view_buses": Columns(
        represented="name, voltage_level_id",
        harmless="v_mag, v_angle, connected_component, synchronous_component, bus_id, fictitious, fictitious_q0",
        reported=(Unrepresented("the fictitious injections of a state estimate are not used", {"fictitious_p0": 0}),),
    ),
    "busbar_sections": Columns(
        represented="name, voltage_level_id, node",
        harmless="v, angle, bus_id, bus_breaker_bus_id, connected, fictitious",
    ),
    "switches": Columns(
        represented="name, kind, open, fictitious, voltage_level_id, node[12], bus_breaker_bus[12]_id",
        harmless="retained",
    ),
    "generators": _equipment(
        "",
        "energy_source, max_p, min_p, target_p, condenser",
        f"{_REACTIVE}, rated_s, equivalent_local_target_v",
    ),
    "batteries": _equipment("", "target_p", f"{_REACTIVE}, max_p, min_p"),  # they are all reported as left out
    "loads": _equipment("", "p0", "type, q0"),
    "shunt_compensators": _equipment(
        "",
        "g",
        """b, model_type, max_section_count, section_count, solved_section_count, voltage_regulation_on, target_v,
        target_deadband, regulating_bus_id""",
    ),
    "lines": _equipment("[12]", "x", "r, g1, b1, g2, b2"),
    "2_windings_transformers": _equipment(
        "[12]",
        "x_at_current_tap, rho, alpha",
        "r, x, g, b, rated_u1, rated_u2, rated_s, [rgb]_at_current_tap",
    ),
    "3_windings_transformers": _equipment(
        "[123]",
        "rated_u0, x[123]_at_current_tap, rho[123], alpha[123]",
        """[rxgb][123], rated_u[123], rated_s[123], ratio_tap_position[123], phase_tap_position[123],
        [rgb][123]_at_current_tap""",
    ),
    "phase_tap_changers": Columns(
        represented="side, regulating", harmless=f"{_TAP}, tap, oltc, regulation_mode, regulation_value"
    ),
    "phase_tap_changer_steps": Columns(represented="side, alpha", harmless="position, rho, r, x, g, b"),
    "boundary_lines": _equipment(
        "",
        "x, p0, paired",
        """r, g, b, q0, boundary_p, boundary_q, boundary_i, boundary_v_mag, boundary_v_angle, pairing_key,
        ucte_xnode_code, tie_line_id""",
    ),
    "boundary_lines_generation": Columns(
        represented="target_p", harmless="min_p, max_p, target_q, target_v, voltage_regulator_on"
    ),
    "tie_lines": Columns(
        represented="name, boundary_line[12]_id",
        harmless="dangling_line[12]_id, pairing_key, ucte_xnode_code, connected[12], fictitious",
    ),
    "hvdc_lines": Columns(
        represented="name, max_p, converter_station[12]_id",
        harmless="converters_mode, target_p, nominal_v, r, connected[12], fictitious",
    ),
    "lcc_converter_stations": _equipment("", "loss_factor", "power_factor, hvdc_line_id"),
    "vsc_converter_stations": _equipment("", "loss_factor", f"{_REACTIVE}, hvdc_line_id"),
    "loading_limits": Columns(
        represented="side, type, acceptable_duration, value",
        harmless="element_type, name, group_name, fictitious, selected",
    ),
}
# Some of the harmless tables are other views of what is represented.
TABLES = Columns(
    noun="tables",
    represented=", ".join(COLUMNS),
    harmless="""buses, branches, injections, terminals, identifiables, aliases, elements_properties, sub_networks,
        areas_boundaries, switch_flows, grounds, static_var_compensators, linear_shunt_compensator_sections,
        non_linear_shunt_compensator_sections, ratio_tap_changers, ratio_tap_changer_steps, operational_limits,
        reactive_capability_curve_points, dangling_lines, dangling_lines_generation,
        dc_nodes, dc_buses, dc_grounds, dc_switches""",
    reported=(
        Unrepresented("limits on the angle between two buses are not applied", {"voltage_angle_limits": None}),
        Unrepresented(
            "a case has no DC grids",
            dict.fromkeys(("dc_lines", "voltage_source_converters")),
            "Replace each link by an HVDC line between two converter stations",
        ),
    ),
)
EXTENSIONS = Columns(
    noun="extensions",
    represented="hvdcOperatorActivePowerRange, hvdcAngleDroopActivePowerControl",
    harmless="""activePowerControl, branchObservability, busbarSectionPosition, cgmesMetadataModels,
        coordinatedReactiveControl, detail, discreteMeasurements, entsoeArea, entsoeCategory, generatorConnectionLevel,
        generatorShortCircuit, identifiableShortCircuit, injectionObservability, linePosition, measurements, position,
        referencePriorities, secondaryVoltageControl, slackTerminal, standbyAutomaton, substationPosition,
        synchronizedGeneratorProperties, synchronousGeneratorProperties, threeWindingsTransformerPhaseAngleClock,
        twoWindingsTransformerPhaseAngleClock, voltagePerReactivePowerControl, voltageRegulation""",
)
