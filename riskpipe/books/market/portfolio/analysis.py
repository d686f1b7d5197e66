"""A book with positions: its risk in money, what changed, its limits, and where the risk comes from."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa

from riskpipe.books.market.checks.stated import OF_ONE_SERIES
from riskpipe.books.market.contracts.checks import contract_notes
from riskpipe.books.market.contracts.curve_checks import curve_notes
from riskpipe.books.market.contracts.tables import contract_tables, sensitivities_of
from riskpipe.books.market.fund.analysis import analyse_fund, fund_of
from riskpipe.books.market.portfolio import stress
from riskpipe.books.market.portfolio.changes import previous_day
from riskpipe.books.market.portfolio.checks import checked_prices
from riskpipe.books.market.portfolio.contributions import contributions
from riskpipe.books.market.portfolio.valuation import Valuation, valuation_notes
from riskpipe.books.market.portfolio.year import repriced_year_tables, year_tables
from riskpipe.books.market.schemas import PORTFOLIO
from riskpipe.books.market.series.forecasts import Risk
from riskpipe.books.market.series.study import SeriesStudy, riskless_study, series_tables, study_series
from riskpipe.books.market.settings import MarketBook
from riskpipe.books.market.status import MEASURE_NAMES, judged, with_previous
from riskpipe.errors import InputError
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note
from riskpipe.snapshot import MONEY, Headline, Results
from riskpipe.tables import Row, Rows


def analyse_portfolio(
    today: Valuation, positions: pa.Table, navs: pa.Table | None, seed: int, extras: bool, notes: list[Note]
) -> tuple[Headline, Results]:
    """Return a portfolio's headline, tables and notes. `notes` are the source's, and `navs` a dated NAV."""
    book, as_of, most = today.pricer.book, today.pricer.day, today.greatest_losses.sum()
    study, risk = _capped_study(today, seed, extras)
    measured = sensitivities_of(today)
    notes = [*_source_notes(today, notes), *_findings(today, study, risk, measured)]

    previous = previous_day(positions, today, risk, as_of)
    known = None if isinstance(previous, Note) else previous
    is_exception = known and -known.profit > known.risk.value_at_risk
    fund, fund_notes = fund_of(today, navs, seed)
    fund.forecasts.update(_forecasts_made(study, risk, book, most))
    of_the_fund = analyse_fund(fund, extras)
    notes += [*([previous] if isinstance(previous, Note) else []), *fund_notes, *of_the_fund.notes]

    rows, totals = _position_tables(today, measured, risk, fund.nav)
    rows["portfolio"] = [totals | {"profit": known and known.profit, "breach": is_exception}]
    rows["changes"] = [known.change(measure, risk) for measure in MEASURE_NAMES if known]
    rows["limits"] = of_the_fund.limits
    values = {name: totals[name] for name in ("net_value", "gross_value")}
    tables = {
        **{name: PORTFOLIO[name].build(table) for name, table in rows.items()},
        **of_the_fund.tables,
        **{name: _capped(table, most) for name, table in series_tables([study], extras).items()},
        **(
            repriced_year_tables(today)
            if today.has_contracts
            else year_tables(today.profits, **values, as_of=as_of)
        ),
    }
    exceptions = ["portfolio"] if is_exception else []
    headline = judged(book, as_of, [study.overview], notes, exceptions, of_the_fund.limits)
    headline = replace(headline, **values, **of_the_fund.figures)
    return with_previous(headline, known.risk if known else None), Results(tables, tuple(notes))


def _capped_study(today: Valuation, seed: int, extras: bool) -> tuple[SeriesStudy, Risk]:
    """Return the study of the portfolio's past P&L, and its headline, which is at most what it can lose."""
    book, pnl, most = today.pricer.book, today.profits, today.greatest_losses.sum()
    if pnl.size >= MINIMUM_RETURNS and not pnl.iloc[-book.window :].any():
        study = riskless_study(pnl, book.currency or MONEY, book)
    else:
        study = study_series(pnl, None, book.currency or MONEY, book, seed, extras)
    if study.overview.cause:
        raise InputError(study.overview.cause)
    figures = {measure: min(getattr(study.overview, measure), most) for measure in MEASURE_NAMES}
    return replace(study, overview=replace(study.overview, **figures)), Risk(today.pricer.day, **figures)


def _source_notes(today: Valuation, notes: list[Note]) -> list[Note]:
    """Return the source's notes on what the portfolio uses.

    A symbol that could not be fetched is only a warning here: a position that needs it has its own error.
    """
    used = {*today.series_used, *today.pricer.book.benchmark, *today.portfolio.market.curves}
    notes = [replace(note, severity="warning") if note.severity == "error" else note for note in notes]
    return [note for note in notes if note.code not in OF_ONE_SERIES or note.subject in used]


def _findings(today: Valuation, study: SeriesStudy, risk: Risk, measured: pd.DataFrame) -> Iterator[Note]:
    """Yield the notes on the valuation, the prices, the model, the contracts and the curves."""
    yield from (*valuation_notes(today), *checked_prices(today), *study.notes)
    if risk.expected_shortfall == today.greatest_losses.sum() > 0:
        message = "The ES is capped at the value of the positions, which is all that they can lose."
        yield Note("loss_capped", "info", "portfolio", message)
    if today.has_contracts:
        yield from contract_notes(today, measured, risk.value_at_risk)
        yield from curve_notes(today, measured["dv01"].to_numpy(), risk)


def _position_tables(
    today: Valuation, measured: pd.DataFrame, risk: Risk, nav: float
) -> tuple[dict[str, Rows], Row]:
    """Return the tables on contracts, contributions and worst days, and their columns of `portfolio`."""
    on_contracts, sums = contract_tables(today, measured) if today.has_contracts else ({}, {})
    parts, totals = contributions(today, measured, risk, nav)
    totals |= {"n_positions": len(today.exposures), "n_excluded": len(today.excluded), **sums}
    totals |= stress.stressed_shortfall(today, today.pricer.book.level)
    return on_contracts | parts | {"worst_days": stress.worst_days(today)}, totals


def _forecasts_made(
    study: SeriesStudy, risk: Risk, book: MarketBook, most: float
) -> dict[tuple[float, int, str | None], Risk]:
    """Return the forecasts that the study has made already, by level, horizon and group."""
    made: dict[tuple[float, int, str | None], Risk] = {(book.level, 1, None): risk}
    for row in cast(list[Row], study.tables.get("horizon_forecasts", [])):
        figures = {measure: min(row[measure], most) for measure in MEASURE_NAMES}
        made[row["level"], row["horizon"], None] = Risk(risk.day, **figures)
    return made


def _capped(table: pa.Table, most: float) -> pa.Table:
    """Return the table with no VaR or ES above `most`, since a fitted tail knows no such bound."""
    for place, name in enumerate(table.column_names if np.isfinite(most) else ()):
        if name in MEASURE_NAMES and ((losses := table[name].to_numpy()) > most).any():
            table = table.set_column(place, name, pa.array(np.minimum(losses, most), from_pandas=True))
    return table
