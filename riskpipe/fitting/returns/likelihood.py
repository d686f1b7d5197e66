"""Maximum likelihood for the families of returns."""

import math
from functools import cache

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.returns.normal import Normal
from riskpipe.fitting.qq import split
from riskpipe.fitting.returns.families import Family
from riskpipe.fitting.returns.newton import minimise_function

# How far the search may take the law's body from the sample's: by sinh(3) widths, and a factor of exp(5).
_SHIFT = 3.0
_STRETCH = 5.0


def fit_likelihood(ordered: Floats, family: Family) -> tuple[Distribution, bool]:
    """The fit to a sorted sample, and whether it converged.

    With enough ties the likelihood grows without limit as the scale shrinks. The search then ends at its
    least scale, and has not converged.
    """
    if family.law is Normal:
        _, mean, length = split(ordered)
        return Normal(float(mean), float(length) / math.sqrt(ordered.size)), True
    median = float(ordered[ordered.size // 2])
    distances = np.abs(ordered - median)
    unit = float(np.median(distances) or distances.mean())
    sample = (ordered - median) / unit

    @cache
    def shaped(*shapes: float) -> tuple[Distribution, float, float]:
        return family.at(np.array(shapes)), *family.body_at(np.array(shapes))

    def place(point: Floats) -> tuple[Distribution, float, float]:
        law, mode, width = shaped(*point[:-2])
        stretch = math.exp(_STRETCH * point[-1])
        return law, stretch * (math.sinh(_SHIFT * point[-2]) - mode / width), stretch / width

    def surprise(point: Floats) -> float:
        law, loc, scale = place(point)
        return math.log(scale) - float(law.logpdf((sample - loc) / scale).mean())

    starts = np.array([(*start, 0, 0) for start in family.starts], float)
    point, converged = minimise_function(surprise, starts)
    law, loc, scale = place(point)
    return law * (unit * scale) + (median + unit * loc), converged and bool(np.all(np.abs(point[-2:]) < 1))
