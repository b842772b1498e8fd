"""These distributions say how long an outage stays in each of its states, by its age."""

import math
from dataclasses import dataclass
from functools import lru_cache

from scipy.special import gammainc, ndtr

from mcrel.model.outages import Distribution
from mcrel.packing.outages.processes import Process


@dataclass(frozen=True)
class Stay:
    """This is a state that begins with the outage, and lasts a fixed time and then a random one."""

    fixed_hours: float
    random_hours: float  # on average
    shape: Distribution | None = None

    def probability(self, age_hours: float) -> float:
        """Return the probability that the outage is in this state just after this age."""
        ratio = (age_hours - self.fixed_hours) / self.random_hours
        if ratio <= 0 or ratio == math.inf:
            return float(ratio <= 0)
        if self.shape is None:
            return math.exp(-ratio)
        if self.shape.kind == "weibull":
            return math.exp(-self._weibull_hazard(ratio))
        return float(ndtr(-math.log(ratio) / self.shape.shape - self.shape.shape / 2))

    def hours_until(self, age_hours: float) -> float:
        """Return the expected time in this state up to this age."""
        ratio = (age_hours - self.fixed_hours) / self.random_hours
        if ratio <= 0:
            return age_hours
        if ratio == math.inf:
            share = 1.0
        elif self.shape is None:
            share = -math.expm1(-ratio)
        elif self.shape.kind == "weibull":
            share = float(gammainc(1 / self.shape.shape, self._weibull_hazard(ratio)))
        else:
            share = float(ndtr(math.log(ratio) / self.shape.shape - self.shape.shape / 2))
            share += ratio * self.probability(age_hours)
        return self.fixed_hours + self.random_hours * share

    def _weibull_hazard(self, ratio: float) -> float:
        assert self.shape is not None
        return math.exp(min(self.shape.shape * math.log(ratio * math.gamma(1 + 1 / self.shape.shape)), 700.0))


@dataclass(frozen=True)
class StayAfterSwitching:
    """This is an exponential repair that begins when an exponential switching state ends."""

    switching: Stay
    repair: Stay

    def _mixture(self, of_repair: float, of_switching: float) -> float:
        repair_hours = self.repair.random_hours
        return (of_repair - of_switching) * repair_hours / (repair_hours - self.switching.random_hours)

    def probability(self, age_hours: float) -> float:
        return self._mixture(self.repair.probability(age_hours), self.switching.probability(age_hours))

    def hours_until(self, age_hours: float) -> float:
        return self._mixture(self.repair.hours_until(age_hours), self.switching.hours_until(age_hours))


Stays = tuple[Stay | StayAfterSwitching, ...]


def stays_of(process: Process) -> Stays:
    """Return a stay for each state but the first. A temporary fault stays for as long as it can leave a fuse blown."""
    shape = process.chain.shapes[-1] if process.chain.shapes else None
    if fault := process.fault:
        fixed_hours = max(fault.fixed_hours, fault.sectioning_hours)
        return (Stay(fixed_hours, fault.random_hours, shape),)
    mean_hours = [1 / move.rate_per_hour for move in process.chain.moves[1:]]
    return (Stay(0.0, mean_hours[0], shape),) if len(mean_hours) == 1 else _switching_and_repair(*mean_hours)


@lru_cache(maxsize=256)
def _switching_and_repair(switching_hours: float, repair_hours: float) -> Stays:
    if math.isclose(switching_hours, repair_hours, rel_tol=1e-7):  # the formula has a removable singularity there
        switching_hours = repair_hours * (1 - 1e-7)
    switching = Stay(0.0, switching_hours)
    return switching, StayAfterSwitching(switching, Stay(0.0, repair_hours))
