"""This module handles the losses of controllable links, which the lines of a case do not have.

Where a link is the only connection between two parts of the network and carries power one way, its loss is a change
of scale: each MW of the sending part is worth `efficiency` MW in the receiving part. Rescaling either part then gives
the same hours of loss as the lossy link. Any other loss cannot be represented.
"""

from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import Draft
from mcrel.model.limits import MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem

_LARGEST_NEGLECTED_SHARE = 0.1  # a link that loses more is no transmission line
_MEGAWATT_KEYS = {
    "generators": ("capacity_mw", "budget_mwh"),
    "loads": ("peak_mw",),
    "storage": ("power_mw", "charge_power_mw", "energy_mwh"),
    "lines": ("capacity_mw", "reverse_capacity_mw"),
}
_Row = dict[str, Any]


def apply_link_losses(draft: Draft) -> None:
    """Represent the losses that can be, refuse those that are large, and tell of the rest."""
    parallel: dict[frozenset[str], list[_Row]] = {}
    for line in draft.tables.get("lines", ()):
        if line["name"] in draft.link_losses:
            parallel.setdefault(frozenset((line["from_bus"], line["to_bus"])), []).append(line)
    neglected_mw = {}
    for links in parallel.values():
        is_rescaled = _rescale(draft, links)
        for link in links:
            loss = draft.link_losses[link["name"]]
            share = 0.0 if is_rescaled else float(np.max(np.abs(1 - loss.efficiency)))
            if round(share, 9) > _LARGEST_NEGLECTED_SHARE:
                reason = f"changes the power that it carries by {share:.0%}, which cannot be represented here"
                hint = "Replace it by a generator or a load, or give the bus of a fuel its own carrier"
                raise CaseError(Problem(reason, hint, draft.source, "link", link["name"]))
            if share or loss.fixed_mw:
                rating_mw = max(link["capacity_mw"], link.get("reverse_capacity_mw", 0))
                neglected_mw[link["name"]] = share * rating_mw + loss.fixed_mw
    remark = f"the losses of these links draw no power, which hides up to {sum(neglected_mw.values()):.4g} MW of demand"
    for name in neglected_mw:
        draft.note(remark, name)


def _rescale(draft: Draft, links: list[_Row]) -> bool:
    """Rescale the part with less load at one end of these parallel links. Return whether that was possible."""
    efficiencies = [draft.link_losses[link["name"]].efficiency for link in links]
    efficiency = float(np.max(efficiencies[0]))
    if not 0 < efficiency != 1 or any(np.any(other != efficiency) for other in efficiencies):
        return False
    parts = [_reached(draft, links[0][end], links) for end in ("from_bus", "to_bus")]
    if parts[0] == parts[1] or draft.tables.get("interfaces"):
        return False
    senders = [part for part, other in (parts, parts[::-1]) if _can_send(draft, links, part, other)]
    if len(senders) != 1:
        return not senders
    sending, receiving = senders[0], parts[senders[0] is parts[0]]
    if _load_mw(draft, sending) <= _load_mw(draft, receiving):
        part, factor = sending, efficiency
    else:
        part, factor = receiving, 1 / efficiency
        for link in links:
            _scale_row(link, _MEGAWATT_KEYS["lines"], factor)
    _scale_part(draft, part, factor)
    for link in links:
        if _load_mw(draft, part):
            remark = (
                "to allow for the losses of these links, the smaller part beyond each is rescaled by its efficiency"
            )
            draft.note(f"{remark}, and so is the energy that its loads lose", link["name"])
        else:
            draft.inform("the losses of these links are taken off the capacities that feed them", link["name"])
    return True


def _reached(draft: Draft, start: str, without: list[_Row]) -> set[str]:
    neighbours: dict[str, list[str]] = {}
    for branch in (*draft.tables["lines"], *draft.tables.get("breakers", ())):
        if not any(branch is link for link in without):
            neighbours.setdefault(branch["from_bus"], []).append(branch["to_bus"])
            neighbours.setdefault(branch["to_bus"], []).append(branch["from_bus"])
    reached, pending = {start}, [start]
    while pending:
        fresh = set(neighbours.get(pending.pop(), ())) - reached
        reached |= fresh
        pending += fresh
    return reached


def _rows_in(draft: Draft, part: set[str], table: str) -> list[_Row]:
    keys = ("from_bus", "to_bus") if table == "lines" else ("bus",)
    return [row for row in draft.tables.get(table, ()) if all(row[key] in part for key in keys)]


def _can_send(draft: Draft, links: list[_Row], part: set[str], other: set[str]) -> bool:
    has_source = _rows_in(draft, part, "generators") or _rows_in(draft, part, "storage")
    can_charge = any(store.get("charge_power_mw", 1) for store in _rows_in(draft, other, "storage"))
    has_rating = any(
        link["capacity_mw"] if link["from_bus"] in part else link.get("reverse_capacity_mw", link["capacity_mw"])
        for link in links
    )
    return bool(has_source and has_rating and (can_charge or _rows_in(draft, other, "loads")))


def _load_mw(draft: Draft, part: set[str]) -> float:
    return sum(
        load.get("peak_mw", 1) * (draft.profiles[load["profile"]]["values"].max() if "profile" in load else 1)
        for load in _rows_in(draft, part, "loads")
    )


def _scale_part(draft: Draft, part: set[str], factor: float) -> None:
    for table, keys in _MEGAWATT_KEYS.items():
        for row in _rows_in(draft, part, table):
            if table == "loads":
                row.setdefault("peak_mw", 1.0)
            _scale_row(row, keys, factor)
            if "reactance_pu" in row:  # so that a phase shift drives a flow on the new scale
                row["reactance_pu"] /= factor
            if "inflow_profile" in row:
                inflow_mw = draft.profiles[row["inflow_profile"]]["values"] * factor
                row["inflow_profile"] = draft.profile(f"{row['name']} inflow", inflow_mw)


def _scale_row(row: _Row, keys: tuple[str, ...], factor: float) -> None:
    row.update({key: min(row[key] * factor, MAX_POWER_MW) for key in keys if key in row})
