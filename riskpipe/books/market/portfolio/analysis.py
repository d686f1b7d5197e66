"""A book with positions: its risk in money, what changed, its limits, and where the risk comes from."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.books.market.portfolio import stress
from riskpipe.books.market.portfolio.changes import MEASURES, Risk, previous_day, risk_of
from riskpipe.books.market.portfolio.contributions import contributions
from riskpipe.books.market.portfolio.holdings import holdings_on
from riskpipe.books.market.portfolio.valuation import Valuation, revalue, valuation_notes
from riskpipe.books.market.prices import History
from riskpipe.books.market.schemas import PORTFOLIO
from riskpipe.books.market.series.study import riskless_study, series_tables, study_series
from riskpipe.books.market.settings import Limit, MarketBook
from riskpipe.books.market.status import judge
from riskpipe.errors import FitError, InputError
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note
from riskpipe.snapshot import MONEY, Headline, Results
from riskpipe.tables import Rows


def analyse_portfolio(
    book: MarketBook,
    positions: pa.Table,
    market: Mapping[str, History],
    as_of: date,
    seed: int,
    extras: bool,
    notes: list[Note],
) -> tuple[Headline, Results]:
    """`notes` are the source's. A symbol that it failed to fetch matters only if a position needs it."""
    today = revalue(holdings_on(positions, as_of), book, market, as_of)
    profits, unit = today.total(), book.currency or MONEY
    if profits.size >= MINIMUM_RETURNS and not profits.iloc[-book.window :].any():
        study = riskless_study(profits, unit, book)
    else:
        study = study_series(profits, None, unit, book, seed, extras)
    if "cause" in study.overview:
        raise InputError(study.overview["cause"])
    risk = {measure: study.overview[measure] for measure in MEASURES}
    notes = [replace(note, severity="warning") if note.severity == "error" else note for note in notes]
    notes += [*valuation_notes(today), *study.notes]

    summary = {
        "subject": "portfolio",
        "unit": unit,
        "horizon": "1 day",
        "level": book.level,
    }
    totals: dict[str, Any] = {"n_positions": len(today.exposures), "n_excluded": len(today.excluded)}
    changes = []
    previous = previous_day(positions, today, risk, as_of)
    if isinstance(previous, Note):
        notes.append(previous)
    else:
        summary |= {"previous_date": previous.day} | {f"previous_{m}": previous.risk[m] for m in MEASURES}
        totals |= {"profit": previous.profit, "breach": -previous.profit > previous.risk["value_at_risk"]}
        changes = [previous.change(measure, risk[measure]) for measure in MEASURES]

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
        **{name: PORTFOLIO[name].build(table) for name, table in rows.items()},
        **series_tables([study], extras),
    }
    return Headline(**summary, **risk, **status), Results(tables, tuple(notes))


def _limit_use(limit: Limit, today: Valuation, headline: Risk) -> dict[str, Any]:
    book = today.pricer.book
    level = limit.level or book.level
    is_headline = limit.group is None and level == book.level
    try:
        figure = (headline if is_headline else risk_of(today.total(limit.group), book, level))[limit.measure]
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
