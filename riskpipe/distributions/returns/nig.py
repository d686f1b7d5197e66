"""The normal inverse Gaussian distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats, Seed
from riskpipe.distributions.returns.hyperbolic import check_steepness, exponent, gamma
from riskpipe.distributions.returns.table import Table, integrate_density
from riskpipe.distributions.returns.tabulated import Tabulated


@dataclass(frozen=True)
class NIG(Tabulated):
    """The normal inverse Gaussian law, with scipy's parameters: a > 0 and |b| < a.

    A small `a` makes the tails heavy, and a negative `b` makes the lower one the heavier. In the textbook's
    parameters, a = alpha * delta, b = beta * delta and scale = delta.
    """

    a: float
    b: float
    loc: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        check_steepness(self.a, self.b)
        super().__post_init__()

    @property
    def decay_rate(self) -> float:
        return (self.a - self.b) / self.scale

    def sample(self, size: int, seed: Seed = None) -> Floats:
        generator = np.random.default_rng(seed)
        variance = generator.wald(1 / gamma(self.a, self.b), 1.0, size)
        standard = self.b * variance + np.sqrt(variance) * generator.standard_normal(size)
        return self.loc + self.scale * standard

    @property
    def _mirrored(self) -> NIG:
        return replace(self, b=-self.b)

    @property
    def _standard_mean(self) -> float:
        return self.b / gamma(self.a, self.b)

    @property
    def _standard_variance(self) -> float:
        return self.a**2 / gamma(self.a, self.b) ** 3

    def _standard_logpdf(self, z: Floats) -> Floats:
        radius = np.sqrt(1 + z * z)
        return np.log(self.a / math.pi * special.k1e(self.a * radius) / radius) + exponent(self.a, self.b, z)

    def _tabulate(self, depth: float) -> Table:
        spread = 1 / math.sqrt(1 + gamma(self.a, self.b))
        return integrate_density(self._standard_logpdf, math.atanh(self.b / self.a), spread, depth)
