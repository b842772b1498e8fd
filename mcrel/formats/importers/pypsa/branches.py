"""This module reads PyPSA's lines and transformers, by the formulas of its linear power flow."""

import math
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import BASE_MVA, Origin
from mcrel.formats.importers.common.phase_shifts import angle_limited_ratings
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.network import Network


def add_branches(network: Network) -> None:
    for table in ("lines", "transformers"):
        for origin, row in network.active(table, "bus0", "bus1"):
            _add_branch(network, table, origin, row)


def _add_branch(network: Network, table: str, origin: Origin, row: Row) -> None:
    draft, name, kind = network.draft, origin.name, table.removesuffix("s")
    standard = network.type_of(f"{kind}_types", row)
    rating_mva = network.nominal(row, "s_nom")
    if kind == "transformer" and standard and not row.flag("s_nom_extendable", False):
        rating_mva = standard.positive("s_nom")
    if rating_mva == 0:
        draft.leave_out("an s_nom of 0 carries nothing in PyPSA", origin)
        return
    keys: dict[str, Any]
    if kind == "line":
        keys, reactance_pu = {"length_km": row.number("length", 0) or None}, _line_reactance_pu(network, row, standard)
    else:
        keys, reactance_pu = _phase_shift_keys(network, row, standard), _transformer_reactance_pu(row, standard)
    # PyPSA's rating and reactance are those of all the circuits together.
    keys["count"] = circuits = _circuits(network, row)
    reactance_pu *= circuits
    rating_mw = rating_mva / circuits * (network.varying(table, row, "s_max_pu", 1) if rating_mva < math.inf else 1)
    most_degrees = math.inf if _is_direct_current(network, row) else row.number("v_ang_max", math.inf)
    if most_degrees < math.inf and "max_phase_shift_degrees" in keys:
        draft.note("limits on the angle difference are not applied to adjustable phase shifters", name)
        most_degrees = math.inf
    shift_degrees = keys.get("phase_shift_degrees") or 0.0
    keys |= angle_limited_ratings(draft, name, rating_mw, reactance_pu, shift_degrees, (-most_degrees, most_degrees))
    ends = row.text("bus0"), row.text("bus1")
    if reactance_pu or ends[0] == ends[1]:
        draft.add_branch(name, ends, reactance_pu, kind, origin, **keys)
    else:
        draft.note("branches without reactance are taken as controllable links", name)
        keys = {key: value for key, value in keys.items() if "phase_shift" not in key}
        draft.add("lines", name, origin=origin, from_bus=ends[0], to_bus=ends[1], kind=kind, **keys)


def _circuits(network: Network, row: Row) -> int:
    parallel = row.number("num_parallel", 1)
    if not 1 < parallel < math.inf:
        return 1
    if not math.isclose(parallel, round(parallel)):
        remark = "a fractional num_parallel is rounded down to whole circuits, which share the rating and fail apart"
        network.draft.note(remark, row.text("name"))
    return math.floor(round(parallel, 6))


def _is_direct_current(network: Network, row: Row) -> bool:
    return network.buses[row.text("bus0")].text("carrier", "AC") == "DC"


def _line_reactance_pu(network: Network, line: Row, standard: Row | None) -> float:
    """Return the reactance, or in a DC grid the resistance, by which its flows divide."""
    key = "r" if _is_direct_current(network, line) else "x"
    if standard is None:
        ohms = line.number(key, 0)
    else:
        ohms = standard.number(f"{key}_per_length") * line.number("length", 0) / line.positive("num_parallel", 1)
    return ohms * BASE_MVA / network.buses[line.text("bus0")].positive("v_nom", 1) ** 2


def _transformer_reactance_pu(row: Row, standard: Row | None) -> float:
    if standard is None:
        return row.number("x", 0) * row.number("tap_ratio", 1) * BASE_MVA / row.positive("s_nom")
    share = math.sqrt(max(standard.number("vsc") ** 2 - standard.number("vscr", 0) ** 2, 0)) / 100
    steps = row.number("tap_position", 0) - standard.number("tap_neutral", 0)
    ratio = 1 + steps * standard.number("tap_step", 0) / 100
    return share / row.positive("num_parallel", 1) * ratio * BASE_MVA / standard.positive("s_nom")


def _phase_shift_keys(network: Network, row: Row, standard: Row | None) -> dict[str, Any]:
    least, most = row.number("phase_shift_min", 0), row.number("phase_shift_max", 0)
    shift = standard.number("phase_shift", 0) if standard else network.varying("transformers", row, "phase_shift", 0)
    if least >= most:
        return {"phase_shift_degrees": network.mean(shift, "phase_shift", row.text("name")) or None}
    if math.isinf(most - least):
        raise row.problem("phase_shift_max", "does not end a finite range", "Give both ends in degrees")
    present = float(np.clip(np.mean(shift), least, most))
    return {"phase_shift_degrees": present, "min_phase_shift_degrees": least, "max_phase_shift_degrees": most}
