"""Diagnostics of a tail: the maximum-likelihood generalised Pareto law, and tests of a law against it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sizes.pareto import GeneralizedPareto
from riskpipe.errors import FitError
from riskpipe.fitting.claims.observations import Observations

FEWEST_EXCEEDANCES = 10
_LEAST_XI = -0.5  # below it, maximum likelihood is not regular
_IMPLAUSIBLE = 5.0  # about the 5% point of the largest log likelihood ratio, for 50 to 2,000 claims
_POSITIONS, _STEP = np.arange(-7.5, 50), 0.01  # of ln(1 + largest excess * xi / scale)


@dataclass(frozen=True)
class TailFit:
    """The law of the claims above `law.loc`. `standard_error` is xi's."""

    law: GeneralizedPareto
    n_exceedances: int
    standard_error: float


def fit_tail(claims: Observations, threshold: float) -> TailFit:
    """The maximum-likelihood tail of the claims above the threshold."""
    from scipy.optimize import minimize_scalar

    first = int(np.searchsorted(claims.amounts, threshold, side="right"))
    seen = first + np.flatnonzero(claims.n_exact[first:] + claims.n_censored[first:])
    excess, exact, censored = claims.amounts[seen] - threshold, claims.n_exact[seen], claims.n_censored[seen]
    if exact.sum() < FEWEST_EXCEEDANCES or np.count_nonzero(exact) < 3:
        raise FitError(
            f"a tail needs {FEWEST_EXCEEDANCES} uncensored claims of 3 or more sizes above its threshold; "
            f"above {threshold:,.6g} there are {exact.sum():.0f}, of {np.count_nonzero(exact)} size(s)"
        )
    late = claims.thresholds > threshold
    entries, n_entries = claims.thresholds[late] - threshold, claims.n_truncated[late]

    def profile(position: float) -> tuple[float, float, float]:
        """The cost, xi and the scale. Given xi / scale, the best xi is in closed form (Grimshaw)."""
        ratio = math.expm1(position or 1e-12) / excess[-1]
        logs = np.log1p(ratio * excess)
        hazard = (logs @ (exact + censored) - np.log1p(ratio * entries) @ n_entries) / exact.sum()
        xi = max(hazard, _LEAST_XI) if hazard * ratio > 0 else math.copysign(1e-300, ratio)
        return math.log(xi / ratio) + hazard / xi + logs @ exact / exact.sum(), xi, xi / ratio

    rough = _POSITIONS[np.argmin([profile(position)[0] for position in _POSITIONS])]
    found = minimize_scalar(lambda x: profile(x)[0], bounds=(rough - 1, rough + 1), options={"xatol": 1e-7})
    before, (cost, xi, scale), after = (profile(found.x + step) for step in (-_STEP, 0, _STEP))
    variance = (1 + xi) ** 2
    if censored.any():  # limits hide the largest claims, so the likelihood is flatter than the formula says
        bend = max(before[0] - 2 * cost + after[0], 1e-12)
        variance = max(variance, xi**2 + (after[1] - before[1]) ** 2 / 4 / bend)
    return TailFit(
        GeneralizedPareto(float(xi), float(scale), float(threshold)),
        n_exceedances=int(exact.sum() + censored.sum()),
        standard_error=math.sqrt(variance / exact.sum()),
    )


def threshold_for(claims: Observations, n_exceedances: float) -> float:
    """The highest amount that leaves at least this many uncensored claims above it, or else the lowest."""
    above = claims.n_exact.sum() - np.cumsum(claims.n_exact)
    return float(claims.amounts[max(int(np.sum(above >= n_exceedances)) - 1, 0)])


def fits_the_tail(
    claims: Observations, law: Distribution, threshold: float, most: float = _IMPLAUSIBLE
) -> bool:
    """Whether, at every claim above the threshold, the law could have given the number that are larger.

    This is Berk and Jones's test. Unlike Kolmogorov's, it weighs the few largest claims as much as the rest.
    """
    above = (claims.amounts > threshold) & (claims.n_exact > 0)
    amounts, after, masses = claims.amounts[above], claims.survival[above], claims.masses[above]
    trials = claims.n_exact[above] / masses  # the size of a complete sample that is as informative there
    fitted = law.sf(amounts)
    sides = ((after, fitted), (after + masses, fitted + law.pmf(amounts)))
    surprises = (
        special.rel_entr(seen, due) + special.rel_entr(1 - seen, 1 - due)
        for seen, due in np.clip(sides, 0, 1)
    )
    return all((trials * surprise).max() <= most for surprise in surprises)


def mean_excess_and_hill(claims: Observations, threshold: float) -> tuple[float, float]:
    """The mean excess over the threshold, and Hill's estimate of xi.

    Each is a total over the claims at risk, divided by the number that are not censored.
    """
    above, late = claims.amounts > threshold, claims.thresholds > threshold
    amounts: Floats = np.append(claims.amounts[above], claims.thresholds[late])
    weights = np.append((claims.n_exact + claims.n_censored)[above], -claims.n_truncated[late])
    weights /= claims.n_exact[above].sum()
    return float((amounts - threshold) @ weights), float(np.log(amounts / threshold) @ weights)
