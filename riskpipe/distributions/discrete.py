"""A distribution on finitely many amounts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskpipe.distributions.arrays import ROUNDING, Floats, as_sample
from riskpipe.distributions.base import Distribution
from riskpipe.errors import InputError

_TOTAL_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Discrete(Distribution):
    """The law that takes each of `values` with its probability.

    The fields are read-only copies: sorted, with equal values merged and impossible ones left out.
    """

    values: Floats
    probabilities: Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        amounts, masses = as_sample(values), as_sample(probabilities)
        if amounts.size != masses.size:
            raise InputError(f"there are {amounts.size} values but {masses.size} probabilities")
        if masses.min() < 0 or abs(masses.sum() - 1) > _TOTAL_TOLERANCE:
            raise InputError(
                f"probabilities must not be negative, and must add up to 1; the least is {masses.min():g} "
                f"and the sum {masses.sum():.12g}"
            )
        distinct, position = np.unique(amounts[masses > 0], return_inverse=True)
        merged = np.bincount(position, masses[masses > 0]) / masses.sum()
        for name, array in (("values", distinct + 0.0), ("probabilities", merged)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Discrete)
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.probabilities, other.probabilities)
        )

    def __hash__(self) -> int:
        return hash((self.values.tobytes(), self.probabilities.tobytes()))

    def __repr__(self) -> str:
        return f"Discrete({self.values.size} values from {self.values[0]:g} to {self.values[-1]:g})"

    @cached_property
    def mean(self) -> float:
        return float(np.clip(self.values @ self.probabilities, self.values[0], self.values[-1]))

    @cached_property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.probabilities)

    @property
    def atoms(self) -> Floats:
        return self.values

    @cached_property
    def _below(self) -> Floats:
        """The probability of the first k values, for k from 0 to all."""
        return np.concatenate([[0.0], np.minimum(np.cumsum(self.probabilities[:-1]), 1), [1.0]])

    @cached_property
    def _above(self) -> Floats:
        """The probability of all but the first k values."""
        return np.concatenate([[1.0], np.minimum(np.cumsum(self.probabilities[:0:-1]), 1)[::-1], [0.0]])

    @cached_property
    def _excess(self) -> Floats:
        """The stop-loss at each value, summed from gaps so that nothing cancels."""
        return np.append(np.cumsum((np.diff(self.values) * self._above[1:-1])[::-1])[::-1], 0.0)

    @cached_property
    def _running_mean(self) -> Floats:
        return np.append(0.0, np.cumsum(self.values * self.probabilities))

    def _count_up_to(self, x: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.values, x, side="right")

    def _cdf(self, x: Floats) -> Floats:
        return self._below[self._count_up_to(x)]

    def _sf(self, x: Floats) -> Floats:
        return self._above[self._count_up_to(x)]

    def _pmf(self, x: Floats) -> Floats:
        nearest = self._count_up_to(x) - 1
        return np.where(self.values[nearest] == x, self.probabilities[nearest], 0.0)

    def _quantile(self, p: Floats) -> Floats:
        return self.values[np.where(p == 1, -1, np.searchsorted(self._below[1:], p * (1 - ROUNDING)))]

    def _isf(self, q: Floats) -> Floats:
        return self.values[np.searchsorted(-self._above[1:], -q * (1 + ROUNDING))]

    def _stop_loss(self, d: Floats) -> Floats:
        above = np.minimum(self._count_up_to(d), self.values.size - 1)
        return self._excess[above] + np.maximum(self.values[above] - d, 0) * self._sf(d)

    def _limited_mean(self, d: Floats) -> Floats:
        return self._running_mean[self._count_up_to(d)] + d * self._sf(d)

    def _affine(self, factor: float, shift: float) -> Discrete:
        return Discrete(factor * self.values + shift, self.probabilities)
