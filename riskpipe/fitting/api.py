"""One way in to the fits of returns and of claim sizes."""

from numpy.typing import ArrayLike

from riskpipe.errors import InputError
from riskpipe.fitting.claims.severity import SEVERITY_FAMILIES, fit_severity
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
    if family in RETURN_FAMILIES:
        if truncation is not None or censored is not None:
            raise InputError(
                f"truncation and censoring apply to claim sizes, and {family} is a family of returns"
            )
        return fit_returns(sample, family, method=method, standardised=standardised)
    if family not in SEVERITY_FAMILIES:
        raise InputError(
            f"there is no family {family!r}. For returns: {', '.join(RETURN_FAMILIES)}. "
            f"For claim sizes: {', '.join(SEVERITY_FAMILIES)}"
        )
    if standardised:
        raise InputError("only student_t has a standardised fit")
    return fit_severity(sample, family, method=method, truncation=truncation, censored=censored)
