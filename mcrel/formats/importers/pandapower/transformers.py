"""This module reads the transformers of a pandapower network, with their taps, by the formulas of its element models.

A tap multiplies the rated voltage of its side by a complex ratio. Under DC flow the reactance, which is given at rated
voltage, is multiplied by each side's tapped voltage over that of its bus, and the ratios' angles add to the shift.
"""

import cmath
import math

from mcrel.formats.importers.common.draft import BASE_MVA, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pandapower.network import Network
from mcrel.formats.importers.pandapower.switches import Switches

_WINDINGS = ("hv", "mv", "lv")


def add_transformer(network: Network, origin: Origin, trafo: Row, ends: tuple[str, str]) -> None:
    step, rating_mva = _tabulated_step(network, trafo), trafo.positive("sn_mva")
    high, low = (_tap_ratio(network, origin.name, trafo, side, step) for side in ("hv", "lv"))
    ratios = _off_nominal(network, trafo, "hv", high) * _off_nominal(network, trafo, "lv", low)
    network.draft.add_branch(
        origin.name,
        ends,
        _reactive_share(step or trafo, "") * BASE_MVA / rating_mva * ratios,
        "transformer",
        origin,
        phase_shift_degrees=trafo.number("shift_degree", 0) + math.degrees(cmath.phase(high / low)) or None,
        capacity_mw=network.rating_mw(origin.name, trafo, rating_mva),
        count=trafo.number("parallel", 1),
    )


def add_three_windings(network: Network, origin: Origin, trafo: Row, switches: Switches) -> None:
    """Add three windings that never fail, around a star bus that fails as the transformer."""
    draft, name = network.draft, origin.name
    sides = [side for side in _WINDINGS if network.bus_in_service(trafo, f"{side}_bus")]
    sides = [side for side in sides if not switches.is_cut_off(trafo, f"{side}_bus")]
    if len(sides) < 2:
        draft.leave_out("fewer than two of their windings are connected", origin)
        return
    draft.inform("three-winding transformers become windings around a star bus of their name", name)
    step = _tabulated_step(network, trafo)
    star = draft.add_star_bus(network.new_bus(name), origin)
    for side, reactance_pu in zip(_WINDINGS, _star_reactances_pu(trafo, step or trafo), strict=True):
        if side not in sides:
            continue
        outer, inner = _tap_ratio(network, name, trafo, side, step), 1 + 0j
        if trafo.flag("tap_at_star_point", False):
            outer, inner = inner, 1 / outer
        # The star bus has the voltage of the hv bus. A shift is given from the hv side to the others.
        ratios = _off_nominal(network, trafo, side, outer) * _off_nominal(network, trafo, "hv", inner)
        shift_degrees = math.degrees(cmath.phase(outer / inner)) - trafo.number(f"shift_{side}_degree", 0)
        draft.add_branch(
            f"{name} {side}",
            (switches.terminal(trafo, f"{side}_bus"), star),
            reactance_pu * ratios,
            "winding",
            Origin(f"{name} {side}", ("winding",), ""),
            phase_shift_degrees=shift_degrees or None,
            capacity_mw=network.rating_mw(name, trafo, trafo.positive(f"sn_{side}_mva")),
        )


def _star_reactances_pu(trafo: Row, impedances: Row) -> list[float]:
    ratings = [trafo.positive(f"sn_{side}_mva") for side in _WINDINGS]
    # vk_hv is measured between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
    pairs = [
        _reactive_share(impedances, f"_{side}") * BASE_MVA / min(ratings[at], ratings[(at + 1) % 3])
        for at, side in enumerate(_WINDINGS)
    ]
    return [(pairs[at] + pairs[at - 1] - pairs[(at + 1) % 3]) / 2 for at in range(3)]


def _off_nominal(network: Network, trafo: Row, side: str, tap_ratio: complex) -> float:
    return trafo.positive(f"vn_{side}_kv") * abs(tap_ratio) / network.voltage_kv(trafo, f"{side}_bus")


def _tabulated_step(network: Network, trafo: Row) -> Row | None:
    """Return the row of the characteristic table for the present tap, where the transformer follows one."""
    if not trafo.flag("tap_dependency_table", False):
        return None
    wanted = trafo.text("id_characteristic_table"), trafo.text("tap_pos")
    if (step := network.tap_steps.get(wanted)) is None:
        raise trafo.problem("tap_pos", "is not a step in trafo_characteristic_table", "Add the step, or correct it")
    return step


def _tap_ratio(network: Network, name: str, trafo: Row, side: str, step: Row | None) -> complex:
    ratio = 1 + 0j
    for tap in ("tap", "tap2"):
        if trafo.text(f"{tap}_side", "") != side or not trafo.has(f"{tap}_pos"):
            continue
        if step is not None and tap == "tap":
            ratio *= cmath.rect(step.positive("voltage_ratio"), math.radians(step.number("angle_deg", 0)))
        elif trafo.has(f"{tap}_neutral"):
            ratio *= _stepped_ratio(network, name, trafo, tap)
    return ratio


def _stepped_ratio(network: Network, name: str, trafo: Row, tap: str) -> complex:
    steps = trafo.number(f"{tap}_pos") - trafo.number(f"{tap}_neutral")
    share, degrees = trafo.number(f"{tap}_step_percent", 0) / 100, trafo.number(f"{tap}_step_degree", 0)
    # Before version 3 there was no changer type; since then, a tap without one is inactive.
    changer = trafo.text(f"{tap}_changer_type", "" if f"{tap}_changer_type" in trafo.cells else "Ratio")
    is_ideal = changer == "Ideal" or trafo.flag(f"{tap}_phase_shifter", False)
    if is_ideal or (changer and degrees):
        network.draft.note("phase-shifting taps stay at their position, and are not moved to save load", name)
    if is_ideal and abs(steps * share) > 2:
        raise trafo.problem(f"{tap}_step_percent", "is too large for an ideal phase shifter", "Correct it")
    if is_ideal:
        return cmath.rect(1, math.radians(steps * degrees) if degrees else 2 * math.asin(steps * share / 2))
    ratio = 1 + cmath.rect(steps * share, math.radians(degrees)) if changer in ("Ratio", "Symmetrical") else 1 + 0j
    if ratio.real <= 0:
        raise trafo.problem(f"{tap}_pos", "takes away the whole voltage of its winding", "Correct it or the step")
    return ratio


def _reactive_share(trafo: Row, winding: str) -> float:
    total, resistive = trafo.number(f"vk{winding}_percent"), trafo.number(f"vkr{winding}_percent", 0)
    if abs(resistive) > abs(total):
        raise trafo.problem(f"vkr{winding}_percent", f"is above vk{winding}_percent", "Correct it")
    return math.copysign(math.sqrt((total - resistive) * (total + resistive)), total) / 100
