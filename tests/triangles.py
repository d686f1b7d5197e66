"""Published and simulated triangles."""

import numpy as np
import pandas as pd

from support import reference


def published(name):
    table = reference("development")["triangles"][name]
    return pd.DataFrame(table["cumulative"], table["origins"], table["ages"], dtype=float)


def simulated(seed, years=10, per_year=1, noise=0.1, pace=9):
    """Cumulative payments up to the end of 2024, which have all but ended by the last age."""
    size = years * per_year
    pattern = np.arange(1, size + 1) * np.exp(-pace * np.arange(size) / size)
    shocks = np.random.default_rng(seed).lognormal(0, noise, (size, size))
    amounts = (1e6 * pattern / pattern.sum() * shocks).round().cumsum(axis=1)
    amounts[np.add.outer(np.arange(size), np.arange(size)) >= size] = np.nan
    periods = pd.period_range(end="2024-12-31", periods=size, freq={1: "Y", 4: "Q", 12: "M"}[per_year])
    return pd.DataFrame(amounts, periods.year if per_year == 1 else periods, range(1, size + 1))
