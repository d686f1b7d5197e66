"""One way in to the fits of returns and of claim sizes."""

from typing import get_args

from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import check_choice
from riskpipe.errors import InputError
from riskpipe.fitting.claims.observations import observe
from riskpipe.fitting.claims.severity import SEVERITY_FAMILIES, fit_observations
from riskpipe.fitting.result import Fit, Method
from riskpipe.fitting.returns.fit import RETURN_FAMILIES, fit_returns


def fit(
    sample: ArrayLike,
    family: str,
    method: Method = "qq",
    *,
    standardised: bool = False,
    truncation: ArrayLike | None = None,
    censored: ArrayLike | None = None,
) -> Fit:
    """Fit a family to a sample.

    Parameters
    ----------
    sample
        Returns, or positive claim amounts.
    family
        In snake case, such as `nig` or `lognormal`.
    method
        `qq` for QQ least squares, which for claim sizes works on the logarithms; or `mle`.
    standardised
        For `student_t`: keep the sample's mean and standard deviation, and fit `df` alone.
    truncation
        For claim sizes: the threshold below which a claim would not be in the sample; one, or one for each.
    censored
        For claim sizes: true for each claim that was cut off at a limit.

    Returns
    -------
    Fit
        With `distribution`, `sse`, `converged`, `log_likelihood`, `aic` and `bic`.

    Raises
    ------
    FitError
        If the sample is too short, or constant.
    """
    check_choice("family", family, RETURN_FAMILIES + SEVERITY_FAMILIES)
    check_choice("method", method, get_args(Method))
    if standardised and (family, method) != ("student_t", "qq"):
        raise InputError("standardised=True is for family 'student_t' with method 'qq' only")
    if family in SEVERITY_FAMILIES:
        return fit_observations(observe(sample, truncation, censored), family, method)
    if truncation is not None or censored is not None:
        raise InputError(f"truncation and censoring apply to claim sizes; {family} is a family of returns")
    return fit_returns(sample, family, method=method, standardised=standardised)
