"""What changed since the previous trading day: the profit, and the move in risk by its cause."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from riskpipe.books.market.portfolio.holdings import holdings_on, portfolio_days
from riskpipe.books.market.portfolio.valuation import Valuation, revalue
from riskpipe.books.market.prices import up_to
from riskpipe.books.market.series.forecasts import Risk, next_day
from riskpipe.errors import FitError, InputError
from riskpipe.notes import Note
from riskpipe.tables import Row


@dataclass(frozen=True)
class PreviousDay:
    """The previous trading day's holdings: their risk then and at today's prices, and their profit."""

    risk: Risk
    risk_today: Risk
    profit: float

    def change(self, measure: str, today: Risk) -> Row:
        before, untraded, current = (getattr(risk, measure) for risk in (self.risk, self.risk_today, today))
        causes = {"market": untraded - before, "holdings": current - untraded}
        return {
            "measure": measure,
            "previous": before,
            **causes,
            "current": current,
            "change": current - before,
        }


def previous_day(positions: pa.Table, today: Valuation, risk: Risk, as_of: date) -> PreviousDay | Note:
    """The previous day, or why there is none. It is recomputed, so that a date stands alone."""
    book, market = today.pricer.book, today.pricer.market
    days = portfolio_days(positions, book, market)
    if not (earlier := days[days < np.datetime64(as_of)]).size:
        return Note("no_previous_day", "info", "portfolio", "The positions start on this date.")
    day = earlier[-1].item()
    holdings = holdings_on(positions, day)
    unchanged = holdings == holdings_on(positions, as_of)
    try:
        before = revalue(holdings, book, up_to(market, day), day, today.pricer.quotes)
        carried = today if unchanged else revalue(holdings, book, market, as_of, today.pricer.quotes)
        risk_then = replace(next_day(before.total(), book, book.level), day=day)
        risk_today = risk if unchanged else next_day(carried.total(), book, book.level)
    except (InputError, FitError) as error:
        return Note("no_previous_day", "warning", "portfolio", f"The P&L and the change are unknown: {error}")
    if odd := [h.name for h in holdings if (h in before.excluded) != (h in carried.excluded)]:
        message = f"{', '.join(odd[:10])} can be valued on only one of {day} and {as_of}."
        return Note("no_previous_day", "error", "the last day's P&L", message)
    return PreviousDay(risk_then, risk_today, _profit(before, carried, day))


def _profit(before: Valuation, carried: Valuation, day: date) -> float:
    """The old holdings' own calendar can have several days since then, if today's differs."""
    since, profit = carried.pricer.calendar[1:] > np.datetime64(day), 0.0
    for old, new in zip(before.exposures, carried.exposures, strict=True):
        differences = old.holding.series in before.pricer.book.price_differences
        move = np.nansum(new.moves[since]) if differences else np.expm1(np.nansum(np.log1p(new.moves[since])))
        rate_move = np.expm1(np.nansum(np.log1p(new.rate_moves[since])))
        profit += float(old.profit(np.asarray(move), np.asarray(rate_move)))
    return profit
