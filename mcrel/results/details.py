"""A result holds these details beside its indices."""

from dataclasses import dataclass

from mcrel.results.estimate import Estimate


@dataclass(frozen=True)
class Spread:
    """This tells how one index varies between years. Keys are probabilities, such as "0.95"."""

    quantiles: dict[str, Estimate]
    cvar: dict[str, Estimate]  # the mean of the worst years, beyond that quantile
    values: list[float]  # the distribution: rising values, and the share of years that reach each
    share_at_least: list[float]


@dataclass(frozen=True)
class StepRisk:
    """This is the risk in each step of the chronology."""

    step_hours: float
    start: str | None  # ISO time of the first step, where the case gives one
    lolp: list[float]
    eens_mwh: list[float]


@dataclass(frozen=True)
class EventClass:
    """A class holds the loss events of about one size and length."""

    energy_low_mwh: float
    energy_high_mwh: float
    length_low_hours: float
    length_high_hours: float
    events_per_period: float


@dataclass(frozen=True, kw_only=True)
class LossEvent:
    """An event is one unbroken loss of load in the system or in an area. It is cut at the ends of the period."""

    area: str | None  # None for the whole system
    year: int  # the simulated year, for `mcrel replay`
    weather_year: str | None
    start: str | None  # the local time, where the case gives dates
    start_hour: float
    hours: float
    peak_mw: float
    energy_mwh: float
    level_probability: float  # of the load level or forecast error at which it happens; otherwise 1


@dataclass(frozen=True)
class Progress:
    years: int
    eens: Estimate


@dataclass(frozen=True)
class LossSpell:
    start_hour: float
    end_hour: float
    curtailed_mw: float


@dataclass(frozen=True)
class WorstYear:
    year: int  # for `mcrel replay`
    eens_mwh: float
    losses: list[LossSpell]


@dataclass(frozen=True)
class Cause:
    names: list[str]
    eens: Estimate  # of the losses that it causes, alone or with others; only those of combinations add up
    added_eens: Estimate | None = None  # of a component: the part of `eens` that its return alone would have saved
    has_smaller_outages: bool = False  # of a combination: it has more outages than the six largest, which it names


@dataclass(frozen=True)
class Causes:
    """This tells why load was lost. Each list starts with the largest."""

    kinds: dict[str, Estimate]  # generation, congestion, disconnection: these do add up to the EENS
    components: list[Cause]
    combinations: list[Cause]
    binding_lines: list[Cause]
