"""How far a fitted VaR and ES could be off, from the sample's luck alone."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats, Seed, as_sample, check_level
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.returns.fit import obstacles
from riskpipe.fitting.returns.rolling import fit_windows

if TYPE_CHECKING:
    import pandas as pd

_RESAMPLES_AT_ONCE = 250


def bootstrap_intervals(
    sample: ArrayLike,
    family: str,
    levels: Sequence[float],
    *,
    n_resamples: int,
    seed: Seed,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Percentile intervals for the VaR and ES of a family's QQ fit to returns.

    The returns are resampled with replacement, as if independent, and each resample is fitted anew. The
    figures are of the loss, so they are normally positive. A resample that holds one value only has that
    loss as its VaR and ES.

    Returns
    -------
    DataFrame
        `level`, `value_at_risk_lower`, `value_at_risk_upper`, `expected_shortfall_lower` and
        `expected_shortfall_upper`, a row a level.

    Raises
    ------
    FitError
        If the sample itself cannot be fitted.
    """
    import pandas as pd

    returns, at = np.sort(as_sample(sample)), np.array(levels, dtype=np.float64, ndmin=1)
    check_level(levels)
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie strictly between 0 and 1, such as 0.95; got {confidence}")
    if not (isinstance(n_resamples, Integral) and n_resamples >= 2):
        raise InputError(f"n_resamples must be a whole number of 2 or more, such as 200; got {n_resamples!r}")
    if cause := obstacles(returns[None]).get(0):
        raise FitError(cause)
    generator, figures = np.random.default_rng(seed), []
    for done in range(0, n_resamples, _RESAMPLES_AT_ONCE):
        resamples = generator.choice(returns, (min(n_resamples - done, _RESAMPLES_AT_ONCE), returns.size))
        fits = fit_windows(resamples, family)
        figures += [
            np.full((2, at.size), -resample[0]) if row in fits.failures else _figures(-fits.law(row), at)
            for row, resample in enumerate(resamples)
        ]
    lower, upper = np.quantile(figures, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return pd.DataFrame(
        {
            "level": at,
            "value_at_risk_lower": lower[0],
            "value_at_risk_upper": upper[0],
            "expected_shortfall_lower": lower[1],
            "expected_shortfall_upper": upper[1],
        }
    )


def _figures(losses: Distribution, levels: Floats) -> Floats:
    """VaR and ES, at all levels in one pass."""
    thresholds = losses.quantile(levels)
    return np.array([thresholds, thresholds + losses.stop_loss(thresholds) / (1 - levels)])
