"""Claims that one storm or accident caused: how they are told from their dates, and how such events recur."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from riskpipe.distributions.arrays import Flags, Floats, Ranks
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.sizes.lognormal import Lognormal
from riskpipe.distributions.sizes.piecewise import blend
from riskpipe.fitting.claims.observations import condense

CATASTROPHE_CLAIMS = 10
_WINDOW, _SEASON, _TIMES_USUAL, _FALSE_ALARMS = 3, 183, 4, 1e-3
_WIDEST, _KERNELS = 0.8, 16


def bursts(dates: pd.Series) -> Ranks:
    """For each claim, the number of its burst of dates, or -1.

    A burst is three days with at least 10 claims and four times the season's usual number. Its surplus is
    at least the standard deviation of a year's count, and chance would give one such in 1,000 loss runs.
    Bursts that touch are one.
    """
    days = dates.to_numpy().astype("datetime64[D]")
    places = (days - days.min()).astype(np.intp)
    daily = pd.Series(np.bincount(places), dtype=float)
    season = daily.rolling(_SEASON, min_periods=1, center=True)
    usual = daily.clip(upper=season.quantile(0.9) + 1).rolling(_SEASON, min_periods=1, center=True).mean()
    window = daily.rolling(_WINDOW, min_periods=1, center=True).sum()
    is_burst = (window >= CATASTROPHE_CLAIMS) & (window >= _TIMES_USUAL * _WINDOW * usual)
    is_burst &= window - _WINDOW * usual >= np.sqrt(365 * usual)
    is_burst &= special.gammainc(window.clip(lower=1), _WINDOW * usual) < _FALSE_ALARMS / len(daily)
    near = is_burst.rolling(_WINDOW, min_periods=1, center=True).max() > 0
    numbers = (near & ~near.shift(fill_value=False)).cumsum().where(near & (daily > 2 * usual), -1)
    # Bursts on one day of the month are a clerk's default date, or a batch.
    peaks = daily[numbers >= 0].groupby(numbers).idxmax()
    in_month = pd.Series(
        (pd.DatetimeIndex(days.min() + peaks.to_numpy(np.intp)) + pd.Timedelta(days=1)).day, peaks.index
    )
    for day, count in in_month.value_counts().items():
        if count >= max(3, 0.3 * len(peaks)):
            numbers = numbers.mask(numbers.isin(peaks.index[in_month == day]), -1)
    by_claim: Ranks = np.asarray(numbers, np.intp)[places]
    return by_claim


@dataclass(frozen=True, eq=False)
class Events:
    """Past events, each of which may recur `rates` times a year, with `scales` times as many claims.

    Claim i cost `amounts[i]` in event `numbers[i]`. A recurrence is larger or smaller by a lognormal factor
    of mean 1, so that events are expected to cost what they have cost. `widest` is its log deviation at most.
    """

    amounts: Floats
    numbers: Ranks
    rates: Floats
    scales: Floats
    widest: float = _WIDEST

    @classmethod
    def of(cls, amounts: Floats, labels: Ranks, growth: Floats, n_years: float) -> Self:
        """`growth` is next year's volume over that of each claim's year.

        On a larger account a catastrophe has more claims, and a small accident happens more often.
        """
        numbers = np.unique(labels, return_inverse=True)[1]
        sizes = np.bincount(numbers)
        factors, is_large = np.bincount(numbers, growth) / sizes, sizes >= CATASTROPHE_CLAIMS
        return cls(amounts, numbers, np.where(is_large, 1, factors) / n_years, np.where(is_large, factors, 1))

    @property
    def rate(self) -> float:
        return float(self.rates.sum())

    def totals(self, values: Floats | Flags) -> Floats:
        """The sum of a value over each event's claims, at next year's volume."""
        return self.scales * np.bincount(self.numbers, values, self.rates.size)

    def yearly(self, values: Floats | Flags) -> float:
        return float(self.rates @ self.totals(values))

    def at_most(self, cap: float) -> Self:
        return replace(self, amounts=np.minimum(self.amounts, cap))

    def only(self, chosen: Flags) -> Self | None:
        """The events as far as they consist of these claims."""
        kept, numbers = np.unique(self.numbers[chosen], return_inverse=True)
        return (
            type(self)(self.amounts[chosen], numbers, self.rates[kept], self.scales[kept])
            if kept.size
            else None
        )

    @cached_property
    def spreads(self) -> Floats:
        """The deviation of each event's log factor: narrower where many others show how such events vary."""
        totals = self.totals(self.amounts)
        ordered = np.sort(totals)
        smaller = np.searchsorted(ordered, totals)
        peers = np.append(0, np.cumsum(ordered))[smaller] / totals + totals.size - smaller
        return np.asarray(self.widest * np.minimum(peers, totals.size) ** -0.25)

    @cached_property
    def law(self) -> Distribution:
        """What one event costs."""
        totals = self.totals(self.amounts)
        if not self.widest:
            return Discrete(totals, self.rates / self.rate)
        order = np.argsort(totals)
        means, rates, spreads = condense(totals[order], self.rates[order], _KERNELS, self.spreads[order])
        laws = [
            Lognormal(np.log(mean) - spread**2 / 2, spread)
            for mean, spread in zip(means, spreads, strict=True)
        ]
        return blend(laws, rates)
