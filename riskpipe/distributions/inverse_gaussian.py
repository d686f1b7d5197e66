"""The inverse Gaussian distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskpipe.distributions.arrays import Floats, Seed, check_positive
from riskpipe.distributions.positive import Positive

_REACH = 39.0  # no float is as small as the normal tail beyond this score
_HALVINGS = 56


@dataclass(frozen=True)
class InverseGaussian(Positive):
    """The inverse Gaussian law with mean `mu` and variance mu^3 / shape."""

    mu: float
    shape: float

    def __post_init__(self) -> None:
        check_positive(mu=self.mu, shape=self.shape)

    @property
    def mean(self) -> float:
        return self.mu

    @property
    def variance(self) -> float:
        return self.mu**3 / self.shape

    @property
    def decay_rate(self) -> float:
        return self.shape / (2 * self.mu**2)

    def sample(self, size: int, seed: Seed = None) -> Floats:
        return np.random.default_rng(seed).wald(self.mu, self.shape, size)

    def _terms(self, x: Floats) -> tuple[Floats, Floats]:
        """z and h in P(X <= x) = Phi(z) + h. Written with erfcx, h cannot overflow."""
        root = np.sqrt(self.shape / x)
        z = root * (x / self.mu - 1)
        return z, np.exp(-(z**2) / 2) * special.erfcx(root * (x / self.mu + 1) / math.sqrt(2)) / 2

    def _log_density(self, x: Floats) -> Floats:
        return (
            math.log(self.shape / (2 * math.pi)) - 3 * np.log(x) - self.shape * (x / self.mu - 1) ** 2 / x
        ) / 2

    def _below(self, x: Floats) -> Floats:
        z, h = self._terms(x)
        return np.minimum(special.ndtr(z) + h, 1)

    def _above(self, x: Floats) -> Floats:
        z, h = self._terms(x)
        return np.maximum(special.ndtr(-z) - h, 0)

    def _mean_below(self, x: Floats) -> Floats:
        z, h = self._terms(x)
        return self.mu * np.maximum(special.ndtr(z) - h, 0)

    def _mean_above(self, x: Floats) -> Floats:
        z, h = self._terms(x)
        return self.mu * (special.ndtr(-z) + h)

    def _quantile(self, p: Floats) -> Floats:
        return self._invert(p, 1 - p)

    def _isf(self, q: Floats) -> Floats:
        return self._invert(1 - q, q)

    def _invert(self, p: Floats, q: Floats) -> Floats:
        """From whichever of the two probabilities is the smaller, and so has all its digits."""
        x, lower = np.empty_like(p), p < q
        x[lower] = self._bisect(lambda x: self._below(x) >= p[lower], int(lower.sum()))
        x[~lower] = self._bisect(lambda x: self._above(x) <= q[~lower], int((~lower).sum()))
        return np.where(p == 0, 0.0, np.where(q == 0, np.inf, x))

    def _bisect(self, reached: Callable[[Floats], NDArray[np.bool_]], size: int) -> Floats:
        step = 2 * math.asinh(_REACH / 2 * math.sqrt(self.mu / self.shape))  # ln(x / mu) at that score
        log_ratio = np.zeros(size)
        for _ in range(_HALVINGS):
            step /= 2
            log_ratio += np.where(reached(self.mu * np.exp(log_ratio)), -step, step)
        return self.mu * np.exp(log_ratio)

    def _scaled(self, factor: float) -> "InverseGaussian":
        return InverseGaussian(factor * self.mu, factor * self.shape)
