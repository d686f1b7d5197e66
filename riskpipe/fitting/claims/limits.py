"""Policy limits: how claims grow with them, and what they cut off."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Flags, Floats, totals_from
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.capped import Capped
from riskpipe.distributions.composed.transformed import limited
from riskpipe.distributions.composed.truncated import Truncated
from riskpipe.distributions.sizes.piecewise import blend
from riskpipe.fitting.claims.observations import condense

_MOST_LIMITS, _BANDS, _MOST_CLAIMS, _STEEPEST = 200, 6, 20_000, 1.5


def size_elasticity(amounts: Floats, thresholds: Floats, censored: Flags, limits: Floats) -> float:
    """The power of the limit to which claims are proportional; 0 if the claims show no such thing.

    It is the one that leaves a log-rank test no trace of the limit in the scaled claims (Tsiatis 1990), and
    so assumes no family. It counts from a score of 1.5 on, and in full from 3.
    """
    from scipy.optimize import brentq

    chosen = np.flatnonzero(np.isfinite(limits))
    chosen = chosen[:: chosen.size // _MOST_CLAIMS + 1]
    if np.unique(limits[chosen]).size < 2:
        return 0.0
    sizes, exact = np.log(limits[chosen]), ~censored[chosen]
    sizes -= sizes.mean()
    ends, starts = np.log(amounts[chosen]), np.log(np.maximum(thresholds[chosen], 1e-300)) - 1e-9

    def score(power: float) -> float:
        """Above 0 if, at each scaled size, the claims that end there have the lower limits."""
        at, sums = (ends - power * sizes)[exact], np.zeros((3, exact.sum()))
        for sign, marks in ((1, ends - power * sizes), (-1, starts - power * sizes)):
            order = np.argsort(marks)
            places = np.searchsorted(marks[order], at)
            sums += sign * np.array([totals_from(sizes[order] ** k)[places] for k in range(3)])
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        return float((mean - sizes[exact]).sum() / np.sqrt(max((square - mean**2).sum(), 1e-12)))

    if not (credibility := min(max(score(0.0) / 1.5 - 1, 0.0), 1.0)):
        return 0.0
    return credibility * (
        _STEEPEST if score(_STEEPEST) > 0 else float(brentq(score, 0, _STEEPEST, xtol=1e-4))
    )


@dataclass(frozen=True, eq=False)
class Limits:
    """The policies that next year's claims fall on, in bands of like size.

    Each band has a factor on the claim's size, and its rising limits with their shares of all claims. Claims
    below `threshold` are not reported.
    """

    bands: tuple[tuple[float, Floats, Floats], ...]
    threshold: float = 0.0

    @classmethod
    def of(cls, limits: Floats, scales: Floats, weights: Floats, threshold: float = 0.0) -> Self:
        """From the limits that some claims met, the factors on their sizes, and their weights."""
        logs, bands = np.log(scales), []
        band = np.minimum((logs - logs.min()) / (np.ptp(logs) or 1) * _BANDS, _BANDS - 1).astype(int)
        for chosen in (band == number for number in np.unique(band)):
            amounts, places = np.unique(limits[chosen], return_inverse=True)
            shares = np.bincount(places, weights[chosen]) / weights.sum()
            lower, lower_shares = condense(amounts[:-1], shares[:-1], _MOST_LIMITS)
            scale = float(np.average(scales[chosen], weights=weights[chosen]))
            bands.append((scale, np.append(lower, amounts[-1]), np.append(lower_shares, shares[-1])))
        return cls(tuple(bands), threshold)

    def at_most(self, cap: float) -> Self:
        bands = []
        for scale, limits, shares in self.bands:
            lowered, places = np.unique(np.minimum(limits, cap), return_inverse=True)
            bands.append((scale, lowered, np.bincount(places, shares).astype(np.float64)))
        return replace(self, bands=tuple(bands))

    def lifted(self) -> Self:
        bands = ((scale, np.array([np.inf]), shares.sum(keepdims=True)) for scale, _, shares in self.bands)
        return replace(self, bands=tuple(bands))

    def applied_to(self, law: Distribution) -> Distribution:
        """What one claim costs."""
        laws = []
        for scale, limits, shares in self.bands:
            own = law if scale == 1 else scale * law
            if own.quantile(0.0) < (least := self.threshold * (1 - 1000 * ROUNDING)) < own.quantile(1.0):
                own = Truncated(own, lower=least)
            laws.append(
                limited(own, limits[0]) if limits.size == 1 else Capped(own, limits, shares / shares.sum())
            )
        return blend(laws, [shares.sum() for _, _, shares in self.bands])


NO_LIMITS = Limits.of(np.array([np.inf]), np.ones(1), np.ones(1))
