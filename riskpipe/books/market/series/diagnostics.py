"""Tests of what the unfiltered fits assume of a window of returns."""

import warnings

from riskpipe.distributions.arrays import Floats
from riskpipe.tables import Row

LAGS = 10


def diagnostics(returns: Floats, period: str) -> list[Row]:
    """Jarque-Bera, Ljung-Box and Engle's ARCH-LM."""
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
    from statsmodels.stats.stattools import jarque_bera

    standard = (returns - returns.mean()) / returns.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of a named tuple, which will index the same
        clustering = het_arch(standard, nlags=LAGS)[:2]
    results = {
        ("jarque_bera", "Returns are normal"): jarque_bera(standard)[:2],
        ("ljung_box", f"Returns are uncorrelated, up to {LAGS} {period}s apart"): (
            acorr_ljungbox(standard, lags=[LAGS]).iloc[0].tolist()
        ),
        ("arch_lm", f"Volatility does not cluster, up to {LAGS} {period}s apart"): clustering,
    }
    return [
        {"test": test, "statistic": float(statistic), "p_value": float(p_value), "null_hypothesis": null}
        for (test, null), (statistic, p_value) in results.items()
    ]
