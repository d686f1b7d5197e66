"""A generalised Pareto tail above a threshold, its diagnostics, and its splice to the claims below."""

import math
from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.pareto import GeneralizedPareto
from riskpipe.distributions.spliced import Spliced
from riskpipe.errors import FitError
from riskpipe.fitting.severity_data import Observations, condense

FEWEST_EXCEEDANCES = 10
USUAL_EXCEEDANCES = 50
_LEAST_XI = -0.5  # below it, maximum likelihood is not regular
_REJECTED = 1.1  # about the 1% point of the scaled Kolmogorov distance, when both parameters are fitted
_BODY_KNOTS = 1000


@dataclass(frozen=True)
class TailFit:
    """The law of the claims above `law.loc`, and the share of all claims that they are."""

    law: GeneralizedPareto
    weight: float
    n_exceedances: int
    n_censored: int

    @property
    def standard_error(self) -> float:
        """That of xi, for large samples: a guide only, if many claims are censored."""
        return (1 + self.law.xi) / math.sqrt(self.n_exceedances - self.n_censored)


def fit_tail(claims: Observations, threshold: float) -> TailFit:
    """The maximum-likelihood tail of the claims above the threshold."""
    from scipy.optimize import minimize_scalar

    first = int(np.searchsorted(claims.amounts, threshold, side="right"))
    seen = first + np.flatnonzero(claims.n_exact[first:] + claims.n_censored[first:])
    excess, exact, censored = claims.amounts[seen] - threshold, claims.n_exact[seen], claims.n_censored[seen]
    if exact.sum() < FEWEST_EXCEEDANCES or np.count_nonzero(exact) < 3:
        raise FitError(
            f"a tail needs {FEWEST_EXCEEDANCES} uncensored claims of 3 or more sizes above its threshold; above "
            f"{threshold:,.6g} there are {exact.sum():.0f}, of {np.count_nonzero(exact)} size(s)"
        )
    late = claims.thresholds > threshold
    entries, n_entries = claims.thresholds[late] - threshold, claims.n_truncated[late]

    def profile(position: float) -> tuple[float, float, float]:
        """Given xi / scale, the best xi is in closed form (Grimshaw). Returns the cost, xi and the scale."""
        ratio = math.expm1(position or 1e-12) / excess[-1]
        logs = np.log1p(ratio * excess)
        hazard = (logs @ (exact + censored) - np.log1p(ratio * entries) @ n_entries) / exact.sum()
        xi = max(hazard, _LEAST_XI) if hazard * ratio > 0 else math.copysign(1e-300, ratio)
        return math.log(xi / ratio) + hazard / xi + logs @ exact / exact.sum(), xi, xi / ratio

    rough = min(np.arange(-7.5, 50), key=lambda position: profile(position)[0])
    found = minimize_scalar(lambda x: profile(x)[0], bounds=(rough - 1, rough + 1), options={"xatol": 1e-7})
    _, xi, scale = profile(found.x)
    weight = float(claims.survival[first - 1]) if first else 1.0
    law = GeneralizedPareto(float(xi), float(scale), float(threshold))
    return TailFit(law, weight, int(exact.sum() + censored.sum()), int(censored.sum()))


def splice(claims: Observations, tail: TailFit) -> Distribution:
    """The claims themselves up to the tail's threshold, and the fitted law above it."""
    if tail.weight == 1:
        return tail.law
    below = claims.amounts <= tail.law.loc
    amounts, masses = condense(claims.amounts[below], claims.masses[below], _BODY_KNOTS)
    return Spliced(Discrete(amounts, masses / masses.sum()), tail.law, tail.weight)


def threshold_for(claims: Observations, n_exceedances: float) -> float:
    """The highest amount that leaves at least this many uncensored claims above it, or else the lowest."""
    above = claims.n_exact.sum() - np.cumsum(claims.n_exact)
    return float(claims.amounts[max(np.count_nonzero(above >= n_exceedances) - 1, 0)])


def choose_tail(claims: Observations) -> TailFit:
    """The tail of the largest n^(2/3) claims; at least 50 of them, and at most half.

    While a Kolmogorov-Smirnov test rejects the fit, the number is halved, as long as 50 are left. A rule that
    is smooth in n keeps the threshold from jumping between reporting dates.
    """
    wanted = min(max(claims.size ** (2 / 3), USUAL_EXCEEDANCES), claims.size / 2)
    tail = fit_tail(claims, threshold_for(claims, wanted))
    while is_rejected(claims, tail) and wanted >= 2 * USUAL_EXCEEDANCES:
        wanted /= 2
        tail = fit_tail(claims, threshold_for(claims, wanted))
    return tail


def is_rejected(claims: Observations, tail: TailFit) -> bool:
    """Whether the claims above the threshold contradict their fitted law, at the 1% level."""
    return tail_distance(claims, splice(claims, tail), tail.law.loc) > _REJECTED


def tail_distance(claims: Observations, law: Distribution, threshold: float) -> float:
    """The largest gap in survival above the threshold, as a share of the tail, times the root of its count."""
    above = claims.amounts > threshold
    after, masses = claims.survival[above], claims.masses[above]
    fitted = law.sf(claims.amounts[above])
    gap = max(
        np.abs(fitted - after).max(), np.abs(fitted + law.pmf(claims.amounts[above]) - after - masses).max()
    )
    return float(gap / (after[0] + masses[0]) * math.sqrt((claims.n_exact + claims.n_censored)[above].sum()))


def mean_excess_and_hill(claims: Observations, threshold: float) -> tuple[float, float]:
    """The mean excess over the threshold, and Hill's estimate of xi.

    Each is a total over the claims at risk, divided by the number that are not censored.
    """
    above, late = claims.amounts > threshold, claims.thresholds > threshold
    amounts: Floats = np.append(claims.amounts[above], claims.thresholds[late])
    weights = np.append((claims.n_exact + claims.n_censored)[above], -claims.n_truncated[late])
    weights /= claims.n_exact[above].sum()
    return float((amounts - threshold) @ weights), float(np.log(amounts / threshold) @ weights)
