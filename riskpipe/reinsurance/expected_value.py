"""The optimal treaties under the expected value principle, which are known in closed form for any law."""

import numpy as np

from riskpipe.distributions.arrays import ROUNDING
from riskpipe.distributions.base import Distribution
from riskpipe.measures.bisection import boundary
from riskpipe.reinsurance.problem import Problem
from riskpipe.reinsurance.treaties import NoCover, Treaty, simplest


def retention_costing(law: Distribution, expected: float) -> float:
    """The least retention above which the expected loss is at most `expected`."""
    from scipy.optimize import brentq

    if expected >= law.mean:
        return 0.0
    if expected <= 0:
        return law.quantile(1.0)
    low, high = 0.0, law.mean
    while law.stop_loss(high) > expected:
        low, high = high, 4 * high
    if high == np.inf:
        return np.inf
    root = float(brentq(lambda d: law.stop_loss(d) - expected, low, high, xtol=1e-15 * law.mean))
    step = 1e-15 * high
    while law.stop_loss(root) > expected * (1 + ROUNDING):  # a grid's noise must not break the budget
        root, step = root + step, 4 * step
    return root


def expected_value_optimum(problem: Problem, loading: float, form: str) -> Treaty:
    """The one treaty of this form that can beat no cover (Cai and Tan 2007; Chi and Tan 2011)."""
    law = problem.law
    most = min(problem.budget / (1 + loading), problem.margin / loading if loading else np.inf)
    affordable = retention_costing(law, most)
    if problem.measure == "variance":
        return simplest(max(affordable, law.quantile(0.0)))
    # Below this retention a unit of cover costs more than the unit that it can save.
    worthwhile = law.quantile(loading / (1 + loading))
    if (1 - problem.level) * (1 + loading) >= 1 - ROUNDING or most == 0:
        return NoCover()
    if problem.measure == "expected_shortfall" or form == "stop_loss":
        return simplest(max(worthwhile, affordable))
    threshold = law.quantile(problem.level)
    if form == "change_loss":
        return _convex(law, threshold, worthwhile, affordable, most)
    retention = max(worthwhile, retention_costing(law, most + law.stop_loss(threshold)))
    return simplest(retention, threshold - retention)


def _convex(law: Distribution, threshold: float, worthwhile: float, affordable: float, most: float) -> Treaty:
    """The VaR-optimal increasing convex treaty (Cai, Tan, Weng and Zhang 2008)."""
    if affordable <= worthwhile:
        return simplest(worthwhile)
    # A unit of premium takes most off the VaR from the retention whose mean loss beyond it is the VaR.
    efficient = boundary(
        lambda d: law.stop_loss(d) < law.sf(d) * (threshold - d) * (1 - ROUNDING), worthwhile, threshold
    )
    if affordable <= efficient:
        return simplest(affordable)
    return simplest(efficient, share=most / law.stop_loss(efficient))
