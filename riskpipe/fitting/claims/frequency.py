"""Fits the yearly number of claims, with exposure and a trend."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskpipe.distributions.arrays import Floats, as_sample
from riskpipe.distributions.sums.counts import Binomial, Count, NegativeBinomial, Poisson
from riskpipe.errors import FitError, InputError

CountFamily = Literal["auto", "poisson", "negative_binomial", "binomial"]

SIGNIFICANCE = 0.05
FEWEST_FOR_TREND = 5
_STEEPEST = 2.0  # a sevenfold change a year is no trend: the claims lie at one end of the period


@dataclass(frozen=True, eq=False)
class FrequencyFit:
    """A model of yearly counts: ln E[count] = ln exposure + a level, + a slope times the year if `trended`.

    `growth` is the relative change a year that a trend has or would have, and `trend_p_value` tests that it
    is 0. `dispersion` is the counts' variance over a Poisson's, and `dispersion_p_value` tests that it is no
    more than 1. Each is NaN if there are too few years.
    """

    family: str
    trended: bool
    growth: float
    trend_p_value: float
    dispersion: float
    dispersion_p_value: float
    shape: float
    centre: float
    coefficients: Floats
    covariance: Floats

    def rate(self, year: float) -> float:
        """The expected count for one unit of exposure."""
        return math.exp(self._terms(year) @ self.coefficients)

    def standard_error(self, year: float) -> float:
        """That of the rate's logarithm."""
        return math.sqrt(self._terms(year) @ self.covariance @ self._terms(year))

    def count(self, mean: float) -> Count:
        """The family's member with this mean."""
        if self.family == "binomial":
            trials = math.ceil(mean / (1 - self.dispersion))
            return Binomial(trials, mean / trials)
        return NegativeBinomial(mean, self.shape) if self.family == "negative_binomial" else Poisson(mean)

    def _terms(self, year: float) -> Floats:
        return np.array([1.0, year - self.centre])[: self.coefficients.size]


def fit_frequency(
    counts: ArrayLike,
    *,
    family: CountFamily = "auto",
    exposure: ArrayLike | None = None,
    years: ArrayLike | None = None,
    trend: bool | None = None,
) -> FrequencyFit:
    """Fit a log-linear model to the numbers of claims in successive years.

    Parameters
    ----------
    family : str
        With "auto", negative binomial if Pearson's test finds overdispersion at 5%, and else Poisson.
    exposure : array, optional
        Each year's volume, times its fraction if it is a part year.
    years : array, optional
        The middle of each year. By default 0, 1, 2 and so on.
    trend : bool, optional
        By default a rise that is significant at 5% is modelled, and a fall is not: recent years that are
        still incomplete look like one. The test needs five years.

    Raises
    ------
    FitError
        If there are no claims, or the counts do not support the family or the trend that was asked for.
    """
    numbers = as_sample(counts)
    volumes = np.ones(numbers.size) if exposure is None else as_sample(exposure)
    times = np.arange(float(numbers.size)) if years is None else as_sample(years)
    if numbers.min() < 0 or (numbers % 1).any():
        raise InputError("counts must be whole numbers, and not negative")
    if not numbers.size == volumes.size == times.size or volumes.min() <= 0:
        raise InputError(f"give a positive exposure and a year for each of the {numbers.size} counts")
    if not numbers.any():
        raise FitError("there are no claims to count")

    centre = float(times.mean())
    design = np.column_stack([np.ones(times.size), times - centre])
    slope, trend_p_value = _trend_test(numbers, design, volumes)
    if trend and math.isnan(slope):
        raise FitError(
            f"a trend needs claims spread over {FEWEST_FOR_TREND} or more years; set `trend = false`"
        )
    trended = bool(slope > 0 and trend_p_value < SIGNIFICANCE) if trend is None else trend
    design = design[:, : 1 + trended]

    model, spare = _regress(numbers, design, volumes), numbers.size - design.shape[1]
    dispersion = float(model.pearson_chi2 / spare) if spare else math.nan
    p_value = float(special.chdtrc(spare, model.pearson_chi2)) if spare else math.nan
    if family == "auto":
        family = "negative_binomial" if p_value < SIGNIFICANCE else "poisson"
    if family != "poisson" and not (dispersion < 1 if family == "binomial" else dispersion > 1):
        ratio = f"their variance is {dispersion:.2f} times a Poisson's"
        found = ratio if spare else "there are too few years"
        raise FitError(f"the counts do not fit a {family.replace('_', ' ')}: {found}; use poisson")
    shape = math.inf
    if family == "negative_binomial":
        shape = _shape(numbers, design, volumes)
        model = _regress(numbers, design, volumes, shape)
    growth = math.expm1(model.params[1] if trended else slope)
    covariance = np.asarray(model.cov_params())
    return FrequencyFit(
        family, trended, growth, trend_p_value, dispersion, p_value, shape, centre, model.params, covariance
    )


def _regress(counts: Floats, design: Floats, exposure: Floats, shape: float = math.inf) -> Any:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    family = families.Poisson() if shape == math.inf else families.NegativeBinomial(alpha=1 / shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a perfect fit, as of one year or of equal counts, is no fault here
        model = GLM(counts, design, family, exposure=exposure)
        return model.fit(method="IRLS" if counts.size > design.shape[1] else "newton")


def _trend_test(counts: Floats, design: Floats, exposure: Floats) -> tuple[float, float]:
    """The slope and its p-value, by a t-test whose variance allows for overdispersion."""
    if counts.size < FEWEST_FOR_TREND:
        return math.nan, math.nan
    model, spare = _regress(counts, design, exposure), counts.size - 2
    if abs(model.params[1]) > _STEEPEST:
        return math.nan, math.nan
    score = model.params[1] / model.bse[1] / math.sqrt(max(model.pearson_chi2 / spare, 1))
    return float(model.params[1]), float(2 * special.stdtr(spare, -abs(score)))


def _shape(counts: Floats, design: Floats, exposure: Floats) -> float:
    """The shape at which Pearson's statistic equals its degrees of freedom (Breslow).

    On a few years, maximum likelihood would understate the dispersion.
    """
    from scipy.optimize import brentq

    def surplus(log_shape: float) -> float:
        return float(_regress(counts, design, exposure, math.exp(log_shape)).pearson_chi2 - spare)

    spare, lightest = counts.size - design.shape[1], math.log(1e6 * counts.max())
    return math.exp(lightest if surplus(lightest) <= 0 else brentq(surplus, -12, lightest, xtol=1e-8))
