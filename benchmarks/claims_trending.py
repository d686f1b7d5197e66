"""Scores a claims book's forecast under inflation and reporting delays: simulated, and on real loss runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.claims_calibration import REAL, Row, book_of
from benchmarks.harness import DATA, present, print_table
from riskpipe.books.claims.kind import KIND
from riskpipe.books.claims.model import build_model, fit_severity
from riskpipe.books.claims.preparation import prepare
from riskpipe.books.claims.tables.experience import backtest
from riskpipe.distributions import Compound, Lognormal, Lomax, Poisson, Weibull
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sizes.piecewise import approximate_mixture
from riskpipe.fitting.claims.predictive import FEWEST_CLAIMS
from riskpipe.tables import Tables, as_row

END, YEARS, RATES, REPEATS, LEVELS = date(2024, 12, 31), 10, (5, 20, 100), 16, [0.9, 0.995]
SIZES = (
    Lognormal(9, 1),
    Lognormal(9, 1.8),
    Weibull(0.6, 1e4),
    *(Lomax(1 / shape, 1e4) for shape in (0.25, 0.45, 0.65)),
)
# The US Bureau of Labor Statistics' CPI-U, annual averages from 1985 to 2018, to one decimal. Public domain.
_CPI = """
107.6 109.6 113.6 118.3 124.0 130.7 136.2 140.3 144.5 148.2 152.4 156.9 160.5 163.0 166.6 172.2 177.1
179.9 184.0 188.9 195.3 201.6 207.3 215.3 214.5 218.1 224.9 229.6 233.0 236.7 237.0 240.0 245.1 251.1
"""
CPI = dict(enumerate(map(float, _CPI.split()), 1985))
# The other loss runs come at constant prices.
NOMINAL = ("claims/faa_wildlife_strikes", "exports/claims_nfip_flood", "exports/claims_loss_run_wisconsin")


@dataclass(frozen=True)
class Line:
    """A segment's share of the claims, a factor on their size, and their mean reporting delay in days."""

    share: float = 1.0
    factor: float = 1.0
    delay: float = 0.0


CASES = {
    "8% inflation": (0.08, [Line()]),
    "Reports a year late on average": (0.0, [Line(delay=365)]),
    "Both, with a slow line of larger claims": (0.08, [Line(2 / 3, 0.2, 15), Line(1 / 3, 1.0, 550)]),
}


def loss_run(
    random: np.random.Generator, size: Distribution, rate: float, inflation: float, lines: list[Line]
) -> Tables:
    """Return the claims of ten years that are reported by the end. `size` is at next year's prices."""
    while True:
        count = random.poisson(rate * YEARS)
        line = random.choice(len(lines), count, p=[each.share for each in lines])
        factors, delays = np.array([(each.factor, each.delay) for each in lines])[line].T
        ages, waits = random.integers(3653, size=count), random.exponential(delays).round()
        days = pd.Timestamp(END) - pd.to_timedelta(ages, "D")
        amounts = size.sample(count, random) * factors / (1 + inflation) ** (0.5 + (ages + 0.5) / 365.25)
        columns = {"row": np.arange(count), "date": days, "year": days.year, "amount": amounts}
        rows = pd.DataFrame(columns).assign(
            report_date=days + pd.to_timedelta(waits, "D"), segment=line.astype(str)
        )
        if (waits <= ages).sum() >= FEWEST_CLAIMS:
            return {"claims": KIND.inputs["claims"].build(rows[waits <= ages])}


def exceedances(inflation: float, lines: list[Line], seed: int) -> Iterator[np.ndarray]:
    """Yield, for each simulated account, the true probability that next year exceeds each forecast VaR."""
    random = np.random.default_rng(seed)
    book = book_of(__file__, {"inflation": inflation, "period_start": date(END.year - YEARS + 1, 1, 1)})
    for size, rate in product(SIZES, RATES):
        mixed = approximate_mixture([size * each.factor for each in lines], [each.share for each in lines])
        true = Compound(Poisson(rate), mixed)
        for _ in range(REPEATS):
            account = prepare(book, loss_run(random, size, rate, inflation, lines), END)
            model = build_model(book, account, fit_severity(book, account)).roughly()
            yield true.sf(model.loss.quantile(LEVELS))


def simulated_scores() -> Iterator[Row]:
    """Yield how often each VaR is exceeded in each case, with the standard error of that mean."""
    for seed, (name, (inflation, lines)) in enumerate(CASES.items()):
        found = np.array(list(exceedances(inflation, lines, seed)))
        means, errors = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(len(found))
        yield name, len(found), f"{means[0]:.1%} ± {errors[0]:.1%}", f"{means[1]:.2%} ± {errors[1]:.2%}"


def past_forecasts(name: str, index: dict[int, float] | None) -> pd.DataFrame:
    """Return a real loss run's years, each with its forecast from the years before it."""
    book = book_of(DATA / f"{name}.csv", REAL[name] | {"inflation_index": index})
    tables = KIND.read(book, None).tables
    day = KIND.date_for(book, tables, None)
    account = prepare(book, KIND.known_on(tables, day), day)
    model = build_model(book, account, fit_severity(book, account))
    return pd.DataFrame(map(as_row, backtest(book, account, model))).set_index("year")


def real_exceptions(name: str) -> list[int]:
    """Return a loss run's years, and how many exceed the 90% VaR under each way of setting prices.

    The backtest knows each year's true index. A forecast made at the time did not, so it is scaled back to
    the year before's index, and then on by that year's growth.
    """
    plain = past_forecasts(name, None)
    views = [(plain, 1.0)] * 3
    if name in NOMINAL:
        indexed, growth = past_forecasts(name, CPI), pd.Series(CPI).pct_change() + 1
        views[1:] = [(indexed, factor[indexed.index]) for factor in (1 / growth, growth.shift() / growth)]
    return [
        len(plain),
        *(sum(years["actual"] > years["value_at_risk_90"] * factor) for years, factor in views),
    ]


if __name__ == "__main__":
    if present(DATA / "claims"):
        counts = {name.partition("/")[2]: real_exceptions(name) for name in REAL}
        counts["All"] = np.sum(list(counts.values()), axis=0).tolist()
        headings = ["Loss run", "Years", "No index", "CPI, to the last year", "CPI, to the coming year"]
        print_table(headings, [(name, *row) for name, row in counts.items()])
    print_table(["Accounts with", "Number", "Above the 90% VaR", "Above the 99.5% VaR"], simulated_scores())
