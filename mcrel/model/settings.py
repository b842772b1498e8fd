"""This module holds the `[study]` and `[weather]` sections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from mcrel.model.limits import MAX_PERIOD_HOURS, MAX_POWER_MW
from mcrel.model.network_models import NETWORK_MODELS
from mcrel.model.problems import CaseError, Problem
from mcrel.model.record import Name, NonNegative, Number, Positive, Record, parse

FORECAST_STEP_PROBABILITIES = (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006)  # −3 to +3 standard deviations
MAX_YEARS = 10**12

if TYPE_CHECKING:
    NetworkName = str
else:
    NetworkName = Literal[*NETWORK_MODELS]


class Weather(Record):
    normal_hours: Positive
    adverse_hours: Positive

    def failure_multipliers(self, adverse_failure_fraction: float | None) -> tuple[float, float]:
        """Return the failure rate in normal and in adverse weather, over the average rate."""
        if adverse_failure_fraction is None:
            return 1.0, 1.0
        cycle_hours = self.normal_hours + self.adverse_hours
        return (
            (1 - adverse_failure_fraction) * cycle_hours / self.normal_hours,
            adverse_failure_fraction * cycle_hours / self.adverse_hours,
        )


class ReliabilityStandard(Record):
    """A standard is the most that one index may reach in a period."""

    loss_days: Positive | None = None
    lole: Positive | None = None
    eens: Positive | None = None
    neens: Positive | None = None
    lolf: Positive | None = None
    saifi: Positive | None = None
    saidi: Positive | None = None

    @property
    def target(self) -> tuple[str, float]:
        return next(iter(self.given().items()))


class Study(Record):
    network: NetworkName | None = None
    clock: Literal["continuous", "stepped"] = "continuous"
    load_uncertainty: NonNegative = Field(0, lt=1 / 3)
    base_mva: Positive = 100  # of the reactances; it matters only with a phase shift
    period_hours: Positive | None = Field(None, le=MAX_PERIOD_HOURS)  # only without a chronology
    step_hours: Positive | None = None  # likewise
    time_grid: tuple[Name, ...] = ()  # profiles that set the step and the calendar even if nothing uses them
    momentary_minutes: NonNegative = 5  # an interruption no longer than this is momentary
    saifi_limit: NonNegative | None = None  # a run gives the chance that one period exceeds each of these two
    saidi_limit_hours: NonNegative | None = None

    years: int | None = Field(None, ge=1, le=MAX_YEARS)
    precision: Positive | None = Field(None, lt=1)
    max_years: int = Field(20_000_000, ge=1, le=MAX_YEARS)
    seed: int = Field(1, ge=0, le=2**64 - 1)
    jobs: int | None = Field(None, ge=1, le=4096)
    method: Literal["plain", "accelerated"] = "plain"

    order: int | None = Field(None, ge=0)
    remainder: Literal["drop", "total-loss"] | None = None
    component: Name | None = None
    metric: Literal["eens", "lole", "lolf", "loss_days", "saifi", "saidi", "cost"] = "eens"
    standard: ReliabilityStandard | None = None
    at: tuple[NonNegative, ...] = ()
    lead_hours: Positive | None = Field(None, le=MAX_PERIOD_HOURS)
    start_hour: NonNegative = 0
    tolerable_risk: Positive | None = Field(None, lt=1)
    margins_mw: tuple[Annotated[Number, Field(ge=-MAX_POWER_MW, le=MAX_POWER_MW)], ...] = Field((), max_length=10_000)

    # These three change the case itself, and are cleared once they have.
    without: tuple[Name, ...] = ()
    peak_mw: Positive | None = None
    profile: Name | None = None

    def problems(self) -> Iterator[Problem]:
        if self.standard is not None and len(self.standard.given()) != 1:
            yield Problem("must limit one index", "Write it like { loss_days = 0.1 } or { lole = 3 }", key="standard")

    @property
    def momentary_hours(self) -> float:
        """Return the limit with room for rounding, so that an interruption of exactly that length is momentary."""
        return self.momentary_minutes / 60 + 1e-7

    @property
    def customer_limits(self) -> dict[str, float | None]:
        return {"saifi": self.saifi_limit, "saidi": self.saidi_limit_hours}

    def overridden(self, **options: Any) -> "Study":
        """Return these defaults with a call's options applied and checked. None keeps the default."""
        given = {key: value for key, value in options.items() if value is not None}
        if "years" in given and "precision" in given:
            reason = "cannot be combined with years"
            raise CaseError(Problem(reason, "Give one of them; max_years caps a run to a precision", key="precision"))
        if "precision" in given:
            given["years"] = None
        problems: list[Problem] = []
        study = parse(Study, self.given() | given, "options", problems)
        if study is None:
            raise CaseError(problems)
        return study
