"""Everything that is reported on one series of returns, be it an asset's or a portfolio's P&L."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from riskpipe.books.market.schemas import EXTRAS, SERIES, TABLES
from riskpipe.books.market.series import tails
from riskpipe.books.market.series.forecasts import forecast_tables, horizon_rows
from riskpipe.books.market.series.statistics import diagnostics, summary_statistics
from riskpipe.books.market.settings import MarketBook
from riskpipe.distributions.arrays import Floats
from riskpipe.fitting.returns.bootstrap import bootstrap_intervals
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.notes import Note
from riskpipe.snapshot import seed_for
from riskpipe.tables import Row, Rows


@dataclass(frozen=True)
class SeriesStudy:
    """`overview` is the series' row in the table `series`; `tables` holds its rows of the others."""

    overview: Mapping[str, Any]
    tables: Mapping[str, Rows]
    notes: tuple[Note, ...]


def failed_study(note: Note) -> SeriesStudy:
    return SeriesStudy({"series": note.subject, "cause": note.message}, {}, (note,))


def riskless_study(profits: pd.Series, unit: str, book: MarketBook) -> SeriesStudy:
    """A portfolio in cash, or exactly hedged, has nothing to fit."""
    overview = {"series": profits.name, "unit": unit, "last_date": profits.index[-1], "level": book.level}
    return SeriesStudy(overview | {"value_at_risk": 0.0, "expected_shortfall": 0.0}, {}, ())


def study_series(
    returns: pd.Series, prices: Floats | None, unit: str, book: MarketBook, seed: int, extras: bool
) -> SeriesStudy:
    """Fit, forecast and backtest. `prices` are those that the returns end on, if there are any."""
    name, window = str(returns.name), returns.iloc[-book.window :]
    if refusal := _refusal(name, window):
        return failed_study(refusal)
    seed, sample = seed_for(seed, name), window.to_numpy()
    forecasts, forecast_notes = forecast_tables(returns, book, seed)
    contest = tails.fit_families(sample, book.families, "qq")
    shown = {
        "date": window.index,
        "return": sample,
        "price": None if prices is None else prices[-sample.size :],
    }
    tables: dict[str, Rows] = {
        "returns": pd.DataFrame(shown),
        "diagnostics": diagnostics(sample),
        "fits": tails.fit_rows(contest),
        "parameters": tails.parameter_rows(contest),
        "risk": tails.historical_rows(sample, book.all_levels) + tails.risk_rows(contest, book.all_levels),
        "quantiles": tails.quantile_points(contest),
        **forecasts,
    }
    notes = [*_window_notes(name, window, book), *tails.fit_notes(contest, name), *forecast_notes]
    if extras:
        likeliest = tails.fit_families(sample, book.families, "mle")
        notes += tails.fit_notes(likeliest, name)
        tables |= {
            "horizon_forecasts": horizon_rows(returns, book, seed),
            "mle_fits": tails.fit_rows(likeliest),
            "mle_parameters": tails.parameter_rows(likeliest),
            "mle_risk": tails.risk_rows(likeliest, book.all_levels),
            "risk_intervals": _interval_rows(contest, book, seed),
        }

    headline = forecasts["forecasts"].iloc[book.all_levels.index(book.level)]
    light = forecasts["league"]["traffic_light"].iloc[0]
    overview = {
        "series": name,
        "unit": unit,
        "first_date": window.index[0],
        "last_date": window.index[-1],
        **summary_statistics(sample),
        **headline[["level", "value_at_risk", "expected_shortfall"]],
        "best_family": contest.best,
        "normal_understatement": tails.normal_understatement(contest, book.level),
        "traffic_light": None if pd.isna(light) else light,
    }
    return SeriesStudy(overview, tables, tuple(notes))


def series_tables(studies: Sequence[SeriesStudy], extras: bool) -> dict[str, pa.Table]:
    """The studies' rows, stacked in the order given."""
    tables = {"series": TABLES["series"].build([study.overview for study in studies])}
    for name in [*SERIES, *(EXTRAS if extras else ())]:
        if name not in tables:
            parts = [
                TABLES[name].build(_labelled(study.tables.get(name, []), study.overview["series"]))
                for study in studies
            ]
            tables[name] = pa.concat_tables(parts)
    return tables


def _labelled(rows: Rows, series: str) -> Rows:
    return (
        rows.assign(series=series)
        if isinstance(rows, pd.DataFrame)
        else [{**row, "series": series} for row in rows]
    )


def _refusal(name: str, window: pd.Series) -> Note | None:
    until = f" up to {window.index[-1].date()}" if window.size else ""
    if window.size < MINIMUM_RETURNS:
        message = (
            f"{name} has only {window.size} returns{until}, and a tail needs at least {MINIMUM_RETURNS}. "
            "Give it a longer history."
        )
        return Note("short_history", "error", name, message)
    if window.max() - window.min() <= 1e-9 * window.abs().max():
        message = (
            f"{name} has the same return on all {window.size} days{until}, so there is no risk to measure."
        )
        return Note("no_variation", "error", name, message)
    return None


def _window_notes(name: str, window: pd.Series, book: MarketBook) -> list[Note]:
    if window.size >= book.window:
        return []
    message = (
        f"There are only {window.size:,} returns, from {window.index[0].date()}, for a window of "
        f"{book.window:,}. The far tail rests on fewer days than intended."
    )
    return [Note("short_window", "warning", name, message)]


def _interval_rows(contest: tails.Contest, book: MarketBook, seed: int) -> list[Row]:
    return [
        {"family": family, **row}
        for family in (contest.fits if book.bootstrap else ())
        for row in bootstrap_intervals(
            contest.sample, family, book.all_levels, n_resamples=book.bootstrap, seed=seed
        ).to_dict("records")
    ]
