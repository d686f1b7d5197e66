"""Fits a family to claim sizes, which may be truncated and censored."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.claims.families import FAMILIES, SampleSummary
from riskpipe.fitting.claims.observations import Observations, condense
from riskpipe.fitting.result import Fit, Method

SEVERITY_FAMILIES = tuple(FAMILIES)

_KNOTS = 1500
_REACH = 12.0  # the logarithm of how far a parameter may stray from its first guess
_RESTARTS, _STEP = 3, 0.005

Weighted = tuple[Floats, ...]


def fit_observations(claims: Observations, family: str, method: Method) -> Fit:
    """Fit one of `SEVERITY_FAMILIES`, by least squares on the QQ plot of log amounts or maximum likelihood.

    The law describes all claims, those below the threshold included; `pareto`, `generalized_pareto` and
    `uniform` start at the lowest threshold. Raises FitError if there are too few distinct amounts for the
    family, or no member of it can produce them.
    """
    return fit_with_errors(claims, family, method)[0]


def fit_with_errors(
    claims: Observations, family: str, method: Method
) -> tuple[Fit, int, Callable[[Floats], Distribution]]:
    """The fit, its number of free parameters, and the law at so many standard errors from it."""
    form, lowest = FAMILIES[family], float(claims.thresholds[0])
    if (distinct := np.count_nonzero(claims.n_exact)) <= form.n_free:
        raise FitError(
            f"{family} needs {form.n_free + 1} distinct uncensored amounts, and there are {distinct}"
        )

    summary = _summary(claims)
    few = _terms(claims, _KNOTS)
    points = _qq_points(claims, _KNOTS)

    def cost(free: Floats) -> float:
        law = form.law(summary, *np.exp(free).tolist())
        return (-_log_likelihood(law, *few) if method == "mle" else _sse(law, lowest, *points)) / claims.size

    free, converged = _minimise(cost, form.n_free)
    if free is None:
        raise FitError(f"no {family} law that was tried could have produced these claims")
    law = form.law(summary, *np.exp(free).tolist())
    with np.errstate(all="ignore"):
        log_likelihood = _log_likelihood(law, *_terms(claims, claims.size))
        sse = _sse(law, lowest, *_qq_points(claims, 4 * _KNOTS))
    n_parameters = form.n_free + (form.has_start and not lowest)
    fit = Fit(law, family, method, sse, log_likelihood, n_parameters, claims.size, converged)

    def moved(step: Floats) -> Distribution:
        return form.law(summary, *np.exp(free + step).tolist())

    def likelihood(step: Floats) -> float:
        with np.errstate(all="ignore"), suppress(InputError, OverflowError):
            return _log_likelihood(moved(step), *few)
        return -np.inf

    axes = cache(lambda: (_error_axes(likelihood, form.n_free), likelihood(0 * free)))

    def shifted(errors: Floats) -> Distribution:
        """A step is shortened if it leaves a curved ridge of the likelihood."""
        step, top = axes()[0] @ errors, axes()[1]
        steps = (step / 2**halvings for halvings in range(6))
        return moved(next((one for one in steps if likelihood(one) > top - errors @ errors - 2), 0 * step))

    return fit, form.n_free, shifted


def _error_axes(likelihood: Callable[[Floats], float], size: int) -> Floats:
    """One standard error along each principal axis of the log likelihood's curvature, and at most 1."""
    steps, signs = _STEP * np.eye(size), ((1, 1), (1, -1), (-1, 1), (-1, -1))
    bends = [
        sum(a * b * likelihood(a * one + b * other) for a, b in signs) for one in steps for other in steps
    ]
    if not np.isfinite(bends).all():  # the estimate lies where the law's support ends
        return np.zeros((size, size))
    values, vectors = np.linalg.eigh(np.reshape(bends, (size, size)) / (2 * _STEP) ** 2)
    return np.asarray(vectors / np.sqrt(np.maximum(np.abs(values), 1)))


def _summary(claims: Observations) -> SampleSummary:
    logs, weights = np.log(claims.amounts), claims.n_exact + claims.n_censored
    centre = np.average(logs, weights=weights)
    spread = np.sqrt(np.average((logs - centre) ** 2, weights=weights))
    marks = claims.thresholds[0], claims.amounts[0], np.exp(centre), claims.amounts[-1], spread
    return SampleSummary(*map(float, marks))


def _terms(claims: Observations, most: int) -> tuple[Weighted, Weighted, Weighted]:
    return (
        condense(claims.amounts, claims.n_exact, most),
        condense(claims.amounts, claims.n_censored, most),
        condense(claims.thresholds, claims.n_truncated, most),
    )


def _qq_points(claims: Observations, most: int) -> Weighted:
    return condense(np.log(claims.amounts), claims.n_exact, most, claims.plotting_positions)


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
