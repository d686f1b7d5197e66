"""QQ least squares: the law whose quantiles at i / (n + 1) lie nearest to the sorted sample."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.mixture import Mixture
from riskpipe.distributions.returns.interpolation import Interpolant
from riskpipe.distributions.returns.student_t import StudentT
from riskpipe.distributions.returns.tabulated import Tabulated, body_quantiles
from riskpipe.fitting.returns.families import Family, between
from riskpipe.fitting.returns.newton import minimise_function

_NODES = 100


def plotting_quantiles(law: Distribution, n: int) -> Floats:
    """The quantiles at i / (n + 1) of a smooth law, quickly and to six digits or more."""
    log_odds = _plotting_log_odds(n)
    if isinstance(law, Tabulated):
        return body_quantiles(law, log_odds)
    if isinstance(law, Mixture):
        return _mixture_quantiles(law, log_odds)
    nodes = np.sinh(np.linspace(-1, 1, _NODES) * math.asinh(log_odds[-1] + 1))
    return Interpolant(nodes, law.quantile(special.expit(nodes)))(log_odds)


def fit_qq(ordered: Floats, family: Family, start: Floats | None = None) -> tuple[Distribution, bool]:
    """The fit to a sorted sample, and whether it converged.

    For given shapes, loc and scale are a straight-line regression, so only the shapes are searched, for the
    greatest correlation between the sample and the quantiles.
    """
    direction, mean, length = split(ordered)

    def misfit(point: Floats) -> float:
        gaps = direction - split(plotting_quantiles(family.at(point), ordered.size))[0]
        return float(gaps @ gaps) / 2  # which is 1 - correlation

    point, converged = minimise_function(misfit, np.array(family.starts if start is None else [start]))
    if family.rivalled(*point):
        found = (point, converged), minimise_function(misfit, np.sign([point]))
        point, converged = min(found, key=lambda each: misfit(each[0]))
    law = family.at(point)
    law_direction, law_mean, law_length = split(plotting_quantiles(law, ordered.size))
    slope = float(direction @ law_direction * length / law_length)
    return law * slope + float(mean - slope * law_mean), converged


def fit_standardised_t(ordered: Floats) -> tuple[Distribution, bool]:
    """Student's t with the sample's mean and standard deviation, and the df that fits best."""
    direction, mean, length = split(ordered)
    root = math.sqrt(ordered.size - 1)

    def unit_law(point: Floats) -> StudentT:
        df = 1 / float(between(point, 1 / 1000, 1 / 2.01)[0])
        return StudentT(df, scale=math.sqrt((df - 2) / df))

    def misfit(point: Floats) -> float:
        gaps = direction - plotting_quantiles(unit_law(point), ordered.size) / root
        return float(gaps @ gaps) / 2

    point, converged = minimise_function(misfit, np.zeros((1, 1)))
    return unit_law(point) * float(length / root) + float(mean), converged


def split(vectors: Floats) -> tuple[Floats, Floats, Floats]:
    """Sorted vectors, along the last axis, as direction * length + mean, with directions of length 1."""
    means = vectors.mean(axis=-1, keepdims=True)
    ranges = vectors[..., -1:] - vectors[..., :1]  # so that no unit can overflow the squares
    directions = vectors - means
    directions *= 1 / ranges
    lengths = np.sqrt(np.vecdot(directions, directions))
    directions *= 1 / lengths[..., None]
    return directions, means[..., 0], lengths * ranges[..., 0]


@lru_cache(maxsize=8)
def _plotting_log_odds(n: int) -> Floats:
    ranks = np.arange(1.0, n + 1)
    return np.log(ranks / ranks[::-1])


def _mixture_quantiles(law: Mixture, log_odds: Floats) -> Floats:
    """Newton's method from a rough table, with the exact search for any that it leaves unsettled."""
    nodes = special.expit(np.linspace(-1, 1, _NODES) * (log_odds[-1] + 1))
    grid = np.sort(np.concatenate([component.quantile(nodes) for component in law.components]))
    p = special.expit(log_odds)
    x: Floats = np.interp(p, law.cdf(grid), grid)
    unsettled = np.arange(p.size)
    for _ in range(4):
        gaps = law.cdf(x[unsettled]) - p[unsettled]
        x[unsettled] -= gaps / np.maximum(law.pdf(x[unsettled]), 1e-100)
        unsettled = unsettled[np.abs(gaps) > 1e-5 * (p * (1 - p))[unsettled]]
        if not unsettled.size:
            return x
    x[unsettled] = law.quantile(p[unsettled])
    return x
