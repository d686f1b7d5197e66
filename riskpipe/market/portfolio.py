"""A book with positions: its risk in money, what changed, its limits, and where the risk comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from riskpipe.errors import FitError, InputError
from riskpipe.market import stress
from riskpipe.market.contributions import contributions
from riskpipe.market.forecast_tables import next_day
from riskpipe.market.holdings import holdings_on, portfolio_days
from riskpipe.market.prices import History, up_to
from riskpipe.market.schemas import PORTFOLIO
from riskpipe.market.series import series_tables, study_series
from riskpipe.market.status import judge
from riskpipe.market.valuation import Valuation, revalue, valuation_notes
from riskpipe.notes import Note
from riskpipe.settings.market import MINIMUM_RETURNS, Limit, MarketBook
from riskpipe.snapshot import MONEY, SUMMARY, Results
from riskpipe.tables import Rows

MEASURES = ("value_at_risk", "expected_shortfall")
Risk = Mapping[str, float]


@dataclass(frozen=True)
class PreviousDay:
    """The previous trading day's holdings: their risk then and at today's prices, and their profit."""

    day: date
    risk: Risk
    risk_today: Risk
    profit: float


def analyse_portfolio(
    book: MarketBook,
    positions: pa.Table,
    market: Mapping[str, History],
    as_of: date,
    seed: int,
    extras: bool,
    notes: list[Note],
) -> Results:
    """`notes` are the source's. A symbol that it failed to fetch matters only if a position needs it."""
    today = revalue(holdings_on(positions, as_of), book, market, as_of)
    study = study_series(today.total(), None, book.currency or MONEY, book, seed, extras)
    if not study.tables:
        raise InputError(study.overview["cause"])
    risk = {measure: study.overview[measure] for measure in MEASURES}
    notes = [replace(note, severity="warning") if note.severity == "error" else note for note in notes]
    notes += [*valuation_notes(today), *study.notes]

    summary = {
        "subject": "portfolio",
        "unit": study.overview["unit"],
        "horizon": "1 day",
        "level": book.level,
    }
    totals: dict[str, Any] = {"n_positions": len(today.exposures), "n_excluded": len(today.excluded)}
    changes = []
    try:
        previous = _previous_day(positions, today, risk, as_of)
    except (InputError, FitError) as error:
        notes.append(Note("no_previous_day", "info", "portfolio", f"No change can be shown: {error}"))
    else:
        summary |= {"previous_date": previous.day} | {f"previous_{m}": previous.risk[m] for m in MEASURES}
        totals |= {"profit": previous.profit, "breach": -previous.profit > previous.risk["value_at_risk"]}
        changes = [_change(measure, previous, risk[measure]) for measure in MEASURES]

    limits = [_limit_use(limit, today, risk) for limit in book.limits]
    by_position, by_group, sums = contributions(today, book.window, book.level, risk["expected_shortfall"])
    rows: dict[str, Rows] = {
        "portfolio": [totals | sums | stress.stressed_shortfall(today, book.level)],
        "contributions": by_position,
        "group_contributions": by_group,
        "changes": changes,
        "limits": limits,
        "worst_days": stress.worst_days(today),
        "scenarios": stress.scenario_profits(today),
    }
    status = judge([study], notes, breaches=["portfolio"] if totals.get("breach") else [], limits=limits)
    tables = {
        "summary": SUMMARY.build([summary | risk | status]),
        **{name: PORTFOLIO[name].build(table) for name, table in rows.items()},
        **series_tables([study], extras),
    }
    return Results(tables, tuple(notes))


def _forecast(profits: pd.Series, book: MarketBook, level: float) -> Risk:
    if profits.size < MINIMUM_RETURNS:
        raise FitError(f"there were only {profits.size} returns")
    if not profits.iloc[-book.window :].any():
        return dict.fromkeys(MEASURES, 0.0)
    return next_day(profits, book, level)


def _previous_day(positions: pa.Table, today: Valuation, risk: Risk, as_of: date) -> PreviousDay:
    """Recomputed from the input, and never read from the store, so that a date stands on its own."""
    book, market = today.pricer.book, today.pricer.market
    days = portfolio_days(positions, book, market)
    if not (earlier := days[days < np.datetime64(as_of)]).size:
        raise InputError("the positions start on this date.")
    day = earlier[-1].item()
    holdings = holdings_on(positions, day)
    before = revalue(holdings, book, up_to(market, day), day)
    unchanged = holdings == holdings_on(positions, as_of)
    carried = today if unchanged else revalue(holdings, book, market, as_of)

    moved = {exposure.holding: exposure for exposure in carried.exposures}
    profit = sum(
        old.profit(moved[old.holding].moves[-1:], moved[old.holding].rate_moves[-1:])[0]
        for old in before.exposures
        if old.holding in moved
    )
    risk_today = risk if unchanged else _forecast(carried.total(), book, book.level)
    return PreviousDay(day, _forecast(before.total(), book, book.level), risk_today, float(profit))


def _change(measure: str, previous: PreviousDay, current: float) -> dict[str, Any]:
    before, untraded = previous.risk[measure], previous.risk_today[measure]
    return {
        "measure": measure,
        "previous": before,
        "market": untraded - before,
        "holdings": current - untraded,
        "current": current,
        "change": current - before,
    }


def _limit_use(limit: Limit, today: Valuation, headline: Risk) -> dict[str, Any]:
    book = today.pricer.book
    level = limit.level or book.level
    is_headline = limit.group is None and level == book.level
    try:
        figure = (headline if is_headline else _forecast(today.total(limit.group), book, level))[
            limit.measure
        ]
    except FitError:
        figure = np.nan
    use = figure / limit.amount
    # A position that is left out could push the figure either way, so it cannot count as within its limit.
    partial = any(limit.group in (None, holding.group) for holding in today.excluded)
    if use > 1:
        status = "breached"
    elif partial or np.isnan(use):
        status = "unknown"
    else:
        status = "near" if use >= limit.warn_at else "within"
    row = {"group": limit.group, "measure": limit.measure, "level": level, "amount": limit.amount}
    return row | {"figure": figure, "use": use, "status": status}
