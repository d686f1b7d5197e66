"""The exact VaR- or ES-optimal treaty when the prices of layers add up, in O(n log n).

The losses cut the axis into slices. Each has a price and takes a known amount off the measure, so the best
use of a budget is a fractional knapsack.
"""

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Floats, Ranks
from riskpipe.distributions.empirical import Empirical
from riskpipe.measures.distortions import ExpectedShortfall, LayerRated
from riskpipe.reinsurance.problem import Problem
from riskpipe.reinsurance.treaties import Treaty, side_by_side, simplest


def _slices(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """A discrete law's slices: their edges, the chance of reaching each, and what a unit of each saves."""
    law = problem.law
    if isinstance(law, Empirical):  # from the ranks, with no search
        rising = np.flatnonzero(np.diff(law.values, prepend=0.0))
        edges, chance = np.append(0.0, law.values[rising]), (law.values.size - rising) / law.values.size
    else:
        edges = np.union1d(0.0, law.atoms)
        chance = law.sf(edges[:-1])
    if problem.measure == "value_at_risk":
        return edges, chance, (edges[1:] <= law.quantile(problem.level)).astype(np.float64)
    return edges, chance, ExpectedShortfall(problem.level).rate_on_line(chance)


def knapsack(problem: Problem, principle: LayerRated) -> Treaty:
    """The optimum on a discrete law, among treaties free of moral hazard."""
    edges, chance, gain = _slices(problem)
    price = principle.rate_on_line(chance)
    order = _by_value(gain, price)
    spent = np.cumsum((price * np.diff(edges))[order])
    whole = int(np.searchsorted(spent, problem.budget * (1 + ROUNDING), side="right"))
    bought = np.zeros(gain.size + 2, dtype=np.int8)  # with a slice that is never bought at each end
    bought[order[:whole] + 1] = 1
    steps = np.diff(bought)
    runs = [[float(low), float(high)] for low, high in zip(edges[steps > 0], edges[steps < 0], strict=True)]
    left = problem.budget - (spent[whole - 1] if whole else 0.0)
    if whole < order.size and left > ROUNDING * problem.budget:
        last = order[whole]
        _add_part(runs, float(edges[last]), float(edges[last + 1]), float(left / price[last]))
    # Nothing is known above the largest loss, so cover that reaches it is named as unlimited.
    unlimited = edges[-1] if problem.measure != "value_at_risk" else np.inf
    return side_by_side(
        simplest(low, np.inf if high == unlimited else high - low) for low, high in sorted(runs)
    )


def _by_value(gain: Floats, price: Floats) -> Ranks:
    """The slices worth their price, best first; among equals, the highest first."""
    worthwhile = np.flatnonzero(gain > price * (1 + ROUNDING))
    cost = price[worthwhile] / gain[worthwhile]
    rising = np.argsort(cost, kind="stable")
    cost = cost[rising]
    dearer = cost[1:] > cost[:-1] * (1 + ROUNDING)
    if not dearer.all():
        rank = np.append(0, np.cumsum(dearer))
        rising = rising[np.argsort(rank * gain.size - rising, kind="stable")]
    return worthwhile[rising]


def _add_part(runs: list[list[float]], low: float, high: float, width: float) -> None:
    """Part of a slice moves the edge of the layer beside it."""
    above = next((run for run in runs if run[0] == high), None)
    below = next((run for run in runs if run[1] == low), None)
    if above:
        above[0] = high - width
    elif below:
        below[1] = low + width
    else:
        runs.append([high - width, high])
