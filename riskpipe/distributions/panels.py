"""Integrals over a law's range, by Gauss-Legendre panels between its quantiles and atoms."""

from collections.abc import Callable

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_TAILS = np.exp(-np.concatenate([np.arange(0.7, 12, 0.25), np.arange(12.0, 200.0)]))
_LARGEST = 1e140  # its square is still a float


def panel_integrals(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """The integral of a smooth function from each start to its end."""
    half = (ends - starts) / 2
    return half * (function((starts + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)


def knots(law: Distribution) -> Floats:
    """Amounts between which the law is smooth and changes little, from far below to far above."""
    points = np.concatenate([law.quantile(_TAILS), law.isf(_TAILS), law.quantile([0.0, 1.0]), law.atoms])
    return np.unique(points[np.abs(points) < _LARGEST])


def variance_by_panels(law: Distribution) -> float:
    """Twice the area under the stop-loss curve above the mean, and under its mirror image below."""
    if law.tail_index <= 2 or not np.isfinite(law.mean):
        return np.inf
    points = np.union1d(knots(law), [law.mean])
    below, above = points[points <= law.mean], points[points >= law.mean]
    area = panel_integrals(lambda x: x - law.limited_mean(x), below[:-1], below[1:]).sum()
    area += panel_integrals(law.stop_loss, above[:-1], above[1:]).sum()
    power_tail = above[-1] * law.stop_loss(above[-1]) / (law.tail_index - 2)
    return 2 * float(area + power_tail)
