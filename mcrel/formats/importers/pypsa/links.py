"""This module reads PyPSA's links: lines between electric buses, and one-way flows wherever another carrier is
involved.
"""

import re
from dataclasses import dataclass

import numpy as np

from mcrel.formats.importers.common.draft import LinkLoss, Origin, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.network import Network


@dataclass(eq=False)
class Flow:
    """A flow is one direction of a link, or of several links in a row."""

    origin: Origin
    row: Row
    start: str
    end: str
    intake_mw: Series  # the most that it takes from its start
    efficiency: Series
    least_intake_mw: Series = 0.0


def add_links(network: Network) -> tuple[list[Flow], set[str]]:
    """Add the links between electric buses. Return the others' flows, and the buses that get their by-products."""
    flows, by_products = [], set()
    for origin, link in network.active("links", "bus0", "bus1"):
        start, (end, key), others = link.text("bus0"), *_ports(network, link)
        by_products.update(others)
        nominal_mw = network.nominal(link, "p_nom")
        least_mw, most_mw = network.dispatch_limits("links", link, nominal_mw)
        there_mw, back_mw = np.maximum(most_mw, 0), np.maximum(np.negative(least_mw), 0)
        efficiency = _efficiency(network, link, key, there_mw / nominal_mw if nominal_mw else 1.0)
        if start in network.electric and end in network.electric:
            if np.any(least_mw > 0) or np.any(most_mw < 0):
                network.draft.note("these links are not made to carry their least flow", origin.name)
            keys = network.maintenance_keys(link) | {"length_km": link.number("length", 0) or None}
            limits_mw = there_mw * efficiency, back_mw
            network.draft.add_link(origin.name, (start, end), limits_mw, LinkLoss(efficiency), origin=origin, **keys)
            continue
        if np.any(there_mw * efficiency):
            flows.append(Flow(origin, link, start, end, there_mw, efficiency, np.maximum(least_mw, 0)))
        if np.any(back_mw) and np.all(efficiency):
            # PyPSA would gain backwards what it loses forwards. Here the loss is the same both ways.
            returned = np.minimum(efficiency, np.divide(1, efficiency))
            flows.append(Flow(origin, link, end, start, back_mw / returned, returned))
        if not flows or flows[-1].origin is not origin:
            network.draft.leave_out("they can carry nothing", origin, is_harmless=True)
    return flows, by_products


def _ports(network: Network, link: Row) -> tuple[tuple[str, str], list[str]]:
    """Return the output that matters, as its bus and the key of its efficiency, and the buses of the other outputs."""
    numbers = [key[3:] for key in link.cells if re.fullmatch(r"bus([2-9]|\d\d)", key) and link.has(key)]
    ports = [(link.text("bus1"), "efficiency"), *((link.text(f"bus{at}"), f"efficiency{at}") for at in numbers)]
    electric = [port for port in ports if port[0] in network.electric]
    main = (electric or ports)[0]
    inputs = [port for port in ports if np.any(network.varying("links", link, port[1], 1) < 0)]
    if len(electric) > 1 or (inputs and (electric or main in inputs)):
        reason = "has several electric outputs, or an input besides bus0, which cannot be represented"
        raise link.problem("name", reason, "Model it as links that each have one input and one electric port")
    if numbers:
        network.draft.note("the further ports of these links, as for heat or CO2, set no limit", link.text("name"))
    return main, [port[0] for port in ports if port is not main and port not in inputs]


def _efficiency(network: Network, link: Row, key: str, share: Series) -> Series:
    """Return a link's efficiency. Where that is a curve, it is the one at `share` of the link's size."""
    curve = network.tables.curves.get(("links", key, link.text("name")))
    if curve is None:
        return network.varying("links", link, key, 1)
    network.draft.note("piecewise efficiencies are taken at full load", link.text("name"))
    shares, efficiencies = curve
    # PyPSA interpolates the output between the breakpoints, and allows no load beyond the last.
    output = np.interp(share, shares, np.maximum.accumulate(shares * efficiencies))
    return np.where(np.greater(share, 0), output / np.maximum(share, 1e-12), efficiencies[-1])
