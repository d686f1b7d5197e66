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

PATHS = 100_000  # shared between the parts, since averaging them averages their noise


def horizon_forecast(
    returns: pd.Series, model: str, levels: Sequence[float], window: int, horizon: int, seed: int
) -> Floats:
    """A row of VaR and ES for each level, on the sum of the next `horizon` returns."""
    random = np.random.default_rng(seed)
    figures = []
    parts = parse_model(model)
    for part in parts:
        (refit,) = refits(returns, part, window, returns.size - 1)
        figures.append(
            value_at_risk_and_shortfall(
                -_totals(refit, horizon, PATHS // max(len(parts), 2), random), np.array(levels)
            )
        )
    return np.asarray(np.mean(figures, axis=0)).T


def _totals(refit: Refit, horizon: int, paths: int, random: np.random.Generator) -> Floats:
    law = refit.law or Empirical(refit.residuals[-refit.size :])
    variance, total = np.full(paths, refit.variances[-1]), np.zeros(paths)
    for residuals in law.sample(horizon * paths, random).reshape(horizon, paths):
        volatility = refit.filter.volatility(variance)
        total += volatility * residuals
        # A draw counts in full as a loss. Fed back in full, heavy draws would compound without bound.
        felt = volatility * np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        variance = refit.filter.news(felt) + refit.filter.beta * variance
    return total
