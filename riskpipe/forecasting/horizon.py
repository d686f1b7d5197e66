"""VaR and ES over several days, by simulating the filtered process."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats, Ranks, snap
from riskpipe.distributions.empirical import Empirical
from riskpipe.forecasting.filters import LARGEST_RESIDUAL
from riskpipe.forecasting.models import parse_model
from riskpipe.forecasting.refits import Refit, refits
from riskpipe.measures.tail import shortfall_from, value_at_risk_and_shortfall

PATHS = 100_000  # shared between the parts, since averaging them averages their noise
PAST_PATHS = 2_500  # for each part of a past forecast, whose noise evens out over a backtest


def horizon_forecast(
    returns: pd.Series, model: str, levels: Sequence[float], window: int, horizon: int, seed: int
) -> Floats:
    """A row of VaR and ES for each level, on the sum of the next `horizon` returns."""
    random = np.random.default_rng(seed)
    figures = []
    parts = parse_model(model)
    for part in parts:
        (refit,) = refits(returns, part, window, returns.size - 1)
        (totals,) = _totals(refit, np.array([0]), horizon, PATHS // max(len(parts), 2), random)
        figures.append(value_at_risk_and_shortfall(-totals, np.array(levels)))
    return np.asarray(np.mean(figures, axis=0)).T


def past_horizon_forecasts(
    returns: pd.Series, model: str, level: float, window: int, horizon: int, origins: Ranks, seed: int
) -> Floats:
    """A row of VaR and ES for each of the rows `origins`, in rising order, made at that day's close."""
    random, parts = np.random.default_rng(seed), parse_model(model)
    figures = []
    for part in parts:
        start = origins[0]
        for refit in refits(returns.iloc[: origins[-1] + 1], part, window, start):
            own = origins[(origins >= start) & (origins < start + refit.variances.size)] - start
            if own.size:
                figures.append(_risk(-_totals(refit, own, horizon, PAST_PATHS, random), level))
            start += refit.variances.size
    return np.asarray(np.concatenate(figures).reshape(len(parts), origins.size, 2).mean(axis=0))


def _risk(losses: Floats, level: float) -> Floats:
    """The measures of `Empirical`, on every row at once."""
    n = losses.shape[1]
    rank = max(int(np.ceil(snap(np.array(n * level)))), 1) - 1
    tail = np.partition(losses, rank, axis=1)[:, rank:]
    stop_loss = (tail - tail[:, :1]).sum(axis=1) / n
    return np.column_stack([tail[:, 0], shortfall_from(tail[:, 0], stop_loss, level)])


def _totals(refit: Refit, origins: Ranks, horizon: int, paths: int, random: np.random.Generator) -> Floats:
    """A row of sums for each of the refit's origins. They share their draws, from the first one's tail."""
    end = refit.residuals.size - refit.variances.size + 1 + origins[0]
    law = refit.law or Empirical(refit.residuals[end - refit.size : end])
    weights, total = refit.filter, np.zeros((origins.size, paths))
    variance, step = refit.variances[origins, None].repeat(paths, axis=1), np.empty_like(total)
    for residuals in law.sample(horizon * paths, random).reshape(horizon, paths):
        # The filter's own recursion, in place: new arrays of this size would cost more than the arithmetic.
        square = np.maximum(variance, weights.floor**2)
        total += np.multiply(np.sqrt(square, out=step), residuals, out=step)
        # A draw counts in full as a loss. Fed back in full, heavy draws would compound without bound.
        square *= weights.impact(np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL))
        variance *= weights.beta
        variance += square
        variance += weights.omega
    return total
