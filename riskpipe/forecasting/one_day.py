"""One-day VaR and ES, at any levels, from each day's close."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats, snap
from riskpipe.forecasting.models import parse_model
from riskpipe.forecasting.refits import Spell, spells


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
    parts = [spells(returns, part, window, first) for part in parse_model(model)]
    levels = np.atleast_1d(np.asarray(levels, dtype=np.float64))
    risk = np.mean(
        [np.concatenate([_risk(spell, levels) for spell in part], axis=1) for part in parts], axis=0
    )
    volatility = np.mean([np.concatenate([spell.volatility for spell in part]) for part in parts], axis=0)
    substitutes: list[str | None] = []
    for together in zip(*parts, strict=True):
        text = "; ".join(dict.fromkeys(name for spell in together for name in spell.substitutes))
        substitutes += [text or None] * together[0].variances.size
    return Forecasts(risk[0], risk[1], volatility, substitutes)


def _risk(spell: Spell, levels: Floats) -> Floats:
    """VaR and ES, by origin and level."""
    if spell.law is None:
        standard = _historical(-spell.residuals[1 - spell.size - spell.variances.size :], spell.size, levels)
    else:
        losses = -spell.law
        threshold = losses.quantile(levels)
        standard = np.array([threshold, threshold + losses.stop_loss(threshold) / (1 - levels)])[:, None]
    return standard * spell.volatility[:, None] + 0.0


def _historical(losses: Floats, n: int, levels: Floats) -> Floats:
    """The measures of `Empirical`, on every run of n losses at once."""
    above = n - np.ceil(snap(n * levels)).astype(np.intp)
    # A run leaves out only so many losses, so its tail is among the few largest of all.
    starts = np.arange(losses.size - n + 1)[:, None]
    places = np.argsort(-losses)[: above.max() + starts.size]
    inside = (places >= starts) & (places < starts + n)
    ranked = inside & (inside.cumsum(axis=1) <= above.max() + 1)
    largest = np.broadcast_to(losses[places], ranked.shape)[ranked].reshape(starts.size, -1)
    threshold = largest[:, above]
    excess = np.cumsum(largest, axis=1)[:, above] - (above + 1) * threshold
    return np.array([threshold, threshold + np.maximum(excess, 0) / (n * (1 - levels))])
