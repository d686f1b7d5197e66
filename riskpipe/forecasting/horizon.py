"""VaR and ES over several days, by simulating the filtered process."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.empirical import Empirical
from riskpipe.forecasting.filters import LARGEST_RESIDUAL
from riskpipe.forecasting.models import parse_model
from riskpipe.forecasting.refits import Refit, refits
from riskpipe.measures.tail import value_at_risk_and_shortfall

PATHS = 50_000


def horizon_forecast(
    returns: pd.Series, model: str, levels: Sequence[float], window: int, horizon: int, seed: int
) -> Floats:
    """A row of VaR and ES for each level, on the sum of the next `horizon` returns."""
    random = np.random.default_rng(seed)
    figures = []
    for part in parse_model(model):
        (refit,) = refits(returns, part, window, returns.size - 1)
        figures.append(value_at_risk_and_shortfall(-_totals(refit, horizon, random), np.array(levels)))
    return np.asarray(np.mean(figures, axis=0)).T


def _totals(refit: Refit, horizon: int, random: np.random.Generator) -> Floats:
    law = refit.law or Empirical(refit.residuals[-refit.size :])
    variance, total = np.full(PATHS, refit.variances[-1]), np.zeros(PATHS)
    for residuals in law.sample(horizon * PATHS, random).reshape(horizon, PATHS):
        volatility = refit.filter.volatility(variance)
        total += volatility * residuals
        # A draw counts in full as a loss. Fed back in full, heavy draws would compound without bound.
        felt = volatility * np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        variance = refit.filter.news(felt) + refit.filter.beta * variance
    return total
