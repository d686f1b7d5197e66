"""One position's value today, and the daily moves that it is exposed to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.books.market.alignment import Aligned, align, daily_moves
from riskpipe.books.market.portfolio.holdings import Holding
from riskpipe.books.market.prices import Days, History
from riskpipe.books.market.settings import MarketBook
from riskpipe.distributions.arrays import Floats
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note

NOTIONAL = 1_000_000.0  # what weights are shares of, when the book gives no value


class Unpriced(Exception):
    """A position that cannot be valued. The message is the cause."""


@dataclass(frozen=True)
class Exposure:
    """A position in the book's currency. `sensitivity` is its profit for a move of 1 in its series."""

    holding: Holding
    quantity: float
    price: float
    value: float
    sensitivity: float
    moves: Floats
    rate_moves: Floats
    series_used: tuple[str, ...]
    notes: tuple[Note, ...]

    def profit(self, moves: Floats, rate_moves: Floats) -> Floats:
        """The exact profit when the price and the exchange rate move together."""
        return self.value * rate_moves + self.sensitivity * moves * (1 + rate_moves)

    @cached_property
    def profits(self) -> Floats:
        """The profit under each past day's moves; NaN where one is unknown."""
        return self.profit(self.moves, self.rate_moves)


@dataclass(frozen=True)
class Pricer:
    """Values positions on the last day of a calendar."""

    book: MarketBook
    market: Mapping[str, History]
    calendar: Days

    def exposure(self, holding: Holding) -> Exposure:
        """Raises Unpriced if the position lacks a price, a rate or a history."""
        rate, rate_moves, used = self._rate(holding.currency)
        notes: list[Note] = []
        differences = holding.series in self.book.price_differences
        if holding.is_cash:
            price, moves = 1.0, self._no_moves
        elif holding.proxy:
            price, moves, notes = self._with_proxy(holding, holding.proxy, differences)
            used += tuple(name for name in (holding.series, holding.proxy) if name in self.market)
        else:
            own = self._current(holding.series)
            price, moves, used = own.prices[-1], own.moves, (*used, holding.series)

        known = np.count_nonzero(np.isfinite(moves + rate_moves))
        if known < MINIMUM_RETURNS:
            raise Unpriced(
                f"It has only {known} returns up to {self.calendar[-1]}, and needs {MINIMUM_RETURNS}. "
                "Give it a longer history, or a `proxy`."
            )
        quantity, value = self._size(holding, price, rate)
        sensitivity = quantity * rate if differences else value
        if not np.isfinite(value + sensitivity):
            raise Unpriced(f"It has no price on {self.calendar[-1]} that its size can be converted at.")
        return Exposure(holding, quantity, price, value, sensitivity, moves, rate_moves, used, tuple(notes))

    def aligned(self, series: str) -> Aligned:
        if series not in self.market:
            raise Unpriced(f"The prices have no series named {series} up to {self.calendar[-1]}.")
        if refusal := self.market[series].refusal:
            raise Unpriced(refusal.message)
        return align(self.market[series], self.calendar, self.book.carry_days)

    @cached_property
    def _no_moves(self) -> Floats:
        return np.zeros(self.calendar.size - 1)

    def _current(self, series: str) -> Aligned:
        aligned = self.aligned(series)
        if np.isnan(aligned.prices[-1]):
            raise Unpriced(
                f"{series} has no price after {self.market[series].days[-1]}, which is more than "
                f"{self.book.carry_days} trading days before {self.calendar[-1]}."
            )
        return aligned

    def _rate(self, currency: str | None) -> tuple[float, Floats, tuple[str, ...]]:
        """The value of one unit of the currency, its moves, and the series that they come from."""
        if currency in (None, self.book.currency):
            return 1.0, self._no_moves, ()
        if currency not in self.book.rates:
            quote = f"{currency} per {self.book.currency}"
            raise Unpriced(f'There is no exchange rate for {currency}. Name its series in `fx`: "{quote}".')
        series, power = self.book.rates[currency]
        if series in self.book.price_differences:
            raise Unpriced(f"The exchange rate {series} cannot be in `price_differences`.")
        quoted = self._current(series)
        return float(quoted.prices[-1] ** power), (1 + quoted.moves) ** power - 1, (series,)

    def _with_proxy(
        self, holding: Holding, proxy: str, differences: bool
    ) -> tuple[float, Floats, list[Note]]:
        listed = holding.series in self.market
        prices = self.aligned(holding.series).prices if listed else np.full(self.calendar.size, np.nan)
        stand_in = self.aligned(proxy).prices
        if not differences and np.any(stand_in <= 0):
            raise Unpriced(f"Its proxy {proxy} has prices that are not positive, and so has no returns.")
        own = daily_moves(prices, differences)
        moves = np.where(np.isnan(own), daily_moves(stand_in, differences), own)
        if np.isnan(moves[-1:]).any():
            raise Unpriced(f"Neither it nor its proxy {proxy} has a price near {self.calendar[-1]}.")
        filled = self.calendar[1:][np.isnan(own) & np.isfinite(moves)]
        if not filled.size:
            return prices[-1], moves, []
        message = f"{proxy} stands in for it on {filled.size:,} days, from {filled[0]} to {filled[-1]}."
        return prices[-1], moves, [Note("proxy", "warning", holding.name, message)]

    def _size(self, holding: Holding, price: float, rate: float) -> tuple[float, float]:
        """The quantity, and the value in the book's currency."""
        if holding.quantity is not None:
            return holding.quantity, holding.quantity * price * rate
        if holding.value is not None:
            value = holding.value * rate
        else:
            value = (holding.weight or 0.0) * (self.book.portfolio_value or NOTIONAL)
        return (value / (price * rate) if price else np.nan), value
