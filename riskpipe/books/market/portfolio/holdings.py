"""Which positions a portfolio holds on a date, and which days it trades on."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa

from riskpipe.books.market.prices import Days, History, distinct
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import InputError

NO_DAYS: Days = np.empty(0, dtype="datetime64[D]")


@dataclass(frozen=True)
class Holding:
    """One position. `name` is unique in its list, and exactly one of the three sizes is set."""

    name: str
    series: str
    quantity: float | None
    value: float | None
    weight: float | None
    currency: str | None
    group: str | None
    proxy: str | None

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


def calendar_of(holdings: Holdings, book: MarketBook, market: Mapping[str, History]) -> Days:
    """The days on which any holding has a price.

    Series that also trade at weekends count only if all do, so that their weekend lands on Monday.
    """
    if book.calendar:
        return market[book.calendar].days
    rates = [book.rates[h.currency][0] for h in holdings if h.currency and h.currency in book.rates]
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
            days = calendar(tuple(replace(h, quantity=None, value=None, weight=None) for h in holdings))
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
