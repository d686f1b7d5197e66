"""Forecasts and backtests for a Series of returns."""

from contextlib import suppress
from dataclasses import asdict
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import as_level, check_whole, warn_if_flipped
from riskpipe.errors import InputError
from riskpipe.fitting.returns.dates import dated_returns
from riskpipe.fitting.returns.rolling import check_window
from riskpipe.forecasting.horizon import horizon_forecast
from riskpipe.forecasting.models import DEFAULT_MODEL
from riskpipe.forecasting.one_day import one_day_forecasts
from riskpipe.forecasting.refits import MINIMUM_RETURNS
from riskpipe.forecasting.shortfall import tail_levels
from riskpipe.forecasting.verdicts import record_of, run_backtests

SHORTEST_BACKTEST = 20

Start = str | date | pd.Period | int | None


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
    returns, labels, level = _checked(returns, level, window)
    warn_if_flipped(level)
    first = _first_origin(returns, start, window)
    made = one_day_forecasts(returns.iloc[:-1], model, level, window, first)
    losses = -returns.to_numpy()[first + 1 :]
    return pd.DataFrame(
        {
            "value_at_risk": made.value_at_risk[:, 0],
            "expected_shortfall": made.expected_shortfall[:, 0],
            "volatility": made.volatility,
            "origin": labels[first:-1].to_flat_index(),
            "loss": losses,
            "breach": losses > made.value_at_risk[:, 0],
            "substitute": pd.array(made.substitutes, dtype="string"),
        },
        index=labels[first + 1 :],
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
    returns, _, level = _checked(returns, level, window)
    warn_if_flipped(level)
    check_whole("horizon", horizon, 1)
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
    returns, _, level = _checked(returns, level, window)
    warn_if_flipped(level)
    first = _first_origin(returns, start, window)
    if (n_forecasts := returns.size - 1 - first) < SHORTEST_BACKTEST:
        raise InputError(f"a backtest needs {SHORTEST_BACKTEST} forecasts, and there are {n_forecasts}")
    record = record_of(returns, one_day_forecasts(returns, model, tail_levels(level), window, first), level)
    return pd.DataFrame(map(asdict, run_backtests(record, seed))).set_index("test")


def _checked(returns: pd.Series, level: float, window: int) -> tuple[pd.Series, pd.Index, float]:
    series, labels = dated_returns(returns)
    check_window(window, MINIMUM_RETURNS, series.size)
    return series, labels, as_level(level)


def _first_origin(returns: pd.Series, start: Start, window: int) -> int:
    first = window if start is None else max(_n_before(start, returns.index), window)
    if first >= returns.size:
        raise InputError(f"no day is left to forecast: the returns end at {returns.index[-1]}")
    return first - 1


def _n_before(start: Start, index: pd.Index) -> int:
    label: Any = start.start_time if isinstance(start, pd.Period) else start
    with suppress(TypeError, ValueError):
        if index.inferred_type == "string":
            return index.tolist().index(label)
        if isinstance(index, pd.DatetimeIndex):
            # A number is a date such as 20240131, and never a count of nanoseconds since 1970.
            label = pd.to_datetime(str(label), format="%Y%m%d") if isinstance(label, Real) else label
            moment = pd.Timestamp(label)
            label = moment if moment.tzinfo and index.tz else moment.tz_localize(index.tz)
        if np.ndim(label) == 0 and not pd.isna(label):
            return int(np.count_nonzero(index < label))
    raise InputError(f"start must be a label like those of the returns' index; got {start!r}")
