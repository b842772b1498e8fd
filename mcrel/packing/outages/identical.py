"""This is the one rule for which components are identical, so that only the number of them that is out matters."""

from collections import Counter, defaultdict
from typing import Any

from mcrel.model.components import Bus, terminals
from mcrel.model.outages import Fallible
from mcrel.model.standby import Standby
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.processes import Process

# The outage data count by the chain that they make, and the buses by their nodes.
_COMPARED_OTHERWISE = {*Standby.model_fields, "kind", "count", "bus", "from_bus", "to_bus"}


def _place_in_network(packed: PackedCase, row: Fallible) -> Any:
    """This is equal for rows that every dispatch treats alike while they are in service."""
    case = packed.case
    nodes = tuple(map(packed.node, (row.name,) if isinstance(row, Bus) else terminals(row)))
    ratings = sorted((key, repr(value)) for key, value in row.given().items() if key not in _COMPARED_OTHERWISE)
    limits = tuple(interface.line_weights.get(row.name, 0.0) for interface in case.interfaces)
    switches = sorted(repr(each.given() | {"name": "", "line": ""}) for each in case.switches if each.line == row.name)
    return type(row), nodes, tuple(ratings), limits, tuple(switches)


def _element_of(process: Process) -> int:
    return next(filter(None, process.effects))[0].element


def identical_processes(packed: PackedCase) -> list[list[int]]:
    """Groups the numbers of the random processes that could trade places without changing any loss."""
    others: dict[int, set[Any]] = defaultdict(set)  # what else can take each element out
    for number, process in enumerate(packed.processes):
        if process.kind != "component":
            for effect in (effect for effects in process.effects for effect in effects):
                others[effect.element].add(process.planned_hours if process.kind == "planned" else number)
    # With passive or temporary failures too, it matters whether two outages are of one element or of two.
    own_processes = Counter(_element_of(process) for process in packed.processes if process.kind == "component")
    groups: dict[Any, list[int]] = defaultdict(list)
    places: dict[str, Any] = {}
    for number, process in enumerate(packed.processes):
        if process.kind == "component" and own_processes[element := _element_of(process)] == 1:
            row = packed.elements.components[element].row
            if row.name not in places:
                places[row.name] = _place_in_network(packed, row)
            shares = tuple(tuple(effect[1:] for effect in effects) for effects in process.effects)
            history = (process.chain, shares, process.present, process.begin_hour, process.fault)
            groups[places[row.name], history, frozenset(others[element])].append(number)
        elif process.kind != "planned":
            groups[number].append(number)
    return list(groups.values())
