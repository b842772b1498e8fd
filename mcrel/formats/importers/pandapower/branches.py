"""This module reads the lines, impedances and DC lines of a pandapower network, by the formulas of
its element models.
"""

import math

from mcrel.formats.importers.common.draft import BASE_MVA, LinkLoss, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pandapower.network import Network
from mcrel.formats.importers.pandapower.switches import Switches
from mcrel.formats.importers.pandapower.transformers import add_three_windings, add_transformer


def add_branches(network: Network) -> None:
    switches = Switches(network)
    for table, keys, add in (
        ("line", ("from_bus", "to_bus"), _add_line),
        ("trafo", ("hv_bus", "lv_bus"), add_transformer),
        ("impedance", ("from_bus", "to_bus"), _add_impedance),
        ("dcline", ("from_bus", "to_bus"), _add_link),
    ):
        for origin, row in network.live(table, *keys):
            if any(switches.is_cut_off(row, key) for key in keys):
                network.draft.leave_out("they are no ties without --switching, and a switch on them is open", origin)
                continue
            is_line = table == "line" and _is_proper_line(row)
            ends = switches.terminal(row, keys[0], is_line=is_line), switches.terminal(row, keys[1], is_line=is_line)
            if name := add(network, origin, row, ends):
                for key, bus in zip(keys, ends, strict=True):
                    switches.add_on_line(row, key, name, bus)
    for origin, row in network.live("trafo3w"):
        add_three_windings(network, origin, row, switches)
    switches.leave_out_unused()


def _is_proper_line(line: Row) -> bool:
    """Return whether a line is sure to remain one, rather than to become a breaker or be left out."""
    return line.text("from_bus") != line.text("to_bus") and line.number("x_ohm_per_km") * line.number("length_km") != 0


def _add_line(network: Network, origin: Origin, line: Row, ends: tuple[str, str]) -> str | None:
    voltage_kv, length_km = network.voltage_kv(line, "from_bus"), line.number("length_km")
    return network.draft.add_branch(
        origin.name,
        ends,
        line.number("x_ohm_per_km") * length_km * BASE_MVA / voltage_kv**2,
        "line",
        origin,
        length_km=length_km,
        capacity_mw=network.rating_mw(origin.name, line, math.sqrt(3) * voltage_kv * line.number("max_i_ka", 0)),
        count=line.number("parallel", 1),
    )


def _add_impedance(network: Network, origin: Origin, row: Row, ends: tuple[str, str]) -> None:
    draft, name = network.draft, origin.name
    draft.note("impedance elements have no limit", name)
    if row.number("xtf_pu", row.number("xft_pu")) != row.number("xft_pu"):
        draft.note("impedance elements have the reactance xft_pu both ways", name)
    draft.add_branch(name, ends, row.number("xft_pu") * BASE_MVA / row.positive("sn_mva"), "impedance", origin)


def _add_link(network: Network, origin: Origin, link: Row, ends: tuple[str, str]) -> None:
    """Add a DC line, which in pandapower carries power one way."""
    network.draft.inform("DC lines deliver up to max_p_mw, or else p_mw, in the direction of p_mw", origin.name)
    loss = LinkLoss(1 - link.number("loss_percent", 0) / 100, link.number("loss_mw", 0))
    rating_mw = link.number("max_p_mw", abs(link.number("p_mw")) * float(loss.efficiency) - loss.fixed_mw)
    limits_mw = (0, rating_mw) if link.number("p_mw") < 0 else (rating_mw, 0)
    network.draft.add_link(origin.name, ends, limits_mw, loss, origin=origin)
