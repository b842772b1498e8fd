"""A loss table holds what a block of samples lost in each variant of the system, by load level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.coherence.state_lists import StateList
from mcrel.results.moments import Moments
from mcrel.simulation.runner.job import Blocks
from mcrel.studies.coherence.circuits import Variant

Sparse = Any  # It is a SciPy array in compressed rows.
_ROUNDING = 1e-8  # A relative difference below this comes from the solver, or from the order of sums.


@dataclass(frozen=True)
class Sums:
    """These are the running totals of one step of the study."""

    years: int
    microseconds: float  # This estimates the work from counts alone, so that no result depends on the clock.
    moments: dict[str, Moments]  # "eens" is that of the first variant.
    largest: dict[str, float] = field(default_factory=dict)  # in any one sample

    def __add__(self, later: "Sums") -> "Sums":
        moments = {key: each + later.moments[key] for key, each in self.moments.items()}
        largest = {key: max(each, later.largest[key]) for key, each in self.largest.items()}
        return Sums(self.years + later.years, self.microseconds + later.microseconds, moments, largest)


@dataclass(frozen=True)
class Rows:
    """Each row stands for `counts` equal samples, and the samples that have no row lost nothing."""

    first_year: int
    years: int
    samples: int
    counts: Ints
    microseconds: float
    weather_years: Ints | None = None  # [year], where years were simulated

    def moments(self, values: Floats, counts: Ints | None = None) -> Moments:
        """Give the moments over all samples of [row, …]. With `counts`, the values are of only some of the rows."""
        counts = self.counts if counts is None else counts
        if (rest := self.samples - counts.sum()) > 0:
            values, counts = np.concatenate([np.zeros((1, *values.shape[1:])), values]), np.r_[rest, counts]

        def total(terms: Any) -> Floats:
            return np.einsum("r,r...->...", counts.astype(float), terms)

        shifted = values - values[0]  # Equal samples then have no spread at all, not one of rounding errors.
        offset = total(shifted) / self.samples
        deviations = shifted - offset
        squares = deviations * deviations
        return Moments(
            self.samples, values[0] + offset, total(squares), total(squares * deviations), total(values != 0)
        )


def stacked(parts: Sequence[Moments]) -> Moments:
    """Join the moments of the same samples along a new first axis."""
    names = ("mean", "square_sum", "cube_sum", "nonzero")
    return Moments(parts[0].count, *(np.stack([getattr(part, name) for part in parts]) for name in names))


def incidence(lists: Sequence[Sequence[int]], size: int) -> Sparse:
    """Give the matrix [list, number] that has a 1 for each number of each list."""
    starts = np.cumsum([0, *map(len, lists)])
    numbers = np.array([number for each in lists for number in each], np.int64)
    return sparse.csr_array((np.ones(len(numbers)), numbers, starts), (len(lists), size))


def membership(group_of: Ints, groups: int) -> Sparse:
    """Give the matrix [member, group] that has a 1 for the group of each member."""
    return sparse.csr_array((np.ones(len(group_of)), group_of, np.arange(len(group_of) + 1)), (len(group_of), groups))


class Entries(NamedTuple):
    """These are the losses of one variant. The amounts of each metric are per period."""

    row: Ints
    level: Ints
    amounts: dict[str, Floats]


class LossTable:
    """Each loss is sparse [row, level]. Variants are known by their position. Differences are taken from the first."""

    def __init__(self, rows: Rows, entries: Sequence[Entries], levels: int) -> None:
        kept = np.zeros(len(rows.counts), bool)
        for each in entries:
            kept[each.row] = True
        self.rows, self.levels = replace(rows, counts=rows.counts[kept]), levels
        position, shape = np.cumsum(kept) - 1, (int(kept.sum()), levels)
        self._losses = [
            {
                key: sparse.csr_array((amounts, (position[each.row], each.level)), shape)
                for key, amounts in each.amounts.items()
            }
            for each in entries
        ]

    def __len__(self) -> int:
        return len(self._losses)

    def lost(self, variant: int, metric: str = "eens") -> Sparse:
        return self._losses[variant][metric]

    def saved(self, variant: int, metric: str = "eens") -> Sparse:
        """Give what the first variant loses less what this one does."""
        first = self.lost(0, metric)
        difference = first - self.lost(variant, metric)
        return difference.multiply(abs(difference) > _ROUNDING * first).tocsr()

    def sums(self, **moments: Moments) -> Sums:
        rows, lost_mwh = self.rows, self.lost(0) @ np.ones(self.levels)
        largest = {"eens": float(lost_mwh.max(initial=0.0))}
        return Sums(rows.years, rows.microseconds, {"eens": rows.moments(lost_mwh), **moments}, largest)


def by_group(metric: str, group_of_level: Ints, *, with_losses: bool = False) -> Callable[[LossTable], Sums]:
    """The sums have [variant, group] of what each variant has "saved" against the first, and perhaps "lost"."""
    grouping = membership(group_of_level, group_of_level.max() + 1)

    def reduce(table: LossTable) -> Sums:
        sides = {"saved": table.saved} | ({"lost": table.lost} if with_losses else {})
        moments = {
            key: stacked([table.rows.moments((side(at, metric) @ grouping).toarray()) for at in range(len(table))])
            for key, side in sides.items()
        }
        return table.sums(**moments)

    return reduce


class LossStates(NamedTuple):
    """These are the states in which a block of samples lost load, by rising row."""

    rows: Rows
    states: StateList
    numbers: Ints  # [loss] in `states`
    row: Ints
    hours: Floats  # per period
    lost_mw: Floats


NewReducer = Callable[[], Callable[[LossStates], Sums]]  # Each thread makes a reducer of its own.


class Pairing(Protocol):
    """A pairing is a way to evaluate several variants on the same samples."""

    method: str

    def is_random(self, variant: Variant) -> bool: ...

    def blocks(
        self, variants: Sequence[Variant], reduce: Callable[[LossTable], Sums], loads_mw: Sequence[float] = ()
    ) -> Blocks[Sums]:
        """The levels of each table are those of the case, or else these constant loads, each for the whole period."""

    def loss_blocks(self, new_reducer: NewReducer, idles_stores: bool) -> Blocks[Sums]:
        """Each block lists the states in which the system as built loses load."""
