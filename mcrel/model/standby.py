"""These keys describe rapid-start and hot-reserve units, and only `reserve` reads them."""

from collections.abc import Iterator

from mcrel.model.outages import Fallible, Transition
from mcrel.model.problems import Problem, suggest
from mcrel.model.record import NonNegative, Share

# Only a hot-reserve unit can be cold.
STANDBY_STATES = ("in-service", "ready", "failed-to-start", "failed", "cold")


class Standby(Fallible):
    """With `lead_hours`, a unit is off line now, and takes load that long after it is called."""

    lead_hours: NonNegative | None = None
    start_failure_probability: Share | None = None
    standby_transitions: tuple[Transition, ...] = ()

    def _rate_from_ready(self, target: str) -> float:
        return sum(
            move.rate_per_year for move in self.standby_transitions if (move.source, move.target) == ("ready", target)
        )

    @property
    def start_failure_share(self) -> float:
        """Return the probability of failing to start, as given or else from the rates."""
        if not self.standby_transitions:
            return self.start_failure_probability or 0.0
        failures = self._rate_from_ready("failed-to-start")
        return failures / (failures + self._rate_from_ready("in-service"))

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.lead_hours is None:
            if self.start_failure_probability is not None or self.standby_transitions:
                yield Problem("is missing", "Add the time that this standby unit needs to take load", key="lead_hours")
            return
        if self.initial_state not in (None, self.state_names[0]):
            hint = "Remove one of them, or leave a unit that cannot be called out of the study"
            yield self._problem(
                "initial_state", "cannot be combined with lead_hours, which says that it is ready", hint
            )
        if self.standby_transitions:
            yield from self._standby_chain_problems()
        elif self.start_failure_probability and self.states and all(state.capacity_mw for state in self.states):
            yield self._problem("start_failure_probability", "has no state to fail into", "Add a state of 0 MW")

    def _standby_chain_problems(self) -> Iterator[Problem]:
        if self.start_failure_probability is not None:
            yield self._problem("start_failure_probability", "follows from standby_transitions", "Keep one of the two")
        for number, move in enumerate(self.standby_transitions, 1):
            key = f"standby_transitions[{number}]"
            for end, name in (("from", move.source), ("to", move.target)):
                if name not in STANDBY_STATES:
                    yield Problem("is not a standby state", suggest(name, STANDBY_STATES), "", f"{key}.{end}", name)
            if move.source == move.target:
                yield Problem("leads to itself", "Remove it", "", key, move.source)
        if not self._rate_from_ready("in-service"):
            yield Problem("never starts the unit", "Add a rate from 'ready' to 'in-service'", key="standby_transitions")
