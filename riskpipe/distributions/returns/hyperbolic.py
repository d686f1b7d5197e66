"""The generalised hyperbolic distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats, check_finite, check_positive
from riskpipe.distributions.returns.table import Table, integrate_density
from riskpipe.distributions.returns.tabulated import Tabulated
from riskpipe.errors import InputError


@dataclass(frozen=True)
class GeneralizedHyperbolic(Tabulated):
    """The generalised hyperbolic law, with scipy's parameters: a > 0 and |b| < a.

    In the textbook's, p = lambda, a = alpha * delta, b = beta * delta and scale = delta. p = -1/2 is `NIG`.
    """

    p: float
    a: float
    b: float
    loc: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        check_finite(p=self.p)
        check_steepness(self.a, self.b)
        if not np.isfinite(special.kve(abs(self.p) + 2, self._gamma)):
            raise InputError(f"p = {self.p} with a = {self.a} is beyond floating point; bring p nearer to 0")
        super().__post_init__()

    @property
    def decay_rate(self) -> float:
        return (self.a - self.b) / self.scale

    @property
    def _mirrored(self) -> GeneralizedHyperbolic:
        return replace(self, b=-self.b)

    @property
    def _gamma(self) -> float:
        return gamma(self.a, self.b)

    def _mixing_moment(self, order: int) -> float:
        """E[W^order], where Z is normal with mean b * W and variance W."""
        ratio = special.kve(self.p + order, self._gamma) / special.kve(self.p, self._gamma)
        return float(ratio / self._gamma**order)

    @property
    def _standard_mean(self) -> float:
        return self.b * self._mixing_moment(1)

    @property
    def _standard_variance(self) -> float:
        return self._mixing_moment(1) + self.b**2 * self._mixing_moment(2) - self._standard_mean**2

    def _standard_logpdf(self, z: Floats) -> Floats:
        order, radius = self.p - 0.5, np.hypot(1, z)
        constant = self.p * math.log(self._gamma) - order * math.log(self.a) - math.log(2 * math.pi) / 2
        constant -= math.log(special.kve(self.p, self._gamma))
        # scipy gives up on large arguments, where the scaled function falls as their square root.
        argument = np.minimum(self.a * radius, 1e9)
        bessel = np.log(special.kve(order, argument)) - (np.log(radius) - np.log(argument / self.a)) / 2
        logpdf: Floats = constant + bessel + order * np.log(radius) + exponent(self.a, self.b, z)
        return logpdf

    def _tabulate(self, depth: float) -> Table:
        spread = 1 / math.sqrt(1 + math.hypot(self._gamma, self.p))
        return integrate_density(self._standard_logpdf, math.asinh(self._standard_mean), spread, depth)


def check_steepness(a: float, b: float) -> None:
    check_positive(a=a)
    if not abs(b) < a:
        raise InputError(f"b must lie strictly between -a and a; got a = {a} and b = {b}")


def gamma(a: float, b: float) -> float:
    return math.sqrt((a - b) * (a + b))


def exponent(a: float, b: float, z: Floats) -> Floats:
    """gamma - a * sqrt(1 + z^2) + b * z, in a form in which nothing cancels."""
    return -2 * gamma(a, b) * np.square(np.sinh((np.arcsinh(z) - math.atanh(b / a)) / 2))
