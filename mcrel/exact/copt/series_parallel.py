"""The transfer capability of a network is built up here by series and parallel rules.

Capacities in parallel add, and in series the least counts. The model, with its common-mode failures, is that of Qiu and
others, whose paper docs/validation.md names.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from mcrel.exact.common.bounds import Floats
from mcrel.model.problems import CaseError, Problem

_DECIMALS = 9  # capacities that agree to these are one level


def _merged(capacity_mw: Floats, probability: Floats, frequency: Floats) -> "CapacityModel":
    levels, which = np.unique(capacity_mw.ravel().round(_DECIMALS), return_inverse=True)
    return CapacityModel(levels, *(np.bincount(which, each.ravel()).astype(float) for each in (probability, frequency)))


@dataclass(frozen=True, eq=False)
class CapacityModel:
    """The distribution of the capacity of a group of independent components, level by level from the lowest.

    Start from `two_state`, and combine groups with `series`, `parallel` and `with_common_mode`.

    Parameters
    ----------
    capacity_mw : array
        The levels of capacity in MW, rising.
    probability : array
        The share of time at each level.
    frequency_steps : array
        Per year. Summed up to a level, they give the frequency of falling to it or below.

    Examples
    --------
    >>> line = mcrel.CapacityModel.two_state(100, failure_rate_per_year=1, repair_rate_per_year=99)
    >>> round(float(line.parallel(line).cumulative_probability(100)), 4)
    0.0199
    """

    capacity_mw: Floats
    probability: Floats
    frequency_steps: Floats  # per year; summed up to a level they give the frequency of falling to it or below

    @classmethod
    def two_state(
        cls, capacity_mw: float, *, failure_rate_per_year: float, repair_rate_per_year: float
    ) -> "CapacityModel":
        """Return the model of one component that is either up at `capacity_mw` or down."""
        numbers = (capacity_mw, failure_rate_per_year, repair_rate_per_year)
        if not all(0 <= number < np.inf for number in numbers) or repair_rate_per_year == 0:
            reason = "a capacity or rate is negative or not finite, or the repair rate is 0"
            raise CaseError(Problem(reason, "Correct it", value=numbers))
        shares = np.array([failure_rate_per_year, repair_rate_per_year]) / (
            failure_rate_per_year + repair_rate_per_year
        )
        return _merged(np.array([0.0, capacity_mw]), shares, shares[0] * repair_rate_per_year * np.array([1.0, -1.0]))

    def _combined(self, other: "CapacityModel", rule: np.ufunc) -> "CapacityModel":
        """Only one of two independent groups changes at a time."""
        steps = np.outer(self.frequency_steps, other.probability) + np.outer(self.probability, other.frequency_steps)
        probability = np.outer(self.probability, other.probability)
        return _merged(rule.outer(self.capacity_mw, other.capacity_mw), probability, steps)

    def parallel(self, *others: "CapacityModel") -> "CapacityModel":
        """Return this group in parallel with others, so that their capacities add up."""
        return reduce(lambda total, other: total._combined(other, np.add), others, self)

    def series(self, *others: "CapacityModel") -> "CapacityModel":
        """Return this group in series with others, so that the least capacity counts."""
        return reduce(lambda total, other: total._combined(other, np.minimum), others, self)

    def with_common_mode(self, *, failure_rate_per_year: float, repair_rate_per_year: float) -> "CapacityModel":
        """A failure of the whole group is one more component in series, rated at the group's full capacity."""
        rates = {"failure_rate_per_year": failure_rate_per_year, "repair_rate_per_year": repair_rate_per_year}
        return self.series(self.two_state(float(self.capacity_mw[-1]), **rates))

    def _up_to(self, values: Floats, capacity_mw: ArrayLike) -> Floats:
        levels = np.searchsorted(self.capacity_mw, np.round(np.asarray(capacity_mw, float), _DECIMALS), side="right")
        return np.r_[0.0, np.cumsum(values)][levels]

    def cumulative_probability(self, capacity_mw: ArrayLike) -> Floats:
        """Return the probability of having this capacity in MW, or less."""
        return self._up_to(self.probability, capacity_mw)

    def cumulative_frequency_per_year(self, capacity_mw: ArrayLike) -> Floats:
        """Return how often a year the capacity falls to this many MW, or less."""
        return np.maximum(self._up_to(np.r_[self.frequency_steps[:-1], -np.inf], capacity_mw), 0.0)
