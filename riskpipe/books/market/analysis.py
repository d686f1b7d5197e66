"""A market book's way in: its dates, its input as known on one of them, and its results."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.books.market.portfolio.analysis import analyse_portfolio
from riskpipe.books.market.portfolio.holdings import portfolio_days, union_of_days
from riskpipe.books.market.prices import histories
from riskpipe.books.market.series.forecasts import headline_model
from riskpipe.books.market.settings import MarketBook
from riskpipe.books.market.watchlist import analyse_watchlist
from riskpipe.errors import InputError
from riskpipe.fitting.returns.fit import RETURN_FAMILIES
from riskpipe.forecasting.models import parse_model
from riskpipe.notes import Note
from riskpipe.settings.names import check_known
from riskpipe.snapshot import Headline, Results
from riskpipe.tables import Tables


def check_names(book: MarketBook, inputs: Tables) -> None:
    """Refuse a setting that names a family, model, series or group that does not exist."""
    series = pc.unique(inputs["prices"]["series"]).to_pylist()
    check_known("families", book.families, RETURN_FAMILIES)
    parse_model(headline_model(book))
    check_known("price_differences", book.price_differences, series)
    if "positions" in inputs:
        groups, held = (
            pc.unique(inputs["positions"][key]).drop_null().to_pylist() for key in ("group", "series")
        )
        check_known("calendar", [book.calendar] if book.calendar else [], series)
        check_known("limits", [limit.group for limit in book.limits if limit.group], groups)
        for scenario in book.scenarios:
            check_known(f"the scenario {scenario.name!r}", list(scenario.shocks), series + held + groups)
            if any(scenario.shocks.get(rate) == -1 for rate, _ in book.rates.values()):
                raise InputError(
                    f"the scenario {scenario.name!r} takes an exchange rate to 0; use less than 100%"
                )


def known_on(inputs: Tables, as_of: date) -> dict[str, pa.Table]:
    """The prices and positions up to the date. The prices must be in date order."""
    prices = inputs["prices"]
    known = {
        "prices": prices.slice(0, np.searchsorted(prices["date"].to_numpy(), np.datetime64(as_of), "right"))
    }
    if "positions" in inputs:
        dates = inputs["positions"]["date"]
        known["positions"] = inputs["positions"].filter(pc.fill_null(pc.less_equal(dates, as_of), True))
    return known


def trading_days(book: MarketBook, inputs: Tables) -> list[date]:
    """The days that can be reported on, oldest first."""
    market = histories(inputs["prices"], book.price_differences)
    if "positions" in inputs:
        return list(portfolio_days(inputs["positions"], book, market).tolist())
    return list(union_of_days(history.days for history in market.values()).tolist())


def analyse(
    book: MarketBook, inputs: Tables, notes: Sequence[Note], as_of: date, seed: int, extras: bool
) -> tuple[Headline, Results]:
    """The result tables, from inputs that end on the as-of date. `notes` are those of the sources."""
    market = histories(inputs["prices"], book.price_differences)
    if "positions" not in inputs:
        return analyse_watchlist(book, market, as_of, seed, extras, list(notes))
    book = _with_currency(book, inputs["positions"])
    return analyse_portfolio(book, inputs["positions"], market, as_of, seed, extras, list(notes))


def _with_currency(book: MarketBook, positions: pa.Table) -> MarketBook:
    """A book that names no currency takes its positions', if they agree."""
    found = sorted(pc.unique(positions["currency"]).drop_null().to_pylist())
    if book.currency or not found:
        return book
    if len(found) > 1:
        raise InputError(
            f"the positions are in {', '.join(found)}; set the book's `currency` (--currency), and name the "
            "exchange rates in `fx` (--fx)"
        )
    return book.model_copy(update={"currency": found[0]})
