"""The optimal recoveries on a discrete law, as a convex program for cvxpy."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskpipe import measures
from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.discrete import Discrete
from riskpipe.errors import InputError, RiskpipeError
from riskpipe.measures.distortions import LayerRated
from riskpipe.measures.tail import shortfall_from
from riskpipe.reinsurance.problem import Problem

OTHER_FORMS = 'form="layer" or form="change_loss" needs no solver'


@dataclass(frozen=True)
class Solution:
    """The recovery on each loss of the law, and the objective that the solver claims for them."""

    recoveries: Floats
    objective: float


@dataclass(frozen=True)
class _Cover:
    """The unknown recoveries, in multiples of `unit`, and the constraints that a price adds to."""

    cp: Any
    recoveries: Any
    mean: Any
    law: Discrete
    unit: float
    monotone: bool
    constraints: list[Any]

    def spread(self, *, above_only: bool = False) -> Any:
        """A vector whose norm is the standard deviation, or the semi-deviation."""
        centred = self.recoveries - self.mean
        return self.cp.multiply(
            np.sqrt(self.law.probabilities), self.cp.pos(centred) if above_only else centred
        )

    def shortfall(self, amounts: Any, level: float) -> Any:
        """Rockafellar and Uryasev's form of the ES."""
        threshold = self.cp.Variable()
        return shortfall_from(threshold, self.law.probabilities @ self.cp.pos(amounts - threshold), level)


def solve(
    problem: Problem, law: Discrete, *, moral_hazard: bool = False, corners: Floats | None = None
) -> Solution:
    """The optimum on `law`, which is the problem's own law or a coarse copy.

    With `corners`, which run from 0 to the largest loss, the share ceded changes at those amounts only.
    """
    cp = _cvxpy()
    # The solver works best on numbers near 1.
    unit = law.mean + float(np.sqrt(law.variance))
    losses, weights = law.values / unit, law.probabilities
    recoveries, mean, premium = cp.Variable(losses.size), cp.Variable(), cp.Variable()
    cover = _Cover(cp, recoveries, mean, law, unit, not moral_hazard, [mean == weights @ recoveries])
    bounded = recoveries if moral_hazard else _steps(cp, recoveries)
    room = losses if moral_hazard else np.diff(losses, prepend=0)
    cover.constraints.extend([bounded >= 0, bounded <= room, _price(problem, cover) <= premium])
    if corners is not None:
        bands = np.clip(law.values[:, None], corners[:-1], corners[1:]) - corners[:-1]
        cover.constraints.append(recoveries == bands / unit @ cp.Variable(corners.size - 1))
    if problem.budget < np.inf:
        cover.constraints.append(premium <= problem.budget / unit)
    if problem.margin < np.inf:
        cover.constraints.append(premium - mean <= problem.margin / unit)

    net = losses - recoveries
    if problem.measure == "variance":
        objective = cp.norm(cp.multiply(np.sqrt(weights), net - cp.Variable()))
    elif problem.measure == "expected_shortfall":
        objective = premium + cover.shortfall(net, problem.level)
    else:  # with or without moral hazard, it is the largest losses that are given up
        objective = premium + cp.max(net[: int(np.sum(law.values <= law.quantile(problem.level)))])
    value = _minimise(cp, objective, cover.constraints) * unit

    found = unit * np.clip(bounded.value, 0, room)
    claimed = value**2 if problem.measure == "variance" else value
    return Solution(found if moral_hazard else np.cumsum(found), claimed)


def _cvxpy() -> Any:
    try:
        import cvxpy
    except ImportError:
        raise RiskpipeError(
            f"this optimum needs a convex solver: run `pip install 'riskpipe[conic]'`; {OTHER_FORMS}"
        ) from None
    return cvxpy


def _minimise(cp: Any, objective: Any, constraints: list[Any]) -> float:
    program = cp.Problem(cp.Minimize(objective), constraints)
    # Shorter steps are slower, but get through the exponential and power cones more often.
    for step in (0.99, 0.8):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # an inexact solution is verified like any other
            try:
                program.solve(solver=cp.CLARABEL, max_step_fraction=step)
            except cp.SolverError:
                continue
        if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return float(program.value)
    raise RiskpipeError(f"the convex solver failed ({program.status or 'numerical error'}); {OTHER_FORMS}")


def _steps(cp: Any, recoveries: Any) -> Any:
    return cp.diff(cp.hstack([np.zeros(1), recoveries]))


def _price(problem: Problem, cover: _Cover) -> Any:
    """The premium, as a convex expression. Parameters that carry a unit are converted."""
    cp, mean, unit, weights = cover.cp, cover.mean, cover.unit, cover.law.probabilities
    match principle := problem.principle:
        case measures.ExpectedValue(loading):
            return (1 + loading) * mean
        case LayerRated() if cover.monotone:
            rates = principle.rate_on_line(np.append(1.0, cover.law.sf(cover.law.values[:-1])))
            return rates @ _steps(cp, cover.recoveries)
        case measures.ExpectedShortfall(level):
            return cover.shortfall(cover.recoveries, level)
        case measures.StandardDeviation(loading) | measures.SemiDeviation(loading):
            spread = cover.spread(above_only=isinstance(principle, measures.SemiDeviation))
            return mean + loading * cp.norm(spread)
        case measures.Variance(loading) | measures.SemiVariance(loading):
            spread = cover.spread(above_only=isinstance(principle, measures.SemiVariance))
            return mean + cp.sum_squares(np.sqrt(loading * unit) * spread)
        case measures.Mixed(loading):
            return mean + loading * cp.quad_over_lin(cover.spread(), mean)
        case measures.ModifiedVariance(loading, dispersion):
            spread = cover.spread()
            return mean + loading * cp.norm(spread) + dispersion * cp.quad_over_lin(spread, mean)
        case measures.PowerMean(power):
            return cp.pnorm(cp.multiply(weights ** (1 / power), cover.recoveries), power)
        case measures.Dutch(loading):
            return mean + loading * weights @ cp.pos(cover.recoveries - mean)
        case measures.QuadraticUtility(tolerance):
            spare = cp.Variable(1)
            cover.constraints.append(cp.norm(cp.hstack([cover.spread(), spare])) <= tolerance / unit)
            return mean + tolerance / unit - spare[0]
        case measures.Covariance(loading, paired):
            # Each point of the law stands for a run of the sorted sample.
            totals = np.append(0.0, np.cumsum(paired - paired.mean())) / paired.size
            runs = np.interp(np.cumsum(weights), np.linspace(0, 1, paired.size + 1), totals)
            covariance = np.diff(runs, prepend=0.0) @ cover.recoveries
            return mean + loading * (2 * unit * cp.sum_squares(cover.spread()) - covariance)
        case measures.Exponential(aversion):
            rate = aversion * unit
            return cp.log_sum_exp(rate * cover.recoveries + np.log(weights)) / rate if rate else mean
    if isinstance(principle, LayerRated):
        raise InputError(f"with moral hazard there is no convex program for {principle}; leave it out")
    raise InputError(f"there is no convex program for the principle {principle}; {OTHER_FORMS}")
