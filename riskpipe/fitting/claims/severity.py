"""Fits a family to claim sizes, which may be truncated and censored."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.claims.families import FAMILIES, Landmarks
from riskpipe.fitting.claims.observations import Observations, condense, observe
from riskpipe.fitting.result import Fit, Method

SEVERITY_FAMILIES = tuple(FAMILIES)

_KNOTS = 1500
_REACH = 12.0  # the logarithm of how far a parameter may stray from its first guess
_RESTARTS = 3

Weighted = tuple[Floats, ...]


def fit_severity(
    sample: ArrayLike,
    family: str,
    *,
    method: Method = "qq",
    truncation: ArrayLike | None = None,
    censored: ArrayLike | None = None,
) -> Fit:
    """Fit a family to positive claim sizes.

    Parameters
    ----------
    family : str
        One of `SEVERITY_FAMILIES`.
    method : {"qq", "mle"}
        Least squares on the QQ plot of log amounts, or maximum likelihood.
    truncation : float or array, optional
        The threshold below which a claim would not have been reported: one for all, or one for each.
    censored : array of bool, optional
        True for a claim that is known only to be at least its amount, such as one paid at its limit.

    Returns
    -------
    Fit
        Its distribution describes all claims, those below the threshold included; `pareto`,
        `generalized_pareto` and `uniform` start at the lowest threshold. `sse` is in log amounts.

    Raises
    ------
    InputError
        For an unknown name, or an amount that is not positive or lies below its threshold.
    FitError
        If there are too few distinct amounts for the family, or no member of it can produce them.
    """
    return fit_observations(observe(sample, truncation, censored), family, method)


def fit_observations(claims: Observations, family: str, method: Method) -> Fit:
    """As `fit_severity`, for claims that are already checked."""
    if family not in FAMILIES:
        close = get_close_matches(family, SEVERITY_FAMILIES, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(SEVERITY_FAMILIES)}"
        raise InputError(f"{family!r} is no family of claim sizes; {hint}")
    if method not in ("qq", "mle"):
        raise InputError(f"method must be 'qq' or 'mle'; got {method!r}")
    form, lowest = FAMILIES[family], float(claims.thresholds[0])
    if (distinct := np.count_nonzero(claims.n_exact)) <= form.n_free:
        raise FitError(
            f"{family} needs {form.n_free + 1} distinct uncensored amounts, and there are {distinct}"
        )

    landmarks = _landmarks(claims)
    few = _terms(claims, _KNOTS)
    points = condense(np.log(claims.amounts), claims.n_exact, _KNOTS, claims.plotting_positions)

    def cost(free: Floats) -> float:
        law = form.law(landmarks, *np.exp(free).tolist())
        return (-_log_likelihood(law, *few) if method == "mle" else _sse(law, lowest, *points)) / claims.size

    free, converged = _minimise(cost, form.n_free)
    if free is None:
        raise FitError(f"no {family} law that was tried could have produced these claims")
    law = form.law(landmarks, *np.exp(free).tolist())
    with np.errstate(all="ignore"):
        log_likelihood = _log_likelihood(law, *_terms(claims, claims.size))
        sse = _sse(
            law,
            lowest,
            *condense(np.log(claims.amounts), claims.n_exact, 4 * _KNOTS, claims.plotting_positions),
        )
    n_parameters = form.n_free + (form.has_start and not lowest)
    return Fit(law, family, method, sse, log_likelihood, n_parameters, claims.size, converged)


def _landmarks(claims: Observations) -> Landmarks:
    logs, weights = np.log(claims.amounts), claims.n_exact + claims.n_censored
    centre = np.average(logs, weights=weights)
    spread = np.sqrt(np.average((logs - centre) ** 2, weights=weights))
    marks = claims.thresholds[0], claims.amounts[0], np.exp(centre), claims.amounts[-1], spread
    return Landmarks(*map(float, marks))


def _terms(claims: Observations, most: int) -> tuple[Weighted, Weighted, Weighted]:
    return (
        condense(claims.amounts, claims.n_exact, most),
        condense(claims.amounts, claims.n_censored, most),
        condense(claims.thresholds, claims.n_truncated, most),
    )


def _log_likelihood(law: Distribution, exact: Weighted, censored: Weighted, truncated: Weighted) -> float:
    total = law.logpdf(exact[0]) @ exact[1]
    if censored[0].size:
        total += np.log(law.sf(censored[0])) @ censored[1]
    if truncated[0][-1]:
        reported = law.sf(truncated[0])
        # A chance that has lost digits to underflow would be rewarded for its error.
        total -= np.log(reported) @ truncated[1] if reported[-1] > 1e-200 else np.inf
    return float(total) if np.isfinite(total) else -np.inf


def _sse(law: Distribution, threshold: float, logs: Floats, weights: Floats, positions: Floats) -> float:
    return float((logs - np.log(law.isf(law.sf(threshold) * positions))) ** 2 @ weights)


def _minimise(cost: Callable[[Floats], float], size: int) -> tuple[Floats | None, bool]:
    """The best point, and whether a fresh search from it finds no better.

    A simplex search needs no gradient, and so is not misled where a law's support ends.
    """
    from scipy.optimize import minimize

    def safe(free: Floats) -> float:
        try:
            value = cost(free)
        except (InputError, OverflowError):  # parameters that a float cannot hold
            return np.inf
        return value if np.isfinite(value) else np.inf

    with np.errstate(all="ignore"):
        best = min((np.full(size, shift) for shift in (0.0, 2.0, -2.0, 5.0)), key=safe)
        if (least := safe(best)) == np.inf:
            return None, False
        for attempt in range(_RESTARTS):
            simplex = best + np.vstack([np.zeros(size), np.diag(np.where(best > 0, -0.3, 0.3))])
            options: Any = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-10, "maxfev": 200 * size}
            found = minimize(
                safe, best, method="Nelder-Mead", bounds=[(-_REACH, _REACH)] * size, options=options
            )
            best, gain, least = found.x, least - found.fun, found.fun
            if attempt and gain < 1e-7:
                return best, True
    return best, False
