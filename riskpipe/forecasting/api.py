"""Forecasts and backtests for a Series of returns."""

from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import as_sample, check_level
from riskpipe.errors import InputError
from riskpipe.forecasting.horizon import horizon_forecast
from riskpipe.forecasting.models import DEFAULT_MODEL
from riskpipe.forecasting.one_day import one_day_forecasts
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.forecasting.shortfall import tail_levels
from riskpipe.forecasting.verdicts import record_of, run_backtests

SHORTEST_BACKTEST = 20

Start = str | date | int | None


def forecast(
    returns: pd.Series,
    level: float = 0.99,
    start: Start = None,
    *,
    model: str = DEFAULT_MODEL,
    window: int = 1000,
) -> pd.DataFrame:
    """Rolling one-day VaR and ES, each made from the days before it alone.

    Parameters
    ----------
    returns
        Daily returns or profits, oldest first, in any unit. The model is refitted each January and July, or
        every 126 rows if the index has no dates.
    level
        The confidence level.
    start
        The first day to forecast. No day is forecast before there are `window` returns.
    model
        `TAIL` or `FILTER/TAIL`, joined by `+` to average several.
    window
        The number of returns in each fit.

    Returns
    -------
    DataFrame
        By the day forecast: `value_at_risk` and `expected_shortfall`, positive for a loss; `volatility`;
        `origin`, the last day used; the `loss` that followed and whether it was a `breach`; and
        `substitute`, which names what stood in for a failed refit.
    """
    returns = _checked(returns, level, window)
    first = _first_origin(returns, start, window)
    made = one_day_forecasts(returns.iloc[:-1], model, level, window, first)
    losses = -returns.iloc[first + 1 :]
    return pd.DataFrame(
        {
            "value_at_risk": made.value_at_risk[:, 0],
            "expected_shortfall": made.expected_shortfall[:, 0],
            "volatility": made.volatility,
            "origin": returns.index[first:-1],
            "loss": losses,
            "breach": losses > made.value_at_risk[:, 0],
            "substitute": pd.array(made.substitutes, dtype="string"),
        },
        index=losses.index,
    )


def forecast_next(
    returns: pd.Series,
    level: float = 0.99,
    *,
    horizon: int = 1,
    model: str = DEFAULT_MODEL,
    window: int = 1000,
    seed: int = 0,
) -> pd.Series:
    """`value_at_risk` and `expected_shortfall` for the `horizon` days after the last return.

    Beyond one day they are simulated, from `seed`. `substitute` and the other arguments are as in `forecast`.
    """
    returns = _checked(returns, level, window)
    if horizon < 1:
        raise InputError(f"horizon must be at least 1 day; got {horizon}")
    made = one_day_forecasts(returns, model, level, window, returns.size - 1)
    figures = made.value_at_risk[0, 0], made.expected_shortfall[0, 0]
    if horizon > 1:
        figures = horizon_forecast(returns, model, [level], window, horizon, seed)[0]
    return pd.Series(
        {"value_at_risk": figures[0], "expected_shortfall": figures[1], "substitute": made.substitutes[0]}
    )


def backtest(
    returns: pd.Series,
    level: float = 0.99,
    start: Start = None,
    *,
    model: str = DEFAULT_MODEL,
    window: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """The backtests of the forecasts that `forecast` gives for the same arguments.

    Returns
    -------
    DataFrame
        By test: `statistic`, an exact or simulated `p_value`, `null_hypothesis`, and a `verdict` at 5% of
        `rejected`, `not_rejected` or `no_power`.
    """
    returns = _checked(returns, level, window)
    made = one_day_forecasts(
        returns, model, tail_levels(level), window, _first_origin(returns, start, window)
    )
    record = record_of(returns, made, level)
    if record.losses.size < SHORTEST_BACKTEST:
        raise InputError(
            f"a backtest needs {SHORTEST_BACKTEST} forecasts, and there are {record.losses.size}"
        )
    return pd.DataFrame(map(asdict, run_backtests(record, seed))).set_index("test")


def _checked(returns: pd.Series, level: float, window: int) -> pd.Series:
    check_level(level)
    series = pd.Series(as_sample(returns), index=returns.index if isinstance(returns, pd.Series) else None)
    if series.index.inferred_type in ("date", "datetime"):
        series.index = pd.DatetimeIndex(series.index)
    if isinstance(series.index, pd.PeriodIndex):
        series.index = series.index.to_timestamp()
    if not (series.index.is_monotonic_increasing and series.index.is_unique):
        raise InputError("the returns must be oldest first, with each day once; try .sort_index()")
    if window < MINIMUM_RETURNS:
        raise InputError(f"window must be at least {MINIMUM_RETURNS}; got {window}")
    if series.size < window:
        raise InputError(f"there are {series.size} returns for a window of {window}; give a smaller `window`")
    return series


def _first_origin(returns: pd.Series, start: Start, window: int) -> int:
    try:
        skipped = 0 if start is None else np.count_nonzero(returns.index < _label(start, returns.index))
    except (TypeError, ValueError):
        raise InputError(f"start must be a label like those of the returns' index; got {start!r}") from None
    if max(skipped, window) >= returns.size:
        raise InputError(f"no day is left to forecast: the returns end at {returns.index[-1]}")
    return int(max(skipped, window)) - 1


def _label(start: Start, index: pd.Index) -> object:
    if not isinstance(index, pd.DatetimeIndex) or isinstance(start, int):
        return start
    moment = pd.Timestamp(start)
    return moment if moment.tz else moment.tz_localize(index.tz)
