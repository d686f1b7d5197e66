"""Derives the constants of the reserve's distribution, and scores it on companies left out of the fit.

Loss reserving data from NAIC Schedule P, compiled by Glenn Meyers and Peng Shi for the Casualty Actuarial
Society: squares of ten origins by ten ages, whose lower half is what later happened.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import riskpipe as rp
from benchmarks.harness import DATA, present, print_table
from riskpipe.books.reserves.checks import line_notes
from riskpipe.books.reserves.estimates import estimate
from riskpipe.books.reserves.settings import Choices
from riskpipe.books.reserves.triangles import Line
from riskpipe.distributions.arrays import Floats
from riskpipe.reserving.laws import ONE_YEAR, RUN_OFF, Calibration, JohnsonSU, across_lines, mack_law

SQUARES = DATA / "claims" / "schedule_p_tuning.csv"
AGES = np.arange(1, 11)
DIAGONAL = np.add.outer(AGES, AGES) - 1
FOLDS = 5
LEVELS = np.array([0.05, 0.95, 0.995])


@dataclass(frozen=True)
class Square:
    company: str
    line: str
    first_origin: int
    basis: str
    amounts: Floats
    premium: Floats

    def triangle(self, years_later: int = 0) -> Floats:
        return np.where(10 + years_later >= DIAGONAL, self.amounts, np.nan)

    @property
    def outcomes(self) -> Floats:
        """What each origin went on to develop, up to age 10."""
        return self.amounts[:, -1] - np.fliplr(self.amounts).diagonal()


@dataclass(frozen=True)
class Trial:
    """A reserve, the model's error, and by how much the estimate then turned out too low."""

    square: Square
    reserve: float
    error: float
    shortfall: float


def squares(csv: Path = SQUARES) -> Iterator[Square]:
    for _, rows in pd.read_csv(csv).groupby(["company", "line", "first_origin"]):
        company, line, first = rows[["company", "line", "first_origin"]].iloc[0]
        for basis in ("paid", "incurred"):
            amounts = rows[[f"{basis}_{age}" for age in AGES]].to_numpy(float)
            yield Square(str(company), line, first, basis, amounts, rows["premium"].to_numpy(float))


def positive(square: Square) -> bool:
    return bool(np.nanmin(square.triangle()) > 0)


def run_off(square: Square, cape_cod: bool = False) -> Trial:
    made = rp.reserve(square.triangle(), "cape_cod" if cape_cod else "chain_ladder", square.premium)
    return Trial(square, made.reserve, made.standard_error, square.outcomes.sum() - made.reserve)


def one_year(square: Square) -> Trial:
    now, later = (rp.reserve(square.triangle(years)) for years in (0, 1))
    rise = later.by_origin["ultimate"].sum() - now.by_origin["ultimate"].sum()
    return Trial(square, now.reserve, now.one_year_standard_error, rise)


def origins(square: Square) -> Iterator[Trial]:
    table = rp.reserve(square.triangle()).by_origin
    for reserve, error, outcome in zip(
        table["reserve"], table["standard_error"], square.outcomes, strict=True
    ):
        if error > 0:
            yield Trial(square, reserve, error, outcome - reserve)


def fit(trials: list[Trial]) -> Calibration:
    """The five constants of greatest likelihood."""
    reserves, errors, shortfalls = np.array([(t.reserve, t.error, t.shortfall) for t in trials if t.error]).T

    def cost(constants: Floats) -> float:
        share, a, b, loc, scale = constants
        spreads = np.hypot(errors, share * reserves)
        return float(np.sum(np.log(spreads) - JohnsonSU(a, b, loc, scale).logpdf(shortfalls / spreads)))

    bounds = [(0, 1), (-5, 5), (0.2, 10), (-5, 5), (0.1, 10)]
    share, *shape = minimize(cost, np.array([0.1, 0, 1, 0, 1]), bounds=bounds).x
    return Calibration(float(share), JohnsonSU(*map(float, shape)))


def left_out(trials: list[Trial], part: Callable[[Square], object]) -> Callable[[Square], Calibration]:
    """For a square, the constants fitted to the other parts of the data."""
    fits = {p: fit([t for t in trials if part(t.square) != p]) for p in {part(t.square) for t in trials}}
    return lambda square: fits[part(square)]


def by_company(trials: list[Trial]) -> Callable[[Square], Calibration]:
    companies = sorted({trial.square.company for trial in trials})
    folds = dict(zip(companies, np.random.default_rng(0).permutation(len(companies)) % FOLDS, strict=True))
    return left_out(trials, lambda square: folds.get(square.company, 0))


def margins(trials: list[Trial], fitted: Callable[[Square], Calibration]) -> Floats:
    """A row for each group's outcome: the law's 5%, 95% and 99.5% points, less the outcome."""
    return np.array([_margin([trial], fitted(trial.square)) for trial in trials])


def _margin(lines: list[Trial], calibration: Calibration) -> Floats:
    spread = across_lines([calibration.spread(trial.reserve, trial.error) for trial in lines])
    return calibration.law(0.0, spread).quantile(LEVELS) - sum(trial.shortfall for trial in lines)


def company_margins(trials: list[Trial], fitted: Callable[[Square], Calibration]) -> Floats:
    """As `margins`, for the total of each company that has several lines."""

    def book(trial: Trial) -> tuple[str, int, str]:
        return trial.square.company, trial.square.first_origin, trial.square.basis

    books = [list(lines) for _, lines in groupby(sorted(trials, key=book), book)]
    return np.array([_margin(lines, fitted(lines[0].square)) for lines in books if len(lines) > 1])


def shares(margins: Floats) -> tuple[float, float]:
    """The shares of outcomes inside the central 90%, and above the 99.5% point."""
    low, high, extreme = margins.T
    return float(np.mean((low <= 0) & (high >= 0))), float(np.mean(extreme < 0))


def doubts(every: list[Square]) -> Iterator[list[object]]:
    """How often the checks of one triangle doubt a real one, and how far the reserve then was out."""
    for basis in ("paid", "incurred"):
        causes: Counter[str] = Counter()
        misses: dict[bool, list[float]] = {False: [], True: []}
        for square in (square for square in every if square.basis == basis):
            frame = pd.DataFrame(square.triangle(), AGES.astype(str), 12 * AGES)
            exposure, ages = (pd.Series(values, frame.index) for values in (square.premium, 12 * AGES[::-1]))
            made = estimate(Line("", {basis: frame}, exposure, ages, 12, 12), basis, Choices())
            codes = {note.code for note in line_notes(made, {}, [made], False) if note.material}
            causes.update(codes)
            miss = abs(square.outcomes.sum() - made.reserve) / made.triangle.latest.sum()
            misses[bool(codes - {"no_tail"})].append(miss)
        size = len(misses[False]) + len(misses[True])
        shares = (f"{count / size:.0%}" for count in (causes.pop("no_tail"), len(misses[True])))
        named = ", ".join(f"{cause} {count}" for cause, count in causes.most_common())
        yield [basis, size, *shares, *(f"{np.median(misses[flag]):.1%}" for flag in (True, False)), named]


def main() -> None:
    every = list(squares())
    scored = [square for square in every if positive(square)]
    trials, yearly = [run_off(square) for square in scored], [one_year(square) for square in scored]
    laws = {"Run-off": (fit(trials), RUN_OFF), "One year": (fit(yearly), ONE_YEAR)}
    print_table(
        ["Law", "Constants", "Share of the reserve", "a", "b", "loc", "scale"],
        (
            [name, source, *(f"{value:.2f}" for value in (law.share, *astuple(law.shape)))]
            for name, pair in laws.items()
            for source, law in zip(("fitted", "in riskpipe"), pair, strict=True)
        ),
    )
    unseen = by_company(trials)
    mack = [mack_law(t.reserve, t.error).quantile(LEVELS) - t.reserve - t.shortfall for t in trials]
    scores = {
        "Mack's lognormal": np.array(mack),
        "Calibrated, on other companies": margins(trials, unseen),
        "  paid": margins([t for t in trials if t.square.basis == "paid"], unseen),
        "  incurred": margins([t for t in trials if t.square.basis == "incurred"], unseen),
        "  workers' compensation": margins([t for t in trials if t.square.line.startswith("w")], unseen),
        "  around Cape Cod": margins([run_off(square, cape_cod=True) for square in scored], unseen),
        "  one origin": margins([trial for square in scored for trial in origins(square)], unseen),
        "  a company's lines together": company_margins(trials, unseen),
        "  with cells of 0 or less": margins([run_off(s) for s in every if not positive(s)], unseen),
        "Calibrated, on the other decade": margins(trials, left_out(trials, lambda s: s.first_origin)),
        "One year, on other companies": margins(yearly, by_company(yearly)),
    }
    print_table(
        ["Law", "Outcomes", "Inside the 90% range", "Above the 99.5% point"],
        ([name, f"{len(rows):,}", *(f"{s:.1%}" for s in shares(rows))] for name, rows in scores.items()),
    )
    headings = ["Basis", "Triangles", "Asked for a tail", "Other doubts", "Miss if doubted", "Miss if not"]
    print_table([*headings, "Causes"], doubts(scored))


if __name__ == "__main__" and present(SQUARES):
    main()
