"""One-day VaR and ES, at any levels, from each day's close."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats, snap
from riskpipe.distributions.base import Distribution
from riskpipe.forecasting.models import parse_model
from riskpipe.forecasting.refits import Refit, refits
from riskpipe.measures.tail import shortfall_from, value_at_risk_and_shortfall


@dataclass(frozen=True)
class Forecasts:
    """A row for each origin, and a column for each level. `substitutes` is None where every refit held."""

    value_at_risk: Floats
    expected_shortfall: Floats
    volatility: Floats
    substitutes: list[str | None]


def one_day_forecasts(
    returns: pd.Series, model: str, levels: ArrayLike, window: int, first: int
) -> Forecasts:
    """The forecasts made at the close of each day from row `first` on. The last is for the unseen day.

    Averaging the parts' VaR at every level is averaging their quantile functions, which averages ES too.
    """
    parts = [refits(returns, part, window, first) for part in parse_model(model)]
    levels = np.atleast_1d(np.asarray(levels, dtype=np.float64))
    risk = np.mean([np.hstack([_risk(refit, levels) for refit in part]) for part in parts], axis=0)
    volatility = np.mean([np.concatenate([refit.volatility for refit in part]) for part in parts], axis=0)
    substitutes: list[str | None] = []
    for together in zip(*parts, strict=True):
        text = "; ".join(dict.fromkeys(name for refit in together for name in refit.substitutes))
        substitutes += [text or None] * together[0].variances.size
    return Forecasts(risk[0], risk[1], volatility, substitutes)


def _risk(refit: Refit, levels: Floats) -> Floats:
    """VaR and ES, by origin and level."""
    if refit.law is None:
        standard = _historical(-refit.residuals[1 - refit.size - refit.variances.size :], refit.size, levels)
    else:
        standard = _fitted(refit.law, levels.tobytes())
    return standard * refit.volatility[:, None] + 0.0


@lru_cache(maxsize=1024)
def _fitted(law: Distribution, levels: bytes) -> Floats:
    """Cached, as a law serves for half a year."""
    return np.array(value_at_risk_and_shortfall(-law, np.frombuffer(levels)))[:, None]


def _historical(losses: Floats, n: int, levels: Floats) -> Floats:
    """The measures of `Empirical`, on every run of n losses at once."""
    above = n - np.ceil(snap(n * levels)).astype(np.intp)
    largest = _largest(losses.tobytes(), n, int(above.max()) + 1)
    threshold = largest[:, above]
    excess = np.cumsum(largest, axis=1)[:, above] - (above + 1) * threshold
    return np.array([threshold, shortfall_from(threshold, np.maximum(excess, 0) / n, levels)])


@lru_cache(maxsize=512)
def _largest(packed: bytes, n: int, count: int) -> Floats:
    """The largest losses in each run of n, falling. Cached, as a past half-year stays as it was."""
    losses = np.frombuffer(packed)
    starts = np.arange(losses.size - n + 1)[:, None]
    # Every run has the losses in the middle, so none needs one that is less than their `count` largest.
    common = losses[starts.size - 1 : n]
    least = np.partition(common, -count)[-count] if common.size >= count else -np.inf
    places = np.flatnonzero(losses >= least)
    rising = np.sort(np.where((places >= starts) & (places < starts + n), losses[places], -np.inf), axis=1)
    return rising[:, : -count - 1 : -1].copy()
