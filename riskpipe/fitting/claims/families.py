"""The families of claim sizes, each as a map from free numbers to a law."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sizes.beta import GB2, Beta
from riskpipe.distributions.sizes.gamma import Gamma
from riskpipe.distributions.sizes.inverse_gaussian import InverseGaussian
from riskpipe.distributions.sizes.lognormal import Lognormal
from riskpipe.distributions.sizes.pareto import GeneralizedPareto, Lomax
from riskpipe.distributions.sizes.weibull import Weibull


@dataclass(frozen=True)
class SampleSummary:
    """What a family needs to know of a sample, so that parameters of about 1 fit it roughly, in any currency.

    `centre` is the geometric mean and `spread` the standard deviation of the logarithms.
    """

    threshold: float
    smallest: float
    centre: float
    largest: float
    spread: float

    @property
    def start(self) -> float:
        """The lower end, for a family that has one above 0."""
        return self.threshold or self.smallest


@dataclass(frozen=True)
class Family:
    """`law` takes the sample's summary, then `n_free` positive numbers."""

    n_free: int
    law: Callable[..., Distribution]
    has_start: bool = False


def _generalized_pareto(at: SampleSummary, shape: float, scale: float) -> Distribution:
    return GeneralizedPareto(1.25 * shape - 1, scale * (at.centre - at.threshold), at.threshold)


def _gb2(at: SampleSummary, a: float, scale: float, p: float, q: float) -> Distribution:
    return GB2(1.8 * a / at.spread, scale * at.centre, p, q)


def _weibull(at: SampleSummary, shape: float, hazard: float) -> Distribution:
    # By the hazard at the centre: under truncation, the scale itself runs over dozens of orders of magnitude.
    shape /= at.spread
    return Weibull(shape, at.centre * hazard ** (-1 / shape))


FAMILIES = {
    "exponential": Family(1, lambda at, scale: Gamma(1.0, scale * at.centre)),
    "gamma": Family(2, lambda at, k, mean: Gamma(k / at.spread**2, mean * at.centre * at.spread**2 / k)),
    "weibull": Family(2, _weibull),
    "rayleigh": Family(1, lambda at, scale: Weibull(2.0, scale * at.centre)),
    "lognormal": Family(
        2,
        lambda at, shift, s: Lognormal(
            math.log(at.centre) + s * s * at.spread * math.log(shift), s * at.spread
        ),
    ),
    "inverse_gaussian": Family(
        2, lambda at, mu, k: InverseGaussian(mu * at.centre, k * at.centre / at.spread**2)
    ),
    "pareto": Family(1, lambda at, xi: GeneralizedPareto(xi, xi * at.start, at.start), has_start=True),
    "lomax": Family(2, lambda at, shape, scale: Lomax(2 * shape, 2 * shape * scale * at.centre)),
    "generalized_pareto": Family(2, _generalized_pareto),
    "log_logistic": Family(2, lambda at, a, scale: _gb2(at, a, scale, 1.0, 1.0)),
    "burr": Family(3, lambda at, a, scale, q: _gb2(at, a, scale, 1.0, q)),
    "dagum": Family(3, lambda at, a, scale, p: _gb2(at, a, scale, p, 1.0)),
    "gb2": Family(4, _gb2),
    "uniform": Family(
        1,
        lambda at, room: GeneralizedPareto(-1.0, (at.largest - at.start) * (1 + room), at.start),
        has_start=True,
    ),
    "beta": Family(3, lambda at, a, b, room: Beta(a, b, at.largest * (1 + room))),
}
