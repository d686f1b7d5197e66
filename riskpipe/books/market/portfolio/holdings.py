"""Which positions a portfolio holds on a date, and which days it trades on."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa

from riskpipe.books.market.currencies import BASE, DOLLARS, whole
from riskpipe.books.market.prices import Days, History, distinct
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import InputError
from riskpipe.sources.arrays import mask, strings

NO_DAYS: Days = np.empty(0, dtype="datetime64[D]")


@dataclass(frozen=True)
class Holding:
    """One position. `name` is unique in its list, and exactly one of the three sizes is set.

    `type` is set for what is not worth its units times a price, such as an option. `value_currency` is that
    of `value` and of `stated_value`, which a file gave beside the quantity for the day `stated_on`.
    """

    name: str
    series: str
    quantity: float | None
    value: float | None
    weight: float | None
    currency: str | None
    group: str | None
    proxy: str | None
    type: str | None = None
    multiplier: float | None = None
    value_currency: str | None = None
    stated_value: float | None = None
    stated_price: float | None = None
    stated_on: date | None = None

    @property
    def units(self) -> float:
        return (self.quantity or 0.0) * (self.multiplier or 1.0)

    @property
    def is_cash(self) -> bool:
        return self.series == "cash"


Holdings = tuple[Holding, ...]


def holdings_on(positions: pa.Table, day: date) -> Holdings:
    """The undated positions, and the latest dated list up to the day. Each date's list is complete."""
    dates = positions["date"].to_numpy()
    past = dates[dates <= np.datetime64(day)]
    held = positions.filter(np.isnat(dates) | (dates == past.max() if past.size else False))
    seen: Counter[str] = Counter()
    holdings = []
    for row in held.drop_columns("date").to_pylist():
        holding = Holding(name=row["series"], **row)
        name = f"{holding.currency or ''} cash".strip() if holding.is_cash else holding.series
        seen[name] += 1
        holdings.append(replace(holding, name=name if seen[name] == 1 else f"{name} ({seen[name]})"))
    return tuple(holdings)


def with_currencies(book: MarketBook, positions: pa.Table) -> tuple[MarketBook, pa.Table]:
    """A book that names no currency takes its positions', if they agree. `$` and `base` become codes."""
    own, of_values = (strings(positions[name]) for name in ("currency", "value_currency"))
    is_value = mask(positions["value"].is_valid())
    needed = [
        code for code, currency, sized in zip(of_values, own, is_value, strict=True) if sized or not currency
    ]
    named = {whole(code) for code in (*own, *needed)} - {"", BASE}
    found = sorted(
        named - {"$"} | ({"USD"} if len(named) > 1 and "$" in named and not named & DOLLARS else set())
    )
    if not book.currency and len(found) > 1:
        raise InputError(
            f"the positions are in {', '.join(found)}; set the book's `currency` (--currency), and name the "
            "exchange rates in `fx` (--fx)"
        )
    base = book.currency or next(iter(found), "")

    def settled(code: str, currency: str) -> str:
        dollar = next((each for each in (currency, base) if each in DOLLARS), "USD" if base else "")
        return {"$": dollar, BASE: base}.get(code, code)

    of_values = list(map(settled, of_values, own))
    # Prices are in the currency of the values, unless the file says otherwise.
    own = [currency or (code if code != base else "") for currency, code in zip(own, of_values, strict=True)]
    for name, codes in (("currency", own), ("value_currency", of_values)):
        column = pa.array([code or None for code in codes], pa.string())
        positions = positions.set_column(positions.column_names.index(name), name, column)
    return book.model_copy(update={"currency": base or None}), positions


def calendar_of(holdings: Holdings, book: MarketBook, market: Mapping[str, History]) -> Days:
    """The days on which any holding has a price.

    Series that also trade at weekends count only if all do, so that their weekend lands on Monday.
    """
    if book.calendar:
        return market[book.calendar].days
    rates = [series for holding in holdings for series, _ in book.legs(holding.currency)]
    drivers = [days for holding in holdings if (days := _priced_days(holding, market)).size]
    drivers = drivers or [market[name].days for name in rates if name in market]
    if not drivers and all(holding.is_cash for holding in holdings):
        drivers = [history.days for history in market.values()]
    return union_of_days([days for days in drivers if not _trades_every_day(days)] or drivers)


def _priced_days(holding: Holding, market: Mapping[str, History]) -> Days:
    """Its own days and, before the first of them, its proxy's."""
    own, proxy = (
        market[name].days if name and name in market else NO_DAYS for name in (holding.series, holding.proxy)
    )
    return np.append(proxy[proxy < own[0]], own) if own.size and proxy.size else own if own.size else proxy


def portfolio_days(positions: pa.Table, book: MarketBook, market: Mapping[str, History]) -> Days:
    """Every day that the portfolio can be reported on, each by the calendar of that day's holdings."""

    @cache
    def calendar(holdings: Holdings) -> Days:
        return calendar_of(holdings, book, market)

    starts = [date.min, *sorted(distinct(positions, "date"))]
    parts = []
    for start, end in zip(starts, [*starts[1:], date.max], strict=True):
        if holdings := holdings_on(positions, start):
            days = calendar(
                tuple(
                    Holding(h.name, h.series, None, None, None, h.currency, None, h.proxy) for h in holdings
                )
            )
            parts.append(days[(days >= np.datetime64(start)) & (days < np.datetime64(end))])
    if not any(part.size for part in parts):
        raise InputError(_why_no_days(positions, market))
    return np.concatenate(parts)


def union_of_days(calendars: Iterable[Days]) -> Days:
    union = NO_DAYS
    for days in calendars:
        if not np.array_equal(days, union):
            union = np.union1d(union, days)
    return union


def _trades_every_day(days: Days) -> bool:
    recent = days[-250:]
    return all(np.is_busday(recent, weekmask=day).mean() > 0.05 for day in ("Sat", "Sun"))


def _why_no_days(positions: pa.Table, market: Mapping[str, History]) -> str:
    held = distinct(positions, "series")
    if not held or any(name in market for name in held):
        return "no position is dated on or before a day with prices; check the positions' dates"
    return (
        f"no position has prices. The positions name {', '.join(held[:5])}, and the prices "
        f"{', '.join(list(market)[:5])}. Use the same names, and give foreign cash its rate in `fx`"
    )
