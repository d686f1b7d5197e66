"""A sample as a distribution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskpipe.distributions.arrays import Floats, as_sample, snap
from riskpipe.distributions.base import Distribution


@dataclass(frozen=True, eq=False)
class Empirical(Distribution):
    """The law with mass 1/n on each of n values. `values` is a sorted, read-only copy."""

    values: Floats

    def __init__(self, values: ArrayLike) -> None:
        sample = as_sample(values)
        # A ceded or net sample is in order already.
        ordered = np.sort(sample) if np.any(sample[1:] < sample[:-1]) else sample.copy()
        ordered.flags.writeable = False
        object.__setattr__(self, "values", ordered)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash((self.values + 0.0).tobytes())  # + 0.0 makes -0.0 hash as 0.0

    def __repr__(self) -> str:
        return f"Empirical({self.values.size} values from {self.values[0]:g} to {self.values[-1]:g})"

    @cached_property
    def mean(self) -> float:
        return float(np.clip(self.values.mean(), self.values[0], self.values[-1]))

    @cached_property
    def variance(self) -> float:
        """With divisor n, as for any discrete law."""
        return float(np.mean((self.values - self.mean) ** 2))

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(self.values)

    @cached_property
    def _excess(self) -> Floats:
        """The stop-loss at each value, summed from gaps so that nothing cancels."""
        n = self.values.size
        slices = np.diff(self.values) * np.arange(n - 1, 0, -1) / n
        return np.append(np.cumsum(slices[::-1])[::-1], 0.0)

    @cached_property
    def _running_total(self) -> Floats:
        return np.append(0.0, np.cumsum(self.values))

    def _count_up_to(self, x: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.values, x, side="right")

    def _share(self, count: NDArray[np.intp]) -> Floats:
        return count.astype(np.float64) / self.values.size

    def _cdf(self, x: Floats) -> Floats:
        return self._share(self._count_up_to(x))

    def _sf(self, x: Floats) -> Floats:
        return self._share(self.values.size - self._count_up_to(x))

    def _pmf(self, x: Floats) -> Floats:
        return self._share(self._count_up_to(x) - np.searchsorted(self.values, x))

    def _quantile(self, p: Floats) -> Floats:
        rank = np.ceil(snap(self.values.size * p)).astype(np.intp)
        return np.asarray(self.values[np.maximum(rank, 1) - 1])

    def _stop_loss(self, d: Floats) -> Floats:
        above = np.minimum(self._count_up_to(d), self.values.size - 1)
        return self._excess[above] + np.maximum(self.values[above] - d, 0) * self._sf(d)

    def _limited_mean(self, d: Floats) -> Floats:
        return self._running_total[self._count_up_to(d)] / self.values.size + d * self._sf(d)

    def _affine(self, factor: float, shift: float) -> Empirical:
        return Empirical(factor * self.values + shift)


Losses = Distribution | ArrayLike


def as_distribution(losses: Losses) -> Distribution:
    """A distribution as it is, or a sample as its empirical law."""
    return losses if isinstance(losses, Distribution) else Empirical(losses)
