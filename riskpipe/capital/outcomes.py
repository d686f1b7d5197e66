"""A law as many equally likely outcomes, and a tail for one whose mean no outcomes can hold."""

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.spliced import Spliced
from riskpipe.distributions.sizes.pareto import GeneralizedPareto

_TAIL_CELLS = 256
_STRIDE = 32
_TOLERANCE = 1e-5  # of the range of the central 98%


def equally_likely(law: Distribution, size: int) -> Floats:
    """The quantiles at (j - 1/2) / size, in rising order; at either end, the means of their cells.

    Without the means a heavy tail would lose 2% of its ES. A cell that has no mean keeps its quantile.
    """
    outcomes = _quantiles(law, (np.arange(size) + 0.5) / size)
    for cells, means in (
        (outcomes[::-1][:_TAIL_CELLS], _top_means(law, size)),
        (outcomes[:_TAIL_CELLS], -_top_means(-law, size)),
    ):
        np.copyto(cells, means, where=np.isfinite(means))
    return outcomes


def without_mean(body: Distribution, weight: float, tail_index: float) -> Distribution:
    """`body`, but for a chance of `weight` in a Pareto tail from its top, whose index is 1 or less."""
    top, xi = body.quantile(1.0), 1 / min(tail_index, 1)
    return Spliced(body, GeneralizedPareto(xi, xi * (top - body.quantile(0.5) or 1.0), top), weight)


def _quantiles(law: Distribution, levels: Floats) -> Floats:
    """Read off a straight line wherever its middle shows that to be enough, as many laws' are slow."""
    ranks = np.arange(levels.size)
    knots = np.append(ranks[::_STRIDE], ranks[-1])
    known = law.quantile(levels[knots])
    middles = (knots[:-1] + knots[1:]) // 2
    misses = np.abs(np.interp(middles, knots, known) - law.quantile(levels[middles]))
    bent = np.repeat(misses > _TOLERANCE * np.ptp(law.quantile([0.01, 0.99])), _STRIDE)[: levels.size]
    quantiles: Floats = np.interp(ranks, knots, known)
    quantiles[bent] = law.quantile(levels[bent])
    return quantiles


def _top_means(law: Distribution, size: int) -> Floats:
    """The mean of each of the highest cells, the highest first; NaN if the tail has no mean."""
    if law.tail_index <= 1:
        return np.full(_TAIL_CELLS, np.nan)
    counts = np.arange(1, _TAIL_CELLS + 1)
    edges = law.isf(counts / size)
    totals = size * law.stop_loss(edges) + counts * edges
    # The clip keeps an atom exact, and a grid's noise inside the cell.
    return np.clip(np.diff(totals, prepend=0.0), edges, np.append(law.quantile(1.0), edges[:-1]))
