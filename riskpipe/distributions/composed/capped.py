"""Claims under a mix of policy limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Floats, Ranks, totals_before, totals_from
from riskpipe.distributions.base import Composed, Distribution, Tails
from riskpipe.distributions.composed.transformed import layer_mean
from riskpipe.distributions.expectation import integrated_variance


@dataclass(frozen=True, eq=False)
class Capped(Composed):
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
        return integrated_variance(self)

    def _tails(self, factor: float) -> Tails:
        return [] if factor > 0 and self.limits[-1] < np.inf else self.law._tails(factor)

    @cached_property
    def atoms(self) -> Floats:
        amounts = np.union1d(self.law.atoms, self.limits)
        return amounts[self.pmf(amounts) > 0]

    @cached_property
    def _share_from(self) -> Floats:
        """The share of the k-th limit and all higher ones."""
        return np.append(1.0, totals_from(self.shares[1:]))

    @cached_property
    def _mean_of_lower(self) -> Floats:
        """What the claims under the first k limits add to the mean."""
        return totals_before(self.shares * self.law.limited_mean(self.limits))

    @cached_property
    def _excess_at_limits(self) -> Floats:
        return totals_from(layer_mean(self.law, self.limits[:-1], self.limits[1:]) * self._share_from[1:-1])

    def _n_passed(self, x: Floats) -> Ranks:
        return np.searchsorted(self.limits, x, side="right")

    def _sf(self, x: Floats) -> Floats:
        return self.law.sf(x) * self._share_from[self._n_passed(x)]

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < self.limits[0], self.law.cdf(x), 1 - self._sf(x))

    def _pmf(self, x: Floats) -> Floats:
        reaching = self._share_from[np.searchsorted(self.limits, x)]
        passing = self._share_from[self._n_passed(x)]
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
