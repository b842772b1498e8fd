"""Switching is built from these parts of a `PackedCase`. The packed case in turn holds what is built."""

from typing import Protocol

from mcrel.kernels.core.system import System
from mcrel.model.case import Case
from mcrel.model.components import Load
from mcrel.packing.outages.elements import Element, Elements
from mcrel.packing.outages.processes import Process


class PackedData(Protocol):
    case: Case
    system: System
    elements: Elements
    processes: tuple[Process, ...]
    branches: list[Element]
    loads: list[Load]
    nodes: int
