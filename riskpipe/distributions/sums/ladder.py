"""A compound sum over all amounts: a ladder of lattices, each four times as wide as the one below.

No single grid resolves both the body of a heavy-tailed sum and its far tail. A rung is computed when it is
first needed, and depends on the law alone, so the order of the questions does not change the answers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import Flags, Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sums.counts import Count
from riskpipe.distributions.sums.lattice import Atoms, Lattice, refined_lattice
from riskpipe.distributions.vectorise import where_defined

_RATIO, _LOWEST, _HIGHEST = 4.0, -40, 200
_LOG_NEGLIGIBLE = -45.0
_RESOLVED = 1e-9  # below this share of the years with a loss, the FFT's rounding errors show


@dataclass(frozen=True)
class _FarTail:
    """Beyond `start`, the greater of an exponential decay and the chance that one claim does it alone."""

    start: float
    chance: float
    scale: float
    claim: Distribution
    n_claims: float

    def sf(self, x: Floats) -> Floats:
        decay = self.chance * np.exp((self.start - x) / self.scale)
        return np.maximum(decay, self.n_claims * self.claim.sf(x))

    def isf(self, q: Floats) -> Floats:
        alone = self.claim.isf(np.minimum(q / self.n_claims, 1))
        return np.maximum(self.start + self.scale * np.log(self.chance / q), alone)

    def stop_loss(self, d: Floats) -> Floats:
        decay = self.scale * self.chance * np.exp((self.start - d) / self.scale)
        return np.maximum(decay, self.n_claims * self.claim.stop_loss(d))


@dataclass(frozen=True)
class Ladder:
    """The curves of a compound sum that can be positive, for amounts that are not negative."""

    count: Count
    severity: Distribution
    atoms: Atoms
    tolerance: float
    _rungs: dict[int, Lattice] = field(default_factory=dict)

    def sf(self, x: Floats) -> Floats:
        chance = self._on_rungs(Lattice.sf, x, 0.0)
        return where_defined(self._is_far(x, chance), lambda x: self._far_tail.sf(x), x, chance)

    def limited_mean(self, d: Floats) -> Floats:
        if self._mean == np.inf:
            return self._on_rungs(Lattice.limited_mean, d, None)
        near = self._on_rungs(Lattice.limited_mean, d, self._mean)
        far = self._is_far(d, self._on_rungs(Lattice.sf, d, 0.0))
        return where_defined(far, lambda d: self._mean - self._far_tail.stop_loss(d), d, near)

    def stop_loss(self, d: Floats) -> Floats:
        """From the exact mean and the law below d, so that no part of the tail is lost."""
        if self._mean == np.inf:
            return np.full_like(d, np.inf)
        near = np.maximum(self._mean - self._on_rungs(Lattice.limited_mean, d, self._mean), 0)
        far = self._is_far(d, self._on_rungs(Lattice.sf, d, 0.0))
        return where_defined(far, lambda d: self._far_tail.stop_loss(d), d, near)

    def isf(self, q: Floats) -> Floats:
        x = np.zeros_like(q)
        near = (q >= self._least_chance) & (q < self._any_loss)
        indices = np.where(near, self._rung_of_chance(np.where(near, q, np.nan)), np.nan)
        for index in np.unique(indices[near]).astype(int):
            start, end = self._span(index)
            amounts = self._rung(index).isf(q[indices == index])
            x[indices == index] = np.clip(amounts, start if index > self._lowest else 0, end)
        return where_defined(q < self._least_chance, lambda q: self._far_tail.isf(q), q, x)

    def error(self, chance: float) -> float:
        """The estimated relative error of the amount that is exceeded with this chance."""
        if not self._least_chance <= chance < self._any_loss:
            return 0.0 if chance >= self._any_loss else np.inf
        rung = self._rung(int(self._rung_of_chance(np.array([chance]))[0]))
        return rung.error(chance * np.array([0.98, 0.99, 1.0]))  # two grids may cross at a single level

    @cached_property
    def _mean(self) -> float:
        return self.count.mean * self.severity.mean

    @cached_property
    def _any_loss(self) -> float:
        return -float(np.expm1(self.count.factorial_cumulant(-self.severity.sf(0.0))))

    @property
    def _least_chance(self) -> float:
        return _RESOLVED * self._any_loss

    @property
    def _lowest(self) -> int:
        """A rung narrower than the distance from 0 to the grid's start would add no digits."""
        floor, width = self._base
        return min(max(math.ceil(math.log(floor / width, _RATIO)), _LOWEST), 0) if floor else _LOWEST

    @cached_property
    def _base(self) -> tuple[float, float]:
        """Where rung 0's grid starts, and its width: up to about the 1-in-500 year."""
        count, severity = self.count, self.severity
        large = severity.isf(min(0.002 / count.mean, severity.sf(0.0) / 2))
        amounts = np.append(0.0, large * np.geomspace(1e-12, 1, 300))
        slices = np.diff(severity.limited_mean(amounts))
        mean, square = slices.sum(), slices @ (amounts[1:] + amounts[:-1])
        variance = count.mean * max(square - mean**2, 0) + count.variance * mean**2
        top = count.mean * mean + 3 * math.sqrt(variance) + large

        # Chernoff's bound on the lower tail lets the grid skip amounts that many claims never sum to.
        rates = np.geomspace(10, 1e6, 40) / top
        transforms = np.minimum(rates * (np.exp(-np.outer(rates, amounts[1:])) @ slices), 1)
        floor = max(float(np.max((_LOG_NEGLIGIBLE - count.factorial_cumulant(-transforms)) / rates)), 0.0)
        floor = min(floor, 0.99 * top)
        return floor, top - floor

    def _span(self, index: int) -> tuple[float, float]:
        floor, width = self._base
        end = floor + width * _RATIO**index
        return floor if floor and index == self._lowest else floor + width * _RATIO ** (index - 1), end

    def _rung(self, index: int) -> Lattice:
        if index not in self._rungs:
            span = self._span(index)
            self._rungs[index] = refined_lattice(
                self.count, self.severity, self.atoms, self._base[0], span, self.tolerance
            )
        return self._rungs[index]

    def _chance_beyond(self, index: int) -> float:
        return float(self._rung(index).sf(np.array(self._span(index)))[1])

    def _rung_of_chance(self, q: Floats) -> Floats:
        """The rung whose span holds the amount that is exceeded with each chance. NaN is ignored."""
        indices, index = np.zeros_like(q), 0
        while index < _HIGHEST and (higher := (indices == index) & (q < self._chance_beyond(index))).any():
            index += 1
            indices[higher] = index
        index = 0
        while index > self._lowest:
            lower = (indices == index) & (q >= self._rung(index).sf(np.array(self._span(index)))[0])
            if not lower.any():
                break
            index -= 1
            indices[lower] = index
        return indices

    def _on_rungs(self, curve: Callable[[Lattice, Floats], Floats], x: Floats, far: float | None) -> Floats:
        """The curve, each amount from its own rung. Past the last resolved rung it is `far`, if given."""
        floor, width = self._base
        wanted = np.ceil(np.log(np.maximum(x - floor, 0) / width) / math.log(_RATIO))
        indices = np.clip(np.where(x > floor, wanted, 0), self._lowest, _HIGHEST).astype(int)
        last = _HIGHEST
        if far is not None:
            unresolved = (k for k in range(indices.max()) if self._chance_beyond(k) < self._least_chance)
            last = next(unresolved, last)
        values = np.full_like(x, far or 0.0)
        for index in np.unique(indices[indices <= last]):
            values[indices == index] = curve(self._rung(index), x[indices == index])
        return values

    def _is_far(self, x: Floats, chance: Floats) -> Flags:
        suspect = chance < 2 * self._least_chance
        return x > self._far_tail.start if suspect.any() else suspect

    @cached_property
    def _far_tail(self) -> _FarTail:
        chance = self._least_chance
        before, start = self.isf(np.array([100 * chance, chance]))
        others = min(self.count.mean * self.severity.limited_mean(start), start)
        claim = self.severity + others
        alone = self.count.mean * claim.sf(start)
        scale = max((start - before) / math.log(100), 1e-9 * start)
        n_claims = self.count.mean * (chance / alone if alone > chance else 1)
        return _FarTail(start, chance, scale, claim, n_claims)
