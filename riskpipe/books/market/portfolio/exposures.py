"""One position's value today, and the daily moves that it is exposed to."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.books.market.alignment import Aligned, align, daily_moves
from riskpipe.books.market.currencies import whole
from riskpipe.books.market.portfolio.holdings import Holding
from riskpipe.books.market.portfolio.quotes import Quotes
from riskpipe.books.market.prices import Days, History
from riskpipe.books.market.settings import MarketBook
from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note
from riskpipe.wording import option

NOTIONAL = 1_000_000.0  # what weights are shares of, when the book gives no value


class Unpriced(Exception):
    """A position that cannot be valued. The message is the cause."""


@dataclass(frozen=True)
class Rate:
    """The value of one unit of a currency in the book's, its moves, and the series that they come from."""

    value: float
    moves: Floats
    series: tuple[str, ...]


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
    quotes: Quotes

    def exposure(self, holding: Holding) -> Exposure:
        """Raises Unpriced if the position lacks a price, a rate or a history."""
        if holding.type:
            kind = holding.type.replace("fx_", "currency ")
            raise Unpriced(
                f"It is {'an' if kind[0] in 'aeiou' else 'a'} {kind}, which riskpipe cannot price. If it "
                f"moves one for one with its series, give {option('type_column')} as none."
            )
        rate = self.rate(holding.currency)
        rate_moves, used = rate.moves, rate.series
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
        price = self._unit_price(holding, price, rate.value, notes)
        quantity, value = self._size(holding, price, rate.value)
        sensitivity = quantity * rate.value if differences else value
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

    def rate(self, currency: str | None) -> Rate:
        if currency in (None, self.book.currency):
            return Rate(1.0, self._no_moves, ())
        major, legs = whole(currency or ""), self.book.legs(currency)
        if not legs and major != self.book.currency:
            quote = f"{major} per {self.book.currency}"
            raise Unpriced(f'There is no exchange rate for {major}. Name its series in `fx`: "{quote}".')
        value, growth = (
            0.01 if major != currency and currency not in self.book.rates else 1.0,
            1 + self._no_moves,
        )
        for series, power in legs:
            if series in self.book.price_differences:
                raise Unpriced(f"The exchange rate {series} cannot be in `price_differences`.")
            if series in self.quotes.indices:
                raise InputError(
                    f"{series} was built from returns, and so gives no exchange rate for {major}; give its "
                    "rates in a file of their own"
                )
            quoted = self._current(series)
            value, growth = value * float(quoted.prices[-1] ** power), growth * (1 + quoted.moves) ** power
        return Rate(value, growth - 1, tuple(series for series, _ in legs))

    def _unit_price(self, holding: Holding, price: float, rate: float, notes: list[Note]) -> float:
        """The day's close in the position's currency; NaN if there is none."""
        if holding.series in self.quotes.indices:
            if holding.quantity is not None and holding.stated_value is None:
                raise InputError(
                    f"{holding.name} is held in units, but its returns give no price to value them at; give "
                    "its value or weight, or prices in place of the returns"
                )
            return np.nan
        if holding.is_cash or holding.series not in self.market:
            return price
        day = self.market[holding.series].days[-1]
        price = self.quotes.unit_price(holding.series, day, price)
        if holding.quantity and (jump := self.quotes.jump(holding.series, day)):
            notes.append(jump)
        # A price may be a cost, or old, so it only shows what is out by far.
        stated = holding.stated_price if holding.stated_value is None else None
        if holding.quantity and holding.stated_value:
            with suppress(Unpriced):
                value = holding.stated_value * self.rate(holding.value_currency or holding.currency).value
                stated = value / (holding.units * rate)
        currency = holding.currency or self.book.currency
        has_hundredths = currency in ("GBP", "ZAR", "ILS")
        if stated and has_hundredths and 60 * price < stated < 160 * price:  # the file's price is in pence
            return price
        if stated and has_hundredths and 60 < price / stated < 160:
            message = f"Its prices were taken to be in hundredths of {currency}, as the positions show."
            notes.append(Note("prices_in_hundredths", "info", holding.name, message))
            return price / 100
        if stated and holding.stated_value is None and not 1 / 50 < abs(price / stated) < 50:
            message = (
                f"{holding.name} has the price {stated:.6g} in the positions, but {price:.6g} in the prices. "
                "Check the series, and give the position the currency of the prices, such as GBp for pence."
            )
            notes.append(Note("price_gap", "warning", holding.name, message, material=True))
        return price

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
        if holding.quantity is not None and (np.isfinite(price) or holding.stated_value is None):
            return holding.units, holding.units * price * rate
        if (amount := holding.stated_value if holding.value is None else holding.value) is not None:
            value = amount * (self.rate(holding.value_currency).value if holding.value_currency else rate)
        else:
            value = (holding.weight or 0.0) * (self.book.portfolio_value or NOTIONAL)
        return (value / (price * rate) if price else np.nan), value
