"""The default forecast against what a user would pick instead: one-day 99%, window 1,000, percent returns.

The peers use arch and numpy alone, and all are scored by the textbook chi-square tests at 5%.
"""

import time
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import special, stats

import riskpipe as rp
from benchmarks.harness import DATA, print_table

LEVEL, WINDOW = 0.99, 1000
MODELS = (
    "ewma/nig+gjr/nig",
    "gjr/nig",
    "ewma/nig",
    "ewma/student_t",
    "ewma/historical",
    "historical",
    "nig",
    "normal",
)
MARKETS = {
    "20 US stocks, 2007-2022": ("sp500_20_stocks_1990_2022.csv", "2007"),
    "S&P 500, 1994-2022": ("sp500_index_1990_2022.csv", "1994"),
    "5 ECB rates, 2003-2024": ("ecb_fx_1999_2024.csv", "2003"),
    "Brent, from 1992": ("brent_eia_daily.csv", "1992"),
    "Bitcoin, from 2020": ("btc_usd_daily.csv", "2020"),
}


def riskmetrics(returns: pd.Series, start: str) -> pd.DataFrame:
    volatility = np.sqrt((returns**2).ewm(alpha=0.06, adjust=False).mean().shift()).loc[start:]
    z = stats.norm.ppf(LEVEL)
    return pd.DataFrame(
        {"value_at_risk": z * volatility, "expected_shortfall": stats.norm.pdf(z) / (1 - LEVEL) * volatility}
    )


def arch_skew_t(returns: pd.Series, start: str) -> pd.DataFrame:
    """GJR-GARCH with Hansen's skew t, refitted every 250 days."""
    first, years = returns.index.searchsorted(pd.Timestamp(start)), []
    slices = (np.arange(2000) + 0.5) / 2000 * (1 - LEVEL)
    for row in range(first, returns.size, 250):
        model = arch_model(returns.iloc[row - WINDOW : row + 250].to_numpy(), o=1, dist="skewt")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = model.fit(last_obs=WINDOW, disp="off", show_warning=False)
        volatility = np.sqrt(fit.forecast(start=WINDOW - 1).variance.to_numpy()[:-1])
        losses = -model.distribution.ppf(np.append(1 - LEVEL, slices), fit.params.to_numpy()[-2:])
        years.append(volatility * [losses[0], losses[1:].mean()] - fit.params["mu"])
    return pd.DataFrame(np.vstack(years), returns.index[first:], ["value_at_risk", "expected_shortfall"])


def score(returns: pd.Series, forecasts: pd.DataFrame) -> dict[str, float]:
    loss, threshold, shortfall = (
        -returns[forecasts.index],
        forecasts["value_at_risk"],
        forecasts["expected_shortfall"],
    )
    hits = (loss > threshold).to_numpy()

    def log_likelihood(days: np.ndarray, chance: float | None = None) -> float:
        chance = days.mean() if chance is None else chance
        return special.xlogy(days.sum(), chance) + special.xlogy((~days).sum(), 1 - chance)

    coverage = 2 * (log_likelihood(hits) - log_likelihood(hits, 1 - LEVEL))
    later = hits[1:]
    clustering = 2 * (
        log_likelihood(later[hits[:-1]]) + log_likelihood(later[~hits[:-1]]) - log_likelihood(later)
    )
    return {
        "breaches": hits.mean(),
        "kupiec": stats.chi2.sf(coverage, 1) > 0.05,
        "conditional": stats.chi2.sf(coverage + clustering, 2) > 0.05,
        "fz0": np.mean(
            (threshold + hits * (loss - threshold) / (1 - LEVEL)) / shortfall + np.log(shortfall) - 1
        ),
    }


def contest(file: str, start: str, models: tuple[str, ...]) -> list[list[str]]:
    prices = pd.read_csv(DATA / "prices" / file, index_col=0, parse_dates=True)
    series = [100 * np.log(column.dropna()).diff().dropna() for _, column in prices.items()]
    entrants = {f"`{m}`": lambda r, s, m=m: rp.forecast(r, LEVEL, s, model=m) for m in models}
    entrants |= {"arch: GJR-GARCH, skew t": arch_skew_t, "RiskMetrics": riskmetrics}
    rows = []
    for name, entrant in entrants.items():
        began = time.perf_counter()
        scores = pd.DataFrame([score(returns, entrant(returns, start)) for returns in series])
        passes = [f"{scores[test].sum()} of {len(series)}" for test in ("kupiec", "conditional")]
        rows.append(
            [
                name,
                f"{scores['breaches'].mean():.2%}",
                *passes,
                f"{scores['fz0'].mean():.3f}",
                f"{time.perf_counter() - began:.1f}",
            ]
        )
    return rows


def main() -> None:
    rows = [
        [market if not line else "", *row]
        for index, (market, (file, start)) in enumerate(MARKETS.items())
        for line, row in enumerate(contest(file, start, MODELS[:1] if index else MODELS))
    ]
    print_table(
        ["Data", "Model", "Breaches", "Kupiec passes", "Conditional coverage passes", "FZ0", "Seconds"], rows
    )


if __name__ == "__main__":
    main()
