"""A body joined to a tail."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Floats
from riskpipe.distributions.base import Distribution
from riskpipe.errors import InputError


@dataclass(frozen=True)
class Spliced(Distribution):
    """The law that follows `tail` with probability `tail_weight`, and `body` otherwise.

    The body must end where the tail starts, or before. It may be a sample or a truncated family.
    """

    body: Distribution
    tail: Distribution
    tail_weight: float

    def __post_init__(self) -> None:
        if not 0 < self.tail_weight < 1:
            raise InputError(f"tail_weight must lie strictly between 0 and 1; got {self.tail_weight}")
        end, start = self.body.quantile(1.0), self.tail.quantile(0.0)
        if end > start + ROUNDING * abs(start):
            raise InputError(
                f"the body reaches {end:g}, past the tail's start at {start:g}; truncate it there"
            )

    @property
    def mean(self) -> float:
        return self._body_weight * self.body.mean + self.tail_weight * self.tail.mean

    @property
    def variance(self) -> float:
        within = self._body_weight * self.body.variance + self.tail_weight * self.tail.variance
        return within + self._body_weight * self.tail_weight * (self.tail.mean - self.body.mean) ** 2

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index

    @property
    def decay_rate(self) -> float:
        return self.tail.decay_rate

    @cached_property
    def atoms(self) -> Floats:
        return np.union1d(self.body.atoms, self.tail.atoms)

    @property
    def _body_weight(self) -> float:
        return 1 - self.tail_weight

    def _blend(self, body: Floats, tail: Floats) -> Floats:
        return self._body_weight * body + self.tail_weight * tail

    def _logpdf(self, x: Floats) -> Floats:
        body, tail = (
            self.body.logpdf(x) + np.log(self._body_weight),
            self.tail.logpdf(x) + np.log(self.tail_weight),
        )
        return np.asarray(np.where(body > -np.inf, body, tail))

    def _pmf(self, x: Floats) -> Floats:
        return self._blend(self.body.pmf(x), self.tail.pmf(x))

    def _cdf(self, x: Floats) -> Floats:
        return self._blend(self.body.cdf(x), self.tail.cdf(x))

    def _sf(self, x: Floats) -> Floats:
        return self._blend(self.body.sf(x), self.tail.sf(x))

    def _stop_loss(self, d: Floats) -> Floats:
        return self._blend(self.body.stop_loss(d), self.tail.stop_loss(d))

    def _limited_mean(self, d: Floats) -> Floats:
        return self._blend(self.body.limited_mean(d), self.tail.limited_mean(d))

    def _quantile(self, p: Floats) -> Floats:
        return self._invert(p, 1 - p)

    def _isf(self, q: Floats) -> Floats:
        return self._invert(1 - q, q)

    def _invert(self, p: Floats, q: Floats) -> Floats:
        x, in_tail = np.empty_like(p), q < self.tail_weight * (1 - ROUNDING)
        x[in_tail] = self.tail.isf(q[in_tail] / self.tail_weight)
        x[~in_tail] = self.body.quantile(np.minimum(p[~in_tail] / self._body_weight, 1))
        return x
