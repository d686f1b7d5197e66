"""A book with positions: its risk in money, what changed, its limits, and where the risk comes from."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from riskpipe.books.market.portfolio import stress
from riskpipe.books.market.portfolio.changes import previous_day
from riskpipe.books.market.portfolio.checks import checked_prices
from riskpipe.books.market.portfolio.contributions import contributions
from riskpipe.books.market.portfolio.holdings import holdings_on
from riskpipe.books.market.portfolio.quotes import Quotes
from riskpipe.books.market.portfolio.valuation import Valuation, revalue, valuation_notes
from riskpipe.books.market.portfolio.year import year_tables
from riskpipe.books.market.prices import History
from riskpipe.books.market.schemas import PORTFOLIO, LimitUse
from riskpipe.books.market.series.forecasts import Risk, next_day
from riskpipe.books.market.series.study import riskless_study, series_tables, study_series
from riskpipe.books.market.settings import Limit, MarketBook
from riskpipe.books.market.status import MEASURE_NAMES, judge, with_previous
from riskpipe.errors import FitError, InputError
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note
from riskpipe.snapshot import MONEY, Headline, Results
from riskpipe.tables import Row, Rows


def analyse_portfolio(
    book: MarketBook,
    positions: pa.Table,
    market: Mapping[str, History],
    quotes: Quotes,
    as_of: date,
    seed: int,
    extras: bool,
    notes: list[Note],
) -> tuple[Headline, Results]:
    """`notes` are the source's. A symbol that it failed to fetch matters only if a position needs it."""
    today = revalue(holdings_on(positions, as_of), book, market, as_of, quotes)
    profits, unit = today.total(), book.currency or MONEY
    if profits.size >= MINIMUM_RETURNS and not profits.iloc[-book.window :].any():
        study = riskless_study(profits, unit, book)
    else:
        study = study_series(profits, None, unit, book, seed, extras)
    if study.overview.cause:
        raise InputError(study.overview.cause)
    risk = Risk(as_of, study.overview.value_at_risk, study.overview.expected_shortfall)
    notes = [replace(note, severity="warning") if note.severity == "error" else note for note in notes]
    used = {name for exposure in today.exposures for name in exposure.series_used}
    notes = [note for note in notes if note.code != "zero_price" or note.subject in used]
    notes += [*valuation_notes(today), *checked_prices(today), *study.notes]

    previous = previous_day(positions, today, risk, as_of)
    if isinstance(previous, Note):
        notes.append(previous)
    known = None if isinstance(previous, Note) else previous
    breach = known and -known.profit > known.risk.value_at_risk
    limits = [_limit_use(limit, today, risk) for limit in book.limits]
    parts, totals = contributions(today, book.window, book.level, risk.expected_shortfall)
    counts: Row = {"n_positions": len(today.exposures), "n_excluded": len(today.excluded)}
    last_day = {"profit": known and known.profit, "breach": breach}
    rows: dict[str, Rows] = {
        "portfolio": [counts | totals | last_day | stress.stressed_shortfall(today, book.level)],
        **parts,
        "changes": [known.change(measure, risk) for measure in MEASURE_NAMES if known],
        "limits": limits,
        "worst_days": stress.worst_days(today),
        "scenarios": stress.scenario_profits(today),
    }
    tables = {name: PORTFOLIO[name].build(table) for name, table in rows.items()} | series_tables(
        [study], extras
    )
    tables |= year_tables(profits, totals["net_value"], totals["gross_value"], as_of)
    headline = judge([study.overview], notes, ["portfolio"] if breach else [], limits)
    headline = replace(headline, net_value=totals["net_value"], gross_value=totals["gross_value"])
    return with_previous(headline, known.risk if known else None), Results(tables, tuple(notes))


def _limit_use(limit: Limit, today: Valuation, headline: Risk) -> LimitUse:
    book = today.pricer.book
    level = limit.level or book.level
    is_headline = limit.group is None and level == book.level
    try:
        figure = getattr(
            headline if is_headline else next_day(today.total(limit.group), book, level), limit.measure
        )
    except FitError:
        figure = np.nan
    use = figure / limit.amount
    # A position that is left out could push the figure either way, so it cannot count as within its limit.
    partial = any(limit.group in (None, holding.group) for holding in today.excluded)
    breached = LimitUse(limit.group, limit.measure, level, limit.amount, figure, use, "breached")
    if use > 1:
        return breached
    return replace(
        breached,
        status="unknown" if partial or np.isnan(use) else "near" if use >= limit.warn_at else "within",
    )
