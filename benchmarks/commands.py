"""Whole commands, from start to exit: the one-series report against quantstats, and how runs scale."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, print_table, process

RISKPIPE = Path(sys.executable).with_name("riskpipe")
STOCKS = DATA / "prices" / "sp500_20_stocks_1990_2022.csv"
AAPL = DATA / "prices" / "aapl_yahoo_2015_2019.csv"
QUANTSTATS = """
import sys, pandas, quantstats
prices = pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True)["Adj Close"]
quantstats.reports.html(prices.pct_change().dropna(), output=sys.argv[2])
"""
HEADINGS = ["Seconds", "Peak MB", "Time ratio"]


def compared(runs: dict[str, tuple[float, float]]) -> list[list[str]]:
    """The ratio is to the first run."""
    first = next(iter(runs.values()))[0]
    return [
        [name, f"{time:.2f}", f"{memory:.0f}", f"{time / first:.2f}"] for name, (time, memory) in runs.items()
    ]


def reports(folder: Path) -> None:
    def market(file: Path, repeats: int) -> tuple[float, float]:
        return min(
            process([RISKPIPE, "market", file, "--store", folder / f"{file.stem}-{n}"])
            for n in range(repeats)
        )

    runs = {
        "quantstats' HTML report, AAPL": min(
            process([sys.executable, "-c", QUANTSTATS, AAPL, folder / "peer.html"]) for _ in range(3)
        ),
        "`riskpipe market`, AAPL": market(AAPL, 3),
        "`riskpipe market`, 20 stocks": market(STOCKS, 1),
        "`riskpipe --help`": min(process([RISKPIPE, "--help"]) for _ in range(5)),
    }
    print_table(["Command", *HEADINGS], compared(runs))


def positions(folder: Path) -> None:
    """Ten years of prices, each a real stock's with noise of its own."""
    real, random, runs = np.log(pd.read_csv(STOCKS, index_col=0)[-2520:]), np.random.default_rng(0), {}
    for count in (50, 500, 5000):
        names = [f"S{n}" for n in range(count)]
        logs = real.to_numpy()[:, np.arange(count) % 20] + random.normal(0, 0.01, (len(real), count)).cumsum(
            axis=0
        )
        pd.DataFrame(np.exp(logs).round(4), real.index, names).to_csv(folder / "prices.csv")
        pd.DataFrame({"series": names, "quantity": random.integers(-500, 2000, count)}).to_csv(
            folder / "held.csv", index=False
        )
        command = [RISKPIPE, "market", folder / "prices.csv", "--positions", folder / "held.csv"]
        runs[f"{count:,}"] = process([*command, "--store", folder / f"positions-{count}"])
    print_table(["Positions", *HEADINGS], compared(runs))


def backfills(folder: Path) -> None:
    """With Prefect's embedded server. Memory is that of the largest process that the command waits for."""
    names = pd.read_csv(STOCKS, index_col=0, nrows=1).columns
    pd.DataFrame({"series": names, "quantity": 1000}).to_csv(folder / "stocks.csv", index=False)
    settings = folder / "riskpipe.toml"
    settings.write_text(
        f"[books.stocks]\nprices.file = '{STOCKS}'\n"
        "positions.file = 'stocks.csv'\nlimits = [{ amount = 1e5 }]\n"
    )
    command = [RISKPIPE, "backfill", "stocks", "--settings", settings, "--to", "2021-12-31"]
    runs = {
        name: process([*command, "--from", start, "--store", folder / start])
        for name, start in (("One year", "2021-01-01"), ("Ten years", "2012-01-01"))
    }
    print_table(["Backfill of 20 stocks", *HEADINGS], compared(runs))


def main() -> None:
    """Arguments choose among the parts; by default, all run."""
    with TemporaryDirectory() as folder:
        for part in (reports, positions, backfills):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(folder))


if __name__ == "__main__":
    main()
