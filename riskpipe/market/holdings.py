"""Which positions a portfolio holds on a date, and which days it trades on."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.errors import InputError
from riskpipe.market.prices import Days, History
from riskpipe.settings.market import MarketBook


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
    dates = positions["date"]
    latest = pc.max(pc.filter(dates, pc.less_equal(dates, day)))
    held = positions.filter(pc.or_kleene(pc.is_null(dates), pc.equal(dates, latest)))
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
    rates = book.rates
    assets = {holding.series if holding.series in market else holding.proxy or "" for holding in holdings}
    currencies = {rates[holding.currency][0] for holding in holdings if holding.currency in rates}
    drivers = [market[name] for name in assets if name in market] or [
        market[name] for name in currencies if name in market
    ]
    chosen = [history for history in drivers if not _trades_every_day(history)] or drivers
    return union_of_days(history.days for history in chosen)


def portfolio_days(positions: pa.Table, book: MarketBook, market: Mapping[str, History]) -> Days:
    """Every day that the portfolio can be reported on, each by the calendar of that day's holdings."""

    @cache
    def calendar(holdings: Holdings) -> Days:
        return calendar_of(holdings, book, market)

    starts = [date.min, *sorted(pc.unique(positions["date"]).drop_null().to_pylist())]
    parts = []
    for start, end in zip(starts, [*starts[1:], date.max], strict=True):
        if holdings := holdings_on(positions, start):
            days = calendar(tuple(replace(h, quantity=None, value=None, weight=None) for h in holdings))
            parts.append(days[(days >= np.datetime64(start)) & (days < np.datetime64(end))])
    if not any(part.size for part in parts):
        raise InputError(_why_no_days(positions, market))
    return np.concatenate(parts)


def union_of_days(calendars: Iterable[Days]) -> Days:
    union = np.empty(0, dtype="datetime64[D]")
    for days in calendars:
        if not np.array_equal(days, union):
            union = np.union1d(union, days)
    return union


def _trades_every_day(history: History) -> bool:
    recent = history.days[-250:]
    return all(np.is_busday(recent, weekmask=day).mean() > 0.05 for day in ("Sat", "Sun"))


def _why_no_days(positions: pa.Table, market: Mapping[str, History]) -> str:
    held = pc.unique(positions["series"]).to_pylist()
    if not held or any(name in market for name in held):
        return "no position is dated on or before a day with prices; check the positions' dates"
    return (
        f"no position has prices. The positions name {', '.join(held[:5])}, and the prices "
        f"{', '.join(list(market)[:5])}. Use the same names, and give foreign cash its rate in `fx`"
    )
