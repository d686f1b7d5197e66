"""VaR and ES over several days, by simulating the filtered process."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.empirical import Empirical
from riskpipe.forecasting.filters import LARGEST_RESIDUAL
from riskpipe.forecasting.models import parse_model
from riskpipe.forecasting.refits import Spell, spells
from riskpipe.measures.tail import expected_shortfall, value_at_risk

PATHS = 50_000


def horizon_forecast(
    returns: pd.Series, model: str, levels: Sequence[float], window: int, horizon: int, seed: int
) -> Floats:
    """A row of VaR and ES for each level, on the sum of the next `horizon` returns."""
    random = np.random.default_rng(seed)
    figures = []
    for part in parse_model(model):
        (spell,) = spells(returns, part, window, returns.size - 1)
        losses = Empirical(-_totals(spell, horizon, random))
        figures.append([[value_at_risk(losses, p), expected_shortfall(losses, p)] for p in levels])
    return np.asarray(np.mean(figures, axis=0))


def _totals(spell: Spell, horizon: int, random: np.random.Generator) -> Floats:
    law = spell.law or Empirical(spell.residuals[-spell.size :])
    variance, total = np.full(PATHS, spell.variances[-1]), np.zeros(PATHS)
    for residuals in law.sample(horizon * PATHS, random).reshape(horizon, PATHS):
        volatility = spell.filter.volatility(variance)
        total += volatility * residuals
        # A draw counts in full as a loss. Fed back in full, heavy draws would compound without bound.
        felt = volatility * np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        variance = spell.filter.news(felt) + spell.filter.beta * variance
    return total
