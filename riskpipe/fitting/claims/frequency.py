"""Forecasts the yearly number of claims, with exposure and a damped trend."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskpipe.distributions.arrays import Floats, as_sample
from riskpipe.distributions.sums.counts import Binomial, Count, NegativeBinomial, Poisson
from riskpipe.errors import FitError, InputError

CountFamily = Literal["auto", "poisson", "negative_binomial", "binomial"]

RECENT_YEARS = 3
_NO_CREDIT, _FULL_CREDIT = 0.1, 0.005  # the p-values between which a trend goes from unheeded to followed
_DAMPING, _MOST_GROWTH, _MEMORY = 0.5, 1.25, 0.8
_USUAL_VARIATION, _USUAL_YEARS = 0.05, 2  # what the trend's test assumes of counts until it has seen some


@dataclass(frozen=True, eq=False)
class FrequencyFit:
    """The claims for one unit of exposure: `rates` in the observed years, and `next_rate` in the coming one.

    `uncertainty` is the relative variance of `next_rate`, and `variation` that of a year's level about it.
    `growth` is the counts' relative change a year, `trend_p_value` tests that it is 0, and `credibility` is
    the weight that it gets. `dispersion` is the counts' variance over a Poisson's, and `dispersion_p_value`
    tests that it is no more than 1. What there are too few years for is NaN.
    """

    family: str
    rates: Floats
    next_rate: float
    uncertainty: float
    variation: float
    credibility: float
    growth: float
    trend_p_value: float
    dispersion: float
    dispersion_p_value: float

    def count(self, mean: float) -> Count:
        """The number of claims in a year whose expected number is known."""
        if self.family == "binomial":
            return count_with(mean, mean * self.dispersion)
        return count_with(mean, mean + mean**2 * self.variation)


def count_with(mean: float, variance: float) -> Count:
    """The count with these moments. A Poisson whose mean has a gamma law is the negative binomial."""
    if abs(variance - mean) <= 1e-7 * mean:
        return Poisson(mean)
    if variance > mean:
        return NegativeBinomial(mean, mean**2 / (variance - mean))
    trials = math.ceil(mean**2 / (mean - variance))
    return Binomial(trials, mean / trials)


def fit_frequency(
    counts: ArrayLike,
    *,
    family: CountFamily = "auto",
    exposure: ArrayLike | None = None,
    years: ArrayLike | None = None,
    next_year: float | None = None,
    trend: bool | None = None,
) -> FrequencyFit:
    """Forecast the rate of claims from their numbers in successive years.

    `exposure` is each year's volume, times its fraction if it is a part year. `years` and `next_year` are the
    years' middles, by default 0, 1, 2 and so on. By default a rise is followed as far as it is credible, and
    a fall is not: recent years that are still incomplete look like one. Raises FitError if there are no
    claims, or the counts do not support the family or the trend that was asked for.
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

    ahead, times = 1.0 if next_year is None else next_year - times[-1], times - times[-1]
    flat = _regress(numbers, volumes, times, 0)
    path, slope, p_value, credibility = flat, math.nan, math.nan, 0.0
    if np.count_nonzero(numbers) >= 3:
        line = _regress(numbers, volumes, times, 1)
        path = _regress(numbers, volumes, times, 2) if numbers.size > 3 else line
        slope, p_value = float(line.coefficients[1]), _trend_p_value(line, path)
        evidence = math.log(_NO_CREDIT / max(p_value, _FULL_CREDIT)) / math.log(_NO_CREDIT / _FULL_CREDIT)
        credibility = max(evidence, 0.0) * (slope > 0) if trend is None else float(trend)
    elif trend:
        raise FitError("a trend needs claims spread over 3 or more years; set `trend = false`")

    def weighted(level: float, trended: float) -> float:
        return (1 - credibility) * level + credibility * trended

    spare, pearson = weighted(flat.spare, path.spare), weighted(flat.pearson, path.pearson)
    dispersion = pearson / spare if spare else math.nan
    if family in ("binomial", "negative_binomial") and not (
        dispersion < 1 if family == "binomial" else dispersion > 1
    ):
        found = (
            f"their variance is {dispersion:.2f} times a Poisson's" if spare else "there are too few years"
        )
        raise FitError(f"the counts do not fit a {family.replace('_', ' ')}: {found}; use poisson")
    variation = 0.0
    if family in ("auto", "negative_binomial"):
        variation = weighted(flat.variation(1.0), path.variation(_MEMORY**-times))
        family = "negative_binomial" if variation else "poisson"

    level, growth = _projection(path, slope, ahead) if credibility else (1.0, 0.0)
    rates = flat.rates ** (1 - credibility) * path.rates**credibility
    return FrequencyFit(
        family,
        rates,
        next_rate=float(flat.rates[0] ** (1 - credibility) * level**credibility),
        uncertainty=weighted(flat.error(variation), min(path.error(variation) + growth**2, 1.0)),
        variation=variation,
        credibility=credibility,
        growth=math.expm1(slope),
        trend_p_value=p_value,
        dispersion=dispersion,
        dispersion_p_value=float(special.chdtrc(spare, pearson)) if spare else math.nan,
    )


@dataclass(frozen=True, eq=False)
class _Regression:
    """A Poisson regression of the log rate on powers of the years since the last."""

    counts: Floats
    volumes: Floats
    design: Floats
    coefficients: Floats

    @property
    def rates(self) -> Floats:
        return np.exp(np.clip(self.design @ self.coefficients, -600, 600))

    @property
    def means(self) -> Floats:
        return self.rates * self.volumes

    @property
    def covariance(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.design.T * self.means @ self.design), np.float64)

    @property
    def spare(self) -> int:
        return self.counts.size - self.coefficients.size

    @property
    def _squares(self) -> Floats:
        # A year that expects next to nothing would make one claim infinitely surprising.
        return (self.counts - self.means) ** 2 / np.maximum(self.means, min(self.counts.mean(), 1))

    @property
    def pearson(self) -> float:
        return float(self._squares.sum())

    def variation(self, weights: Floats | float) -> float:
        """The relative variance beyond a Poisson's, by the method of moments."""
        free = weights * (1 - self.means * np.sum(self.design @ self.covariance * self.design, axis=1))
        surplus = np.sum(weights * self._squares) - free.sum()
        return max(float(surplus / (free @ self.means)), 0.0) if self.spare and surplus > 0 else 0.0

    def error(self, variation: float) -> float:
        """The relative variance of the last year's fitted rate."""
        influence = self.design @ self.covariance[0]
        return float(influence**2 @ (self.means + variation * self.means**2))


def _regress(counts: Floats, volumes: Floats, times: Floats, degree: int) -> _Regression:
    start = np.append(math.log(counts.sum() / volumes.sum()), np.zeros(degree))
    fit = _Regression(counts, volumes, np.vander(times, degree + 1, increasing=True), start)
    for _ in range(60 if degree else 0):  # Newton's steps, cut so that no busy year's rate leaps
        step = fit.covariance @ (fit.design.T @ (counts - fit.means))
        leap = np.abs(fit.design @ step)[(counts > 0) | (fit.means > 0.01)].max()
        fit = replace(fit, coefficients=fit.coefficients + step / max(leap, 1))
        if leap < 1e-9:
            break
    return fit


def _trend_p_value(line: _Regression, path: _Regression) -> float:
    """A t-test on the slope. Noise is measured about the curved path, so that a bend hides no rise."""
    usual, freedom = 1 + _USUAL_VARIATION**2 * line.counts.mean(), path.spare + _USUAL_YEARS
    dispersion = max((path.pearson + _USUAL_YEARS * usual) / freedom, 1)
    score = line.coefficients[1] / math.sqrt(line.covariance[1, 1] * dispersion)
    return float(2 * special.stdtr(freedom, -abs(score)))


def _projection(path: _Regression, slope: float, ahead: float) -> tuple[float, float]:
    """Next year's rate, and the log growth that was added to the last year's.

    The path's end is held within the recent years' rates, and goes on at half its pace, by 25% at most.
    """
    recent = (np.maximum(path.counts, 0.5) / path.volumes)[-RECENT_YEARS:]
    pace = np.clip(path.coefficients[1], min(slope, 0), max(slope, 0))
    growth = float(np.clip(_DAMPING * pace * ahead, -math.log(_MOST_GROWTH), math.log(_MOST_GROWTH)))
    return float(np.clip(path.rates[-1], recent.min(), recent.max())) * math.exp(growth), growth
