"""What the loop asks of a case's stores, and the answers where it has none."""

from typing import Any

from mcrel.jit.bundle import Bundle
from mcrel.jit.compiler import implements
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.interface import Solver

AnyStores = Any  # a bundle with `at_rest`: whether whole windows that are safe may be skipped


class NoStores(Bundle):
    """Stands in where a case has none, so that no dispatch is compiled for it."""

    at_rest: bool


def reset(stores: AnyStores, system: System, state: State) -> None:
    """To the charge at hour 0."""
    raise NotImplementedError


def is_idle(stores: AnyStores, state: State) -> bool:
    """Whether the stores may be ignored for as long as generation suffices."""
    raise NotImplementedError


def lasting_hour(stores: AnyStores, solver: Solver, system: System, state: State, step: int, hour: float) -> float:
    """The hour up to which the last dispatch goes on, without a loss, in this state; `hour` if it does not."""
    raise NotImplementedError


def discharge_stores(
    stores: AnyStores, solver: Solver, system: System, state: State, short_mw: float, hour: float
) -> float:
    """Discharges against a shortage, and returns what is left of it."""
    raise NotImplementedError


def charge_stores(
    stores: AnyStores, solver: Solver, system: System, state: State, hour: float, until_hour: float
) -> float:
    """Charges from the surplus, and returns the hour up to which this dispatch holds."""
    raise NotImplementedError


def defaulted_mw(stores: AnyStores, system: System, state: State) -> float:
    """Adds unpaid debt to the curtailment of the loads at its node, and returns the total."""
    raise NotImplementedError


def advance(stores: AnyStores, state: State, until_hour: float) -> None:
    """Follows the last dispatch up to this hour."""
    raise NotImplementedError


@implements(reset, NoStores)
def _reset_nothing(stores: NoStores, system: System, state: State) -> None:
    pass


@implements(is_idle, NoStores)
def _always_idle(stores: NoStores, state: State) -> bool:
    return True


@implements(lasting_hour, NoStores)
def _nothing_lasts(stores: NoStores, solver: Solver, system: System, state: State, step: int, hour: float) -> float:
    return hour


@implements(discharge_stores, NoStores)
def _discharge_nothing(
    stores: NoStores, solver: Solver, system: System, state: State, short_mw: float, hour: float
) -> float:
    return short_mw


@implements(charge_stores, NoStores)
def _charge_nothing(
    stores: NoStores, solver: Solver, system: System, state: State, hour: float, until_hour: float
) -> float:
    return until_hour


@implements(defaulted_mw, NoStores)
def _no_default(stores: NoStores, system: System, state: State) -> float:
    return 0.0


@implements(advance, NoStores)
def _advance_nothing(stores: NoStores, state: State, until_hour: float) -> None:
    pass
