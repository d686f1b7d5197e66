"""The file reader against pandas.read_csv, which only splits the same files and parses no dates."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.harness import print_table, process
from riskpipe.sources.layout_file import layout_text
from riskpipe.sources.loss_run.reader import read_loss_run
from riskpipe.sources.loss_run.settings import ClaimsFile
from riskpipe.sources.prices.reader import read_prices
from riskpipe.sources.prices.settings import PriceFile

N_DAYS = 2500
DAYS = np.datetime64("2015-01-01") + np.arange(N_DAYS)


def long_prices(rng: np.random.Generator, rows: int) -> dict[str, Any]:
    names = pa.array([f"S{index}" for index in range(rows // N_DAYS)])
    return {
        "Date": np.tile(DAYS, len(names)),
        "Ticker": names.take(np.arange(rows) // N_DAYS),
        "Close": rng.lognormal(4, 1, rows).round(4),
    }


def wide_prices(rng: np.random.Generator, n_series: int) -> dict[str, Any]:
    return {"Date": DAYS} | {f"S{index}": rng.lognormal(4, 1, N_DAYS).round(4) for index in range(n_series)}


def claims(rng: np.random.Generator, rows: int) -> dict[str, Any]:
    return {
        "Claim No": np.arange(rows),
        "Loss Date": rng.choice(DAYS, rows),
        "Cause": pa.array(["Fire", "Water", "Storm"]).take(rng.integers(3, size=rows)),
        "Amount": rng.lognormal(8, 2, rows).round(2),
    }


def claims_with_text_numbers(rng: np.random.Generator, rows: int) -> dict[str, Any]:
    return claims(rng, rows) | {"Claim No": np.char.add("CL-", rng.permutation(rows).astype("U7"))}


CASES = {
    "Long prices, 0.5 million rows": ("prices", long_prices, 500_000),
    "Long prices, 5 million rows": ("prices", long_prices, 5_000_000),
    "Wide prices, 5,000 series by 2,500 days": ("prices", wide_prices, 5000),
    "Claims, 5 million rows": ("claims", claims, 5_000_000),
    "Claims, 5 million rows, under a saved layout": ("claims by layout", claims, 5_000_000),
    "The same, with text numbers in no order": ("claims by layout", claims_with_text_numbers, 5_000_000),
}
READERS: dict[str, Callable[[Path], object]] = {
    "prices": lambda path: read_prices(PriceFile(file=path)),
    "claims": lambda path: read_loss_run(ClaimsFile(file=path)),
    "claims by layout": lambda path: read_loss_run(ClaimsFile(file=path, layout=path.with_suffix(".toml"))),
    "pandas": pd.read_csv,
}


def cpu_seconds(work: Callable[[], object]) -> float:
    """Processor time, so that neither side gains from threads or loses from a busy machine."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def run(*arguments: object) -> float:
    """The peak megabytes of a step in a process of its own."""
    return process([sys.executable, "-m", "benchmarks.reader", *arguments])[1]


def measure(folder: Path) -> Iterator[list[str]]:
    # A child starts with its parent's peak of memory, so nothing large is done here until all have run.
    peaks = {}
    for number, (name, (kind, _, _)) in enumerate(CASES.items()):
        run(name, folder / f"{number}.csv")
        peaks[name] = [run(reader, folder / f"{number}.csv") for reader in (kind, "pandas")]
    for number, (name, (kind, _, _)) in enumerate(CASES.items()):
        path = folder / f"{number}.csv"
        ours, peer = (cpu_seconds(partial(READERS[reader], path)) for reader in (kind, "pandas"))
        size = path.stat().st_size / 1e6
        yield [
            name,
            f"{size:.0f}",
            f"{ours:.2f}",
            f"{peer:.2f}",
            f"{ours / peer:.1f}",
            *(f"{peak:.0f}" for peak in peaks[name]),
        ]


def main(arguments: list[str]) -> None:
    if not arguments:
        headings = ["File", "MB", "riskpipe, s", "pandas, s", "Ratio", "riskpipe, peak MB", "pandas, peak MB"]
        with tempfile.TemporaryDirectory() as folder:
            print_table(headings, measure(Path(folder)))
    elif arguments[0] in CASES:
        kind, make, size = CASES[arguments[0]]
        table = pa.table(make(np.random.default_rng(0), size))
        csv.write_csv(table, arguments[1], csv.WriteOptions(quoting_style="none"))
        if kind == "claims by layout":
            path = Path(arguments[1])
            (layout,) = read_loss_run(ClaimsFile(file=path)).layouts
            path.with_suffix(".toml").write_text(layout_text(layout), "utf-8")
    else:
        READERS[arguments[0]](Path(arguments[1]))


if __name__ == "__main__":
    main(sys.argv[1:])
