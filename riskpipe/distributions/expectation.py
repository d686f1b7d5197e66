"""E[h(X)] for any law, atoms included, from its survival function alone.

The support is cut into panels at the atoms, and at quantiles that are evenly spaced in log odds. On each
panel h is taken as the polynomial through the Gauss points, and integration by parts then gives each point
a weight that needs no density. A discrete law is summed exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from riskpipe.distributions.arrays import ROUNDING, Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Empirical

Function = Callable[[Floats], Floats]

_ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_SLOPES = _WEIGHTS[:, None] * legendre.legval(_NODES, legendre.legder(_TO_SERIES)).T
_AT_TOP = legendre.legval(1.0, _TO_SERIES)

_TAILS = special.expit(-np.concatenate([np.arange(0, 30, 0.5), np.arange(30, 690, 2.0)]))
_LARGEST = 1e150  # its square is still a float
_ROUGH, _SPLITS, _ROUNDS = 1e-10, 16, 10


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Points and weights that stand for a law.

    `open_ends` holds, for each unbounded tail, where its outermost two panels start among the points.
    """

    points: Floats
    weights: Floats
    open_ends: tuple[tuple[int, int], ...] = ()

    def expect(self, values: Floats) -> float:
        """E[h(X)], given h at the points."""
        return self.total(self.weights * values)

    def total(self, terms: Floats) -> float:
        """The sum of weighted values, continued as a geometric series beyond the outermost panels."""
        total = float(terms.sum())
        for starts in self.open_ends:
            outer, inner = (float(terms[start : start + _ORDER].sum()) for start in starts)
            if abs(outer) > ROUNDING * abs(total):
                total += outer * outer / (inner - outer) if abs(outer) < abs(inner) else outer * np.inf
        return total


def quadrature(law: Distribution, *, cuts: ArrayLike = (), distortion: Function | None = None) -> Quadrature:
    """The rule for `law`, or for the law whose survival function is distortion(S).

    `cuts` are amounts at which the integrand has a kink. The caller decides from `tail_index` or `decay_rate`
    whether the expectation exists.
    """
    if isinstance(law, Empirical):
        n = law.values.size
        weights = -np.diff(distortion(np.arange(n, -1.0, -1) / n)) if distortion else np.full(n, 1 / n)
        return Quadrature(law.values, weights)
    bottom, top, atoms = law.quantile(0.0), law.quantile(1.0), law.atoms
    masses = law.pmf(atoms)
    if np.isfinite(top) and abs(masses.sum() - 1) < ROUNDING and (atoms[0], atoms[-1]) == (bottom, top):
        if distortion is not None:
            masses = -np.diff(distortion(np.append(1.0, law.sf(atoms))))
        return Quadrature(atoms, masses)

    spaced = np.concatenate([law.quantile(_TAILS), law.isf(_TAILS)])
    edges = np.unique(np.concatenate([spaced, atoms, np.ravel(cuts), [bottom, top]]))
    edges = edges[(np.abs(edges) < _LARGEST) & (edges >= bottom) & (edges <= top)]
    tail = _Tail(law, spaced[0], distortion)
    low, high = edges[:-1], edges[1:]
    start, end = law.sf(low), law.sf(high)
    jump = law.pmf(high)
    filled = (jump == 0) | (start - end - jump > ROUNDING * start)
    low, high, inside = _refine(tail, low[filled], high[filled])

    below = high <= tail.median
    start, end = tail.at(low, below), tail.at(high, below, before=True)
    weights = (inside - start[:, None]) @ _SLOPES + (start - end)[:, None] * _AT_TOP
    low, high, weights = (part[start != end] for part in (low, high, weights))
    if distortion is not None:
        below = atoms <= tail.median
        masses = tail.at(atoms, below, before=True) - tail.at(atoms, below)
    last = weights.size - _ORDER
    ends = [(bottom, (0, _ORDER)), (top, (last, last - _ORDER))]
    return Quadrature(
        np.append(_points(low, high), atoms),
        np.append(weights, masses),
        tuple(starts for limit, starts in ends if np.isinf(limit) and last > 0),
    )


def integrated_variance(law: Distribution) -> float:
    """The variance of a law that has no formula for it."""
    if min(law.tail_index, (-law).tail_index) <= 2:
        return np.inf
    rule = quadrature(law)
    return max(rule.expect((rule.points - law.mean) ** 2), 0.0)


@dataclass(frozen=True)
class _Tail:
    """The distorted survival function; less 1 below the median, so that both tails keep their digits."""

    law: Distribution
    median: float
    distortion: Function | None

    def at(self, x: Floats, below: np.ndarray, *, before: bool = False) -> Floats:
        """With `before`, the limit from the left."""
        values = np.empty_like(x)
        values[below], values[~below] = -self.law.cdf(x[below]), self.law.sf(x[~below])
        if before:
            values += self.law.pmf(x)
        if self.distortion is not None:
            values[below] = self.distortion(np.clip(1 + values[below], 0, 1)) - 1
            values[~below] = self.distortion(np.clip(values[~below], 0, 1))
        return values


def _points(low: Floats, high: Floats) -> Floats:
    return low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2


def _refine(tail: _Tail, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The panels and the tail inside them, after halving those with a kink, such as a splice."""
    inside = tail.at(_points(low, high), high <= tail.median)
    for _ in range(_ROUNDS):
        roughness = np.abs(inside @ _TO_SERIES[-2:].T).sum(axis=1) * (high - low)
        roughness[np.abs(inside[:, 0]) < ROUNDING] = 0  # the outermost panels stay evenly spaced
        worst = np.argsort(roughness)[-_SPLITS:]
        worst = worst[roughness[worst] > _ROUGH * (np.abs(inside @ _WEIGHTS) @ (high - low))]
        if not worst.size:
            break
        middle = (low[worst] + high[worst]) / 2
        starts, ends = np.append(low[worst], middle), np.append(middle, high[worst])
        halves = tail.at(_points(starts, ends), ends <= tail.median)
        low, high, inside = (
            np.concatenate([np.delete(old, worst, axis=0), new])
            for old, new in ((low, starts), (high, ends), (inside, halves))
        )
    order = np.argsort(low)
    return low[order], high[order], inside[order]
