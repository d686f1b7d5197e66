"""Revalues one day's holdings under the moves of every past day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskpipe.books.market.portfolio.exposures import NOTIONAL, Exposure, Pricer, Unpriced
from riskpipe.books.market.portfolio.holdings import Holding, Holdings, calendar_of
from riskpipe.books.market.portfolio.quotes import Quotes
from riskpipe.books.market.portfolio.reconciliation import reconcile
from riskpipe.books.market.prices import Days, History
from riskpipe.books.market.settings import MarketBook
from riskpipe.distributions.arrays import ROUNDING, Floats
from riskpipe.errors import InputError
from riskpipe.notes import Note

STALE_DAYS = 4  # trading days without a price; few holidays last so long


@dataclass(frozen=True)
class Valuation:
    """`profits` has a row for each of `days` and a column for each of `exposures`.

    `excluded` gives the cause for each position that could not be valued. `complete_days` marks the days of
    the pricer's calendar, after its first, on which every exposure has a move.
    """

    pricer: Pricer
    exposures: tuple[Exposure, ...]
    excluded: Mapping[Holding, str]
    complete_days: NDArray[np.bool_]
    days: Days
    profits: Floats

    def total(self, group: str | None = None) -> pd.Series:
        """The profit of the whole portfolio, or of one group, under each past day's moves."""
        members = [group is None or exposure.holding.group == group for exposure in self.exposures]
        total = self.profits.sum(axis=1, where=members)
        total[np.abs(total) <= ROUNDING * np.abs(self.profits).sum(axis=1, where=members)] = (
            0  # an exact hedge
        )
        return pd.Series(total, index=pd.DatetimeIndex(self.days.astype("datetime64[ns]")), name="portfolio")


def revalue(
    holdings: Holdings, book: MarketBook, market: Mapping[str, History], day: date, quotes: Quotes
) -> Valuation:
    """`market` must end on the day or before it."""
    pricer = Pricer(
        book, market, np.union1d(calendar_of(holdings, book, market), [np.datetime64(day)]), quotes
    )
    exposures, excluded = [], {}
    for holding in holdings:
        try:
            exposures.append(pricer.exposure(holding))
        except Unpriced as cause:
            excluded[holding] = str(cause)
    if excluded and not any(exposure.series_used for exposure in exposures):
        causes = "".join(f"\n{holding.name}: {cause}" for holding, cause in list(excluded.items())[:10])
        raise InputError(f"no position with a market risk can be valued on {day}.{causes}")
    profits = np.column_stack([exposure.profits for exposure in exposures])
    complete = np.asarray(np.isfinite(profits).all(axis=1))
    return Valuation(
        pricer, tuple(exposures), excluded, complete, pricer.calendar[1:][complete], profits[complete]
    )


def valuation_notes(valuation: Valuation) -> Iterator[Note]:
    """What was left out, stood in or carried."""
    pricer, book = valuation.pricer, valuation.pricer.book
    for holding, cause in valuation.excluded.items():
        yield Note("position_excluded", "error", holding.name, f"Left out of every total. {cause}")
    for exposure in valuation.exposures:
        yield from exposure.notes
    yield from reconcile(pricer, valuation.exposures)
    yield from _lost_days(valuation)

    if not book.portfolio_value and any(e.holding.weight is not None for e in valuation.exposures):
        message = (
            f"Weights are taken as shares of {NOTIONAL:,.0f}. Set `portfolio_value` for the real amounts."
        )
        yield Note("notional_value", "warning", "portfolio", message)

    span = book.window + book.backtest_days
    for series in sorted({name for exposure in valuation.exposures for name in exposure.series_used}):
        history, carried = pricer.market[series], pricer.aligned(series).carried[-span:]
        if carried[-1]:
            message = f"There is no price for {pricer.calendar[-1]}; that of {history.days[-1]} is carried."
            stale = carried[-STALE_DAYS:].all()
            yield Note("stale_today" if stale else "carried_today", "warning", series, message)
        if days := np.count_nonzero(carried[:-1]):
            message = f"The previous price is carried on {days} of the last {carried.size:,} trading days."
            yield Note("carried_prices", "info", series, message)


def _lost_days(valuation: Valuation) -> Iterator[Note]:
    """Days on which some position has no return are no scenario for any. Name the positions at fault."""
    book, calendar = valuation.pricer.book, valuation.pricer.calendar[1:]
    recent = calendar[-(book.window + book.backtest_days) :][0]
    if valuation.complete_days.all():
        return
    for exposure in valuation.exposures:
        lost = calendar[np.isnan(exposure.profits)]
        if lost.size:
            in_use = lost[-1] >= recent
            message = (
                f"It has no return on {lost.size:,} days from {lost[0]} to {lost[-1]}, so the whole book's "
                f"{'forecast and stress figures' if in_use else 'stress figures'} do without them, and "
                f"{valuation.days.size:,} days remain. A `proxy` would fill them."
            )
            yield Note("history_shortened", "warning" if in_use else "info", exposure.holding.name, message)
