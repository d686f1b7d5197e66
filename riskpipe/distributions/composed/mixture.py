"""A weighted mixture of distributions."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskpipe.distributions.arrays import ROUNDING, Flags, Floats, Ranks, Seed, as_probabilities
from riskpipe.distributions.base import Composed, Distribution, Tails, TwoSided
from riskpipe.distributions.vectorise import where_defined
from riskpipe.errors import InputError


class Blend(Composed, TwoSided):
    """A law that follows each of several others with some probability."""

    @property
    @abstractmethod
    def _parts(self) -> Iterable[tuple[float, Distribution]]:
        """Each probability, with its law."""

    @property
    def mean(self) -> float:
        return sum(weight * float(law.mean) for weight, law in self._parts)

    @property
    def variance(self) -> float:
        mean = self.mean
        if not math.isfinite(mean):
            return np.inf
        return sum(weight * (law.variance + (law.mean - mean) ** 2) for weight, law in self._parts)

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(np.concatenate([law.atoms for _, law in self._parts]))

    def _tails(self, factor: float) -> Tails:
        return [tail for _, law in self._parts for tail in law._tails(factor)]

    def _average(self, figure: Callable[[Distribution], Floats]) -> Floats:
        return np.asarray(sum(weight * figure(law) for weight, law in self._parts))

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._average(lambda law: law.cdf(x)), 1)

    def _sf(self, x: Floats) -> Floats:
        return np.minimum(self._average(lambda law: law.sf(x)), 1)

    def _pmf(self, x: Floats) -> Floats:
        return self._average(lambda law: law.pmf(x))

    def _stop_loss(self, d: Floats) -> Floats:
        return self._average(lambda law: law.stop_loss(d))

    def _limited_mean(self, d: Floats) -> Floats:
        return self._average(lambda law: law.limited_mean(d))


@dataclass(frozen=True)
class Mixture(Blend):
    """The law that draws from one of several others, picked at random.

    Parameters
    ----------
    components : iterable of Distribution
        Any laws, with or without atoms. One of weight 0 is left out.
    weights : array
        The probability of each. They must add up to 1, to within 1e-9.
    """

    components: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Iterable[Distribution], weights: ArrayLike) -> None:
        laws = tuple(components)
        if not laws or not all(isinstance(law, Distribution) for law in laws):
            raise InputError("a mixture needs one or more distributions; wrap a sample in Empirical")
        shares = as_probabilities(weights, len(laws), "a mixture's weights")
        if abs(shares.sum() - 1) > ROUNDING:
            shares = shares / shares.sum()
        object.__setattr__(self, "components", tuple(laws[i] for i in np.flatnonzero(shares)))
        object.__setattr__(self, "weights", tuple(shares[shares > 0].tolist()))

    def sample(self, size: int, seed: Seed = None) -> Floats:
        generator = np.random.default_rng(seed)
        counts = generator.multinomial(size, self.weights)
        draws = [law.sample(int(n), generator) for law, n in zip(self.components, counts, strict=True)]
        return generator.permutation(np.concatenate(draws))

    @property
    def _parts(self) -> Iterable[tuple[float, Distribution]]:
        return zip(self.weights, self.components, strict=True)

    def _logpdf(self, x: Floats) -> Floats:
        total: Floats = np.logaddexp.reduce([math.log(weight) + law.logpdf(x) for weight, law in self._parts])
        return total

    def _invert(self, p: Floats, q: Floats) -> Floats:
        return where_defined(p <= q, self._from_below, p, where_defined(p > q, self._from_above, q, 0.0))

    def _from_below(self, p: Floats) -> Floats:
        ends = np.array([law.quantile(p) for law in self.components])
        low, high = ends.min(axis=0), ends.max(axis=0)
        found = _least(lambda x: self.cdf(x) >= p, low, np.where(p > 0, high, low))
        return self._back_to_atom(found, np.searchsorted(self._at_atoms[0], p - _slack(p)))

    def _from_above(self, q: Floats) -> Floats:
        ends = np.array([law.isf(q) for law in self.components])
        low, high = ends.min(axis=0), ends.max(axis=0)
        found = _least(lambda x: self.sf(x) <= q, np.where(q > 0, low, high), high)
        back = self._back_to_atom(found, np.searchsorted(-self._at_atoms[1], -q - _slack(q)))
        return np.where(q > 0, back, found)

    @cached_property
    def _at_atoms(self) -> tuple[Floats, Floats]:
        return self.cdf(self.atoms), self.sf(self.atoms)

    def _back_to_atom(self, found: Floats, first_enough: Ranks) -> Floats:
        """An earlier atom is the answer if it falls short of the level by rounding alone."""
        atom: Floats = np.append(self.atoms, np.inf)[first_enough]
        return np.minimum(found, atom)

    def _affine(self, factor: float, shift: float) -> Mixture:
        return Mixture([law._affine(factor, shift) for law in self.components], self.weights)


def _slack(probability: Floats) -> Floats:
    """Its own rounding, and that of the level near 1 that it may have been taken from."""
    return ROUNDING * probability + np.where(probability > 1e-13, 2.0**-53, 0)


def _least(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """The least float from `low` to `high` at which a condition holds that stays true from there on.

    The search is over the ranks of the floats, so it lands exactly on an atom or on the start of a flat
    stretch, at any magnitude, in at most 64 rounds. A short array is cut in many places a round.
    """
    sections = int(np.clip(256 // low.size, 2, 64))
    cuts, columns = np.arange(sections + 1, dtype=np.uint64)[:, None], np.arange(low.size)
    fails, passes = _rank(low) - np.uint64(1), _rank(high)
    while (gap := passes - fails).max() > 1:
        stride = (gap - np.uint64(1)) // np.uint64(sections) + np.uint64(1)
        ranks = fails + np.minimum(cuts * stride, gap)
        passed = np.vstack([holds(_unrank(ranks[1:-1])), np.ones(low.size, dtype=bool)])
        first = (passed | (ranks[1:] == passes)).argmax(axis=0)
        fails, passes = ranks[first, columns], ranks[first + 1, columns]
    return _unrank(passes) + 0.0


_SIGN = np.uint64(1 << 63)


def _rank(x: Floats) -> NDArray[np.uint64]:
    bits = x.view(np.uint64)
    return np.where(bits >= _SIGN, ~bits, bits | _SIGN)


def _unrank(rank: NDArray[np.uint64]) -> Floats:
    return np.where(rank >= _SIGN, rank ^ _SIGN, ~rank).view(np.float64)
