"""What trades would do to a portfolio's risk and limits. Nothing is stored or mailed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskpipe.books.market.contracts.pricing import portfolio_on
from riskpipe.books.market.fund.analysis import fund_of
from riskpipe.books.market.fund.limits import headline_figures
from riskpipe.books.market.fund.nav import nav_on
from riskpipe.books.market.fund.trades import deal
from riskpipe.books.market.kind import KIND, valuation_on
from riskpipe.books.market.past.list_checks import check_age, list_date
from riskpipe.books.market.portfolio.exposures import Exposure
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.books.market.prices import distinct
from riskpipe.books.market.series.forecasts import next_day
from riskpipe.books.market.settings import MarketBook
from riskpipe.distributions.arrays import Floats
from riskpipe.errors import FitError, InputError
from riskpipe.kinds import Sources
from riskpipe.notes import Note
from riskpipe.settings.project import load_project
from riskpipe.snapshot import seed_for
from riskpipe.sources.holdings.reader import read_positions
from riskpipe.sources.holdings.settings import PositionsFile
from riskpipe.status import acknowledged
from riskpipe.store.history import Day, as_date
from riskpipe.tables import Row, Tables, as_row, to_frame
from riskpipe.wording import naming_flags

_LARGEST = 5  # positions that get an incremental VaR, besides those traded; each costs a forecast
_OF_A_POSITION = ["position", "series", "type", "quantity", "value", "component_var", "marginal_var"]


@dataclass(frozen=True)
class Standing:
    """A portfolio before or after the trades.

    Its `summary`, `limits` and `scenarios` are as in a snapshot. `positions` has each position's component
    and marginal VaR, and the incremental VaR of those that are traded and of the five with the most risk.
    """

    summary: dict[str, Any]
    limits: pd.DataFrame = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)
    positions: pd.DataFrame = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)


@dataclass(frozen=True)
class WhatIf:
    """The portfolio `before` and `after`. `trades` has each trade's value, marginal and incremental VaR."""

    book: str
    as_of: date
    before: Standing
    after: Standing
    trades: pd.DataFrame = field(repr=False)

    @property
    def incremental_var(self) -> float:
        """The one-day VaR after all the trades, less that before."""
        return float(self.after.summary["value_at_risk"] - self.before.summary["value_at_risk"])


def what_if(
    book: str,
    trades: Mapping[str, float] | None = None,
    settings: str | Path = "riskpipe.toml",
    as_of: Day = None,
    *,
    file: str | Path | None = None,
) -> WhatIf:
    """Return a portfolio's risk and the use of its limits, before and after trades. It stores nothing.

    Each trade is dealt at the day's close against cash, so the NAV stays. Both sides take the random draws
    of that date's report.

    Parameters
    ----------
    book : str
        The name of a market book with positions.
    trades : mapping, optional
        The units bought, or sold if negative, by the name of a series or of a position.
    settings : str or Path
        The settings file.
    as_of : date or str, optional
        By default, the end of the data.
    file : str or Path, optional
        More trades, which are read as holdings are. It can open a position of any type or currency.

    Returns
    -------
    WhatIf
        With ``before`` and ``after``, each with ``summary``, ``limits``, ``scenarios``, ``positions`` and
        ``notes``; ``trades``; and ``incremental_var``.

    Raises
    ------
    InputError
        If the book is no portfolio, or a trade names nothing that can be valued.

    Examples
    --------
    >>> import riskpipe as rp
    >>> hedged = rp.what_if("treasury", {"USD cash": -30_000_000})
    >>> hedged.incremental_var < 0
    True
    """
    chosen = load_project(Path(settings)).select(book)[book]
    if not isinstance(chosen, MarketBook) or chosen.positions is None:
        raise InputError(f"{book} has no `positions` to trade in; name a market book that has")
    sources = KIND.read(chosen, as_date(as_of))
    day = KIND.date_for(chosen, sources.tables, as_date(as_of))
    inputs, seed = KIND.known_on(sources.tables, day), seed_for(book, day)
    orders, read_notes = _orders(chosen, sources, trades or {}, file)

    held = valuation_on(chosen, inputs, day)
    nav = nav_on(chosen, inputs.get("nav"), held.pricer.calendar, day, float(held.values.sum()))
    dealt = deal(held, inputs["positions"], orders, nav)
    traded_inputs = {**inputs, "positions": dealt.positions}
    traded = valuation_on(chosen, traded_inputs, day)
    names, notes = {each.holding.name for each in dealt.trades}, sources.notes_on(day)
    lists = sorted(distinct(inputs["positions"], "date"))
    notes += tuple(check_age(chosen, inputs["positions"], held.pricer.calendar, lists))
    before = _standing(chosen, held, inputs, notes, seed, names)
    after = _standing(chosen, traded, traded_inputs, (*notes, *read_notes, *dealt.notes), seed, names)
    return WhatIf(book, day, before, after, _by_trade(dealt.trades, traded, before, after))


def _orders(
    book: MarketBook, sources: Sources, trades: Mapping[str, float], file: str | Path | None
) -> tuple[list[Row], tuple[Note, ...]]:
    """Return the trades as rows of positions, and the notes on how their file was read."""
    if not trades and not file:
        raise InputError('there is no trade; give one as --trade "JPM 100000", or a file of them')
    if bad := [name for name, units in trades.items() if not abs(units) <= 1e18]:
        raise InputError(f"the trade in {bad[0]} needs a number of units, such as 100000 or -500")
    orders: list[Row] = [{"series": name, "quantity": float(units)} for name, units in trades.items()]
    if not file:
        return orders, ()
    priced = distinct(sources.tables["prices"], "series")
    # A column of dates holds those of the trades, and starts no lists.
    location = PositionsFile.model_validate({"file": Path(file), "date_column": "none"})
    with naming_flags(lambda key: "not for trades: edit the file"):
        read = read_positions(location, priced, bool(book.curves), book.fx.values(), book.currency)
    return orders + read.table.to_pylist(), read.notes


def _standing(
    book: MarketBook, today: Valuation, inputs: Tables, notes: tuple[Note, ...], seed: int, traded: set[str]
) -> Standing:
    """Analyse the portfolio as a run does, but without the costly tables that no trade bears on."""
    day = today.pricer.day
    headline, results = KIND.analyse(book, inputs, notes, day, seed, extras=False)
    summary = {key: value for key, value in as_row(headline).items() if not key.startswith("previous_")}
    summary["holdings_date"] = list_date(inputs["positions"])
    if summary["horizon_var"] is None:
        summary |= headline_figures(fund_of(today, inputs.get("nav"), seed)[0], simulate=True)
    positions = to_frame(results.tables["contributions"])[_OF_A_POSITION]
    wanted = traded | set(positions["position"][:_LARGEST])
    incremental = {
        each.holding.name: summary["value_at_risk"] - _var_without(today, each)
        for each in today.exposures
        if each.holding.name in wanted
    }
    return Standing(
        summary,
        to_frame(results.tables["limits"]),
        to_frame(results.tables["scenarios"]),
        positions.assign(incremental_var=positions["position"].map(incremental)),
        tuple(acknowledged(note, book.acknowledged_on(day)) for note in dict.fromkeys(results.notes)),
    )


def _by_trade(
    trades: Sequence[Exposure], traded: Valuation, before: Standing, after: Standing
) -> pd.DataFrame:
    """Return each trade's value, its position's marginal VaR, and the VaR with it less the VaR without."""
    with_all, rows = after.summary["value_at_risk"], []
    marginal = [side.positions.set_index("position")["marginal_var"] for side in (before, after)]
    for trade in trades:
        name = trade.holding.name
        without = before.summary["value_at_risk"] if len(trades) == 1 else _var_without(traded, trade)
        rows.append(
            {
                "position": name,
                "quantity": trade.quantity if trade.holding.quantity is None else trade.holding.quantity,
                "price": trade.price,
                "value": portfolio_on(traded.pricer, [trade]).values()[0],
                "marginal_var_before": marginal[0].get(name, np.nan),
                "marginal_var": marginal[1].get(name, np.nan),
                "incremental_var": with_all - without,
            }
        )
    return pd.DataFrame(rows)


def _var_without(today: Valuation, part: Exposure) -> float:
    """Return the one-day VaR, forecast in full, of the portfolio less a position or a trade."""
    pricer, own = today.pricer, portfolio_on(today.pricer, [part])
    pnl: Floats = own.total(pricer.moves(own.factors, today.complete_days))
    rest = (today.profits - pnl).dropna()
    rest[rest.abs() <= 1e-9 * np.abs(pnl[np.isfinite(pnl)])] = 0.0  # what is left of an exact offset
    try:
        return next_day(rest, pricer.book, pricer.book.level).value_at_risk
    except FitError:
        return np.nan
