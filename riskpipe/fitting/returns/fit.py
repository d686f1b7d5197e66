"""One family fitted to one sample of returns."""

import numpy as np
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import ROUNDING, Floats, as_sample
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError
from riskpipe.fitting.qq import fit_qq, fit_standardised_t, plotting_quantiles
from riskpipe.fitting.result import Fit, Method
from riskpipe.fitting.returns.families import FAMILIES, family_named
from riskpipe.fitting.returns.likelihood import fit_likelihood

RETURN_FAMILIES = tuple(FAMILIES)

LEAST_SIZE = 10


def fit_returns(sample: ArrayLike, family: str, *, method: Method = "qq", standardised: bool = False) -> Fit:
    """Fit a family to returns, in any unit. The fitted law always has a finite mean.

    The arguments are those of `riskpipe.fit`. Raises FitError for a constant sample, or under 10 values.
    """
    searched = family_named(family)
    ordered = np.sort(as_sample(sample))
    if cause := obstacles(ordered[None]).get(0):
        raise FitError(cause)
    if standardised:
        law, converged = fit_standardised_t(ordered)
    else:
        law, converged = (fit_qq if method == "qq" else fit_likelihood)(ordered, searched)
    gaps = ordered - plotting_quantiles(law, ordered.size)
    sse = float(gaps @ gaps / (ordered.var(ddof=1) if standardised else 1))
    return scored(law, ordered, family, method, converged, sse)


def scored(
    law: Distribution, sample: Floats, family: str, method: Method, converged: bool, sse: float
) -> Fit:
    """A fitted law, with how well it fits its sample."""
    return Fit(
        distribution=law,
        family=family,
        method=method,
        sse=sse,
        log_likelihood=float(law.logpdf(sample).sum()),
        n_parameters=len(FAMILIES[family].starts[0]) + 2,
        n_observations=sample.size,
        converged=converged,
    )


def obstacles(ordered: Floats) -> dict[int, str]:
    """Why a row of sorted samples cannot be fitted, for each row that cannot."""
    count, size = ordered.shape
    if size < LEAST_SIZE:
        return dict.fromkeys(range(count), f"a fit needs at least {LEAST_SIZE} values, but there are {size}")
    finite = np.isfinite(ordered[:, 0]) & np.isfinite(ordered[:, -1])
    least, greatest = np.where(finite, ordered[:, [0, -1]].T, 0)
    constant = greatest - least <= ROUNDING * np.abs(greatest)
    return {
        int(row): f"all {size} values are the same, {greatest[row]:g}, so there is no spread to fit"
        if finite[row]
        else "the sample holds a missing or infinite value"
        for row in np.flatnonzero(constant)
    }
