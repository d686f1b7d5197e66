"""Black-Scholes-Merton values of European options, and the volatility that a price implies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from riskpipe.distributions.arrays import Floats
from riskpipe.instruments.contracts import Market, Option
from riskpipe.instruments.schedules import as_dates, years_until

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 1e-4, 10.0
_HALVINGS = 60


@dataclass(frozen=True, eq=False)
class BlackScholes:
    """Options on one unit each, in their own currencies. `signs` are 1 for a call and -1 for a put.

    `assets` and `strikes` are the present values of what is exchanged at maturity. All arrays broadcast.
    """

    signs: Floats
    assets: Floats
    strikes: Floats
    volatilities: Floats
    times: Floats

    def values(self) -> Floats:
        upper = self._upper()
        lower = upper - self._deviations()
        exchanged = self.assets * ndtr(self.signs * upper) - self.strikes * ndtr(self.signs * lower)
        return np.maximum(self.signs * exchanged, 0)

    def deltas(self) -> Floats:
        """The price of the underlying, times the value's derivative by it."""
        return np.asarray(self.signs * self.assets * ndtr(self.signs * self._upper()))

    def vegas(self) -> Floats:
        """The value's derivative by the volatility."""
        return np.asarray(self.assets * np.exp(-(self._upper() ** 2) / 2) * np.sqrt(self.times / (2 * np.pi)))

    def _deviations(self) -> Floats:
        return np.maximum(self.volatilities * np.sqrt(self.times), 1e-100)  # a shock may take all of it

    def _upper(self) -> Floats:
        deviations = self._deviations()
        with np.errstate(divide="ignore"):  # or all of the price
            return np.asarray(np.log(self.assets / self.strikes) / deviations + deviations / 2)


def black_scholes(options: Sequence[Option], market: Market) -> BlackScholes:
    """The options must not have matured."""
    times = years_until(as_dates(option.maturity for option in options), market.day)
    rates = np.full(times.size, np.nan)
    incomes = np.array([option.dividend_yield for option in options], dtype=float)
    for name, curve in market.curves.items():
        zeros = curve.zero(times)
        rates = np.where([option.curve == name for option in options], zeros, rates)
        incomes = np.where([option.income_curve == name for option in options], zeros, incomes)
    return BlackScholes(
        np.array([1.0 if option.is_call else -1.0 for option in options]),
        np.array([option.spot for option in options]) * np.exp(-incomes * times),
        np.array([option.strike for option in options]) * np.exp(-rates * times),
        np.array([option.volatility for option in options]),
        times,
    )


def implied_volatilities(options: Sequence[Option], prices: Floats, market: Market) -> Floats:
    """The volatilities that give these prices of one unit. NaN where none from 0.01% to 1,000% does."""
    model = black_scholes(options, market)
    low, high = np.full(prices.size, LOWEST_VOLATILITY), np.full(prices.size, HIGHEST_VOLATILITY)
    least, most = (replace(model, volatilities=bound).values() for bound in (low, high))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_low = replace(model, volatilities=middle).values() < prices
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where((least < prices) & (prices < most), high, np.nan)
