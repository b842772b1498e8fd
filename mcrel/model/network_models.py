"""This module holds the registry of network models. Other code asks a model for its properties, and never compares its
name.

No property has a default, so that a new model must state each of them.
"""

from dataclasses import dataclass
from enum import Enum, auto


class CurtailmentMethod(Enum):
    """This is the simplest calculation that finds a model's least load curtailment."""

    POWER_BALANCE = auto()
    CONNECTIVITY = auto()  # enough where a case with switching is proved to have ample ratings and supplies
    MAXIMUM_FLOW = auto()
    LINEAR_PROGRAM = auto()


@dataclass(frozen=True, kw_only=True)
class NetworkModel:
    name: str
    description: str
    curtailment_method: CurtailmentMethod
    has_branches: bool  # lines and breakers carry the power, so that their ratings and outages matter
    follows_reactances: bool  # flows obey Kirchhoff's voltage law
    is_monotone: bool  # taking out a branch or a unit can never lower the curtailment of a state
    serves_own_bus_first: bool  # in a shortage, a bus exports only what its own load leaves over


COPPER_PLATE = NetworkModel(
    name="copper-plate",
    description="Copper plate: any unit can serve any load, and lines set no limit",
    curtailment_method=CurtailmentMethod.POWER_BALANCE,
    has_branches=False,
    follows_reactances=False,
    is_monotone=True,
    serves_own_bus_first=False,
)
TRANSPORT = NetworkModel(
    name="transport",
    description="Transport: power may take any route, within the ratings",
    curtailment_method=CurtailmentMethod.MAXIMUM_FLOW,
    has_branches=True,
    follows_reactances=False,
    is_monotone=True,
    serves_own_bus_first=True,
)
DC_FLOW = NetworkModel(
    name="dc",
    description="DC power flow: flows follow the reactances, within the ratings; no voltages, reactive power or losses",
    curtailment_method=CurtailmentMethod.LINEAR_PROGRAM,
    has_branches=True,
    follows_reactances=True,
    is_monotone=False,
    serves_own_bus_first=False,
)
NETWORK_MODELS = {model.name: model for model in (COPPER_PLATE, TRANSPORT, DC_FLOW)}


def default_network_model(*, has_branches: bool, has_reactances: bool) -> NetworkModel:
    """Return the most detailed model that the data allow, for a case that names none."""
    if not has_branches:
        return COPPER_PLATE
    return DC_FLOW if has_reactances else TRANSPORT
