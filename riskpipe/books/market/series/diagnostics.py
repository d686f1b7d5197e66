"""Tests of what the unfiltered fits assume of a window of returns."""

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats
from riskpipe.tables import Row

LAGS = 10


def diagnostics(returns: Floats, period: str) -> list[Row]:
    """Jarque-Bera, Ljung-Box and Engle's ARCH-LM."""
    standard = (returns - returns.mean()) / returns.std()
    n, squares, lags = standard.size, standard**2, np.arange(1, LAGS + 1)
    normality = n / 6 * (np.mean(squares * standard) ** 2 + (np.mean(squares**2) - 3) ** 2 / 4)
    correlations = np.array([standard[lag:] @ standard[:-lag] / n for lag in lags])
    memory = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    apart = f"up to {LAGS} {period}s apart"
    tests = (
        ("jarque_bera", "Returns are normal", normality, 2),
        ("ljung_box", f"Returns are uncorrelated, {apart}", memory, LAGS),
        ("arch_lm", f"Volatility does not cluster, {apart}", (n - LAGS) * _explained_by_lags(squares), LAGS),
    )
    return [
        {"test": test, "statistic": value, "p_value": special.chdtrc(degrees, value), "null_hypothesis": null}
        for test, null, value, degrees in tests
    ]


def _explained_by_lags(values: Floats) -> float:
    """The R-squared of the values on their own lags; NaN if they do not vary."""
    runs = np.lib.stride_tricks.sliding_window_view(values, LAGS + 1)
    centred = runs - runs.mean(axis=0)
    products = centred.T @ centred
    if products[-1, -1] <= 1e-18 * values.size:
        return np.nan
    slopes = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    return float(slopes @ products[:-1, -1] / products[-1, -1])
