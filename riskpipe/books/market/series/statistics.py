"""Summary statistics of a window of returns, and tests of what the unfiltered fits assume."""

import warnings
from typing import Any

import numpy as np

from riskpipe.distributions.arrays import Floats

LAGS = 10


def summary_statistics(returns: Floats) -> dict[str, Any]:
    """The standard deviation has divisor n - 1; skewness and kurtosis are the plain moment ratios."""
    standard = (returns - returns.mean()) / returns.std()
    return {
        "n_observations": returns.size,
        "mean": returns.mean(),
        "standard_deviation": returns.std(ddof=1),
        "skewness": np.mean(standard**3),
        "excess_kurtosis": np.mean(standard**4) - 3,
        "minimum": returns.min(),
        "maximum": returns.max(),
    }


def diagnostics(returns: Floats) -> list[dict[str, Any]]:
    """Jarque-Bera, Ljung-Box and Engle's ARCH-LM."""
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
    from statsmodels.stats.stattools import jarque_bera

    standard = (returns - returns.mean()) / returns.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of a named tuple, which will index the same
        clustering = het_arch(standard, nlags=LAGS)[:2]
    results = {
        ("jarque_bera", "Returns are normal"): jarque_bera(standard)[:2],
        ("ljung_box", f"Returns are uncorrelated, up to {LAGS} days apart"): (
            acorr_ljungbox(standard, lags=[LAGS]).iloc[0].tolist()
        ),
        ("arch_lm", f"Volatility does not cluster, up to {LAGS} days apart"): clustering,
    }
    return [
        {"test": test, "statistic": float(statistic), "p_value": float(p_value), "null_hypothesis": null}
        for (test, null), (statistic, p_value) in results.items()
    ]
