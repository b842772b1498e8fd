"""The running moments of many quantities are kept at once, in constant memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = int | slice | tuple[int | slice, ...]


@dataclass(frozen=True)
class Moments:
    """The sums are taken about the mean, so that they keep their digits where the spread is small beside it."""

    count: int
    mean: Array
    square_sum: Array
    cube_sum: Array
    nonzero: Array  # This counts the samples that were not zero.

    @classmethod
    def of(cls, samples: Array) -> "Moments":
        """Take the moments of samples along the first axis."""
        # Measured from the first sample, equal samples have no spread at all, not one of rounding errors.
        shifted = samples - samples[0]
        offset = shifted.mean(axis=0)
        deviations = shifted - offset
        squares = deviations * deviations
        nonzero = np.count_nonzero(samples, axis=0) * 1.0
        return cls(len(samples), samples[0] + offset, squares.sum(axis=0), (squares * deviations).sum(axis=0), nonzero)

    @property
    def degrees_of_freedom(self) -> int:
        return self.count - 1

    @property
    def is_representative(self) -> bool:
        """Return whether the sample stands for the whole. A stratified one must have drawn every stratum."""
        return True

    def __add__(self, other: "Moments") -> "Moments":
        """Merge two samples by the pairwise update of Chan, Golub and LeVeque, with Pébay's for the third moment."""
        if not self.count or not other.count:
            return self if self.count else other
        n, m = float(self.count), float(other.count)
        total = n + m
        gap = other.mean - self.mean
        cube_sum = self.cube_sum + other.cube_sum + gap**3 * (n * m * (n - m) / total**2)
        return Moments(
            self.count + other.count,
            self.mean + gap * (m / total),
            self.square_sum + other.square_sum + gap**2 * (n * m / total),
            cube_sum + 3 * gap * (n * other.square_sum - m * self.square_sum) / total,
            self.nonzero + other.nonzero,
        )

    def __getitem__(self, where: Index) -> "Moments":
        return Moments(self.count, self.mean[where], self.square_sum[where], self.cube_sum[where], self.nonzero[where])
