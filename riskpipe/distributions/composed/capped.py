"""Claims under a mix of policy limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskpipe.distributions.arrays import ROUNDING, Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.transformed import layer_mean
from riskpipe.distributions.expectation import quadrature


@dataclass(frozen=True, eq=False)
class Capped(Distribution):
    """The law of min(X, L), where the limit L is independent of X.

    `limits` rise strictly, the last may be `inf`, and `shares` are their probabilities. A mixture of limited
    laws is the same, but its cost grows with the number of limits.
    """

    law: Distribution
    limits: Floats
    shares: Floats

    @cached_property
    def mean(self) -> float:
        return float(self._mean_of_lower[-1])

    @cached_property
    def variance(self) -> float:
        if self.tail_index <= 2:
            return np.inf
        rule = quadrature(self)
        return max(rule.expect((rule.points - self.mean) ** 2), 0.0)

    @property
    def tail_index(self) -> float:
        return self.law.tail_index if self.limits[-1] == np.inf else np.inf

    @property
    def decay_rate(self) -> float:
        return self.law.decay_rate if self.limits[-1] == np.inf else np.inf

    @cached_property
    def atoms(self) -> Floats:
        amounts = np.union1d(self.law.atoms, self.limits)
        return amounts[self.pmf(amounts) > 0]

    @cached_property
    def _share_from(self) -> Floats:
        """The share of the k-th limit and all higher ones."""
        return np.concatenate([[1.0], np.cumsum(self.shares[:0:-1])[::-1], [0.0]])

    @cached_property
    def _mean_of_lower(self) -> Floats:
        """What the claims under the first k limits add to the mean."""
        return np.append(0.0, np.cumsum(self.shares * self.law.limited_mean(self.limits)))

    @cached_property
    def _excess_at_limits(self) -> Floats:
        slices = layer_mean(self.law, self.limits[:-1], self.limits[1:]) * self._share_from[1:-1]
        return np.append(np.cumsum(slices[::-1])[::-1], 0.0)

    def _n_passed(self, x: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.limits, x, side="right")

    def _sf(self, x: Floats) -> Floats:
        return self.law.sf(x) * self._share_from[self._n_passed(x)]

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < self.limits[0], self.law.cdf(x), 1 - self._sf(x))

    def _pmf(self, x: Floats) -> Floats:
        reaching, passing = (
            self._share_from[np.searchsorted(self.limits, x)],
            self._share_from[self._n_passed(x)],
        )
        return self.law.pmf(x) * reaching + self.law.sf(x) * (reaching - passing)

    def _quantile(self, p: Floats) -> Floats:
        x = self.law.quantile(p)
        return np.where(x <= self.limits[0], x, self._isf(1 - p))

    def _isf(self, q: Floats) -> Floats:
        piece = np.searchsorted(-self.sf(self.limits), -q * (1 + ROUNDING))
        return np.minimum(self.law.isf(np.minimum(q / self._share_from[piece], 1)), self.limits[piece])

    def _limited_mean(self, d: Floats) -> Floats:
        passed = self._n_passed(d)
        return self._mean_of_lower[passed] + self._share_from[passed] * self.law.limited_mean(d)

    def _stop_loss(self, d: Floats) -> Floats:
        piece = np.minimum(self._n_passed(d), self.limits.size - 1)
        up_to_next = layer_mean(self.law, np.minimum(d, self.limits[piece]), self.limits[piece])
        return self._excess_at_limits[piece] + self._share_from[piece] * up_to_next
