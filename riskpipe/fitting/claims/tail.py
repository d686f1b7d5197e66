"""A generalised Pareto tail above a threshold, its diagnostics, and its splice to the claims below."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.spliced import Spliced
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.sizes.pareto import GeneralizedPareto
from riskpipe.errors import FitError
from riskpipe.fitting.claims.observations import Observations, condense

FEWEST_EXCEEDANCES = 10
# Starting from fewer than 100, the shape's noise outweighs the bias that a higher threshold would avoid.
_USUAL_EXCEEDANCES, _FEWEST_AFTER_HALVING, _LEEWAY = 100, 56, 1.4
_LEAST_XI = -0.5  # below it, maximum likelihood is not regular
_REJECTED = 1.1  # about the 1% point of the scaled Kolmogorov distance, when both parameters are fitted
_IMPLAUSIBLE = 5.0  # about the 5% point of the largest log likelihood ratio, for 50 to 2,000 claims
_BODY_KNOTS = 1000
_POSITIONS, _STEP = np.arange(-7.5, 50), 0.01  # of ln(1 + largest excess * xi / scale)


@dataclass(frozen=True)
class TailFit:
    """The law of the claims above `law.loc`, and their share of all claims. `standard_error` is xi's."""

    law: GeneralizedPareto
    weight: float
    n_exceedances: int
    n_censored: int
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
        weight=claims.share_above(threshold),
        n_exceedances=int(exact.sum() + censored.sum()),
        n_censored=int(censored.sum()),
        standard_error=math.sqrt(variance / exact.sum()),
    )


def reflected(resampled: TailFit, fitted: TailFit) -> TailFit:
    """The tail from which the fit lies as far, and in the same direction, as the resample lies from the fit.

    Estimates of xi fall short, and so do their resamples: taken as they are, they would make the error twice.
    The reflection is in ln(1 + xi) and ln(scale (1 + xi)), whose errors are independent and of constant size.
    """
    ratio = (1 + fitted.law.xi) / (1 + resampled.law.xi)
    xi, scale = (1 + fitted.law.xi) * ratio - 1, fitted.law.scale**2 / resampled.law.scale
    return replace(resampled, law=GeneralizedPareto(xi, scale, fitted.law.loc))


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
    return float(claims.amounts[max(int(np.sum(above >= n_exceedances)) - 1, 0)])


def choose_tail(claims: Observations, dates: Floats) -> TailFit:
    """The tail of about the largest n^(2/3) claims, or 100 if that is more; at most half of them.

    While a Kolmogorov-Smirnov test rejects the fit, the number is halved, as long as 40 are left. `dates` are
    any numbers that put the claims in order of age.
    """
    wanted = min(max(claims.size ** (2 / 3), _USUAL_EXCEEDANCES), claims.size / 2 / _LEEWAY)
    tail = fit_tail(claims, _steady_threshold(claims, dates, wanted))
    with suppress(FitError):  # too few distinct amounts are left to go higher
        while is_rejected(claims, tail) and wanted >= 2 * _FEWEST_AFTER_HALVING:
            wanted /= 2
            tail = fit_tail(claims, _steady_threshold(claims, dates, wanted))
    return tail


def _steady_threshold(claims: Observations, dates: Floats, wanted: float) -> float:
    """The oldest claim that leaves about the wanted number above it.

    A threshold at a fixed rank moves with every large claim, and can lower the VaR on the day of a disaster.
    This one stays put from one date to the next, and still follows inflation and a change of currency.
    """
    above = (claims.n_exact.sum() - np.cumsum(claims.n_exact))[claims.ranks]
    fewest = max(wanted / _LEEWAY, FEWEST_EXCEEDANCES)
    near = np.flatnonzero((above >= fewest) & (above <= wanted * _LEEWAY) & ~claims.censored)
    if not near.size:
        return threshold_for(claims, wanted)
    order = np.lexsort((above[near], np.abs(above[near] - wanted), dates[near]))
    return float(claims.amounts[claims.ranks[near[order[0]]]])


def is_rejected(claims: Observations, tail: TailFit) -> bool:
    """Whether the claims above the threshold contradict their fitted law, at about the 1% level."""
    above = claims.amounts > tail.law.loc
    gaps = claims.survival[above] / tail.weight - tail.law.sf(claims.amounts[above])
    widest = max(np.abs(gaps).max(), np.abs(gaps + claims.masses[above] / tail.weight).max())
    return bool(widest * math.sqrt(tail.n_exceedances - tail.n_censored) > _REJECTED)


def fits_the_tail(claims: Observations, law: Distribution, threshold: float) -> bool:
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
    return all((trials * surprise).max() <= _IMPLAUSIBLE for surprise in surprises)


def mean_excess_and_hill(claims: Observations, threshold: float) -> tuple[float, float]:
    """The mean excess over the threshold, and Hill's estimate of xi.

    Each is a total over the claims at risk, divided by the number that are not censored.
    """
    above, late = claims.amounts > threshold, claims.thresholds > threshold
    amounts: Floats = np.append(claims.amounts[above], claims.thresholds[late])
    weights = np.append((claims.n_exact + claims.n_censored)[above], -claims.n_truncated[late])
    weights /= claims.n_exact[above].sum()
    return float((amounts - threshold) @ weights), float(np.log(amounts / threshold) @ weights)
