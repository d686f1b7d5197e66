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
from riskpipe.books.reserves.checks.lines import line_notes
from riskpipe.books.reserves.checks.selections import selection_notes
from riskpipe.books.reserves.estimates import estimate
from riskpipe.books.reserves.settings import Selections
from riskpipe.books.reserves.triangles import Line
from riskpipe.distributions.arrays import Floats
from riskpipe.reserving.calibration import (
    ONE_YEAR,
    RUN_OFF,
    Calibration,
    JohnsonSU,
    across_lines,
    mack_distribution,
)
from riskpipe.reserving.projection import Method
from riskpipe.reserving.result import Reserve

SQUARES = DATA / "claims" / "schedule_p_tuning.csv"
AGES = np.arange(1, 11)
DIAGONAL = np.add.outer(AGES, AGES) - 1
FOLDS = 5
PLAN_LOSS_RATIO = 0.7  # a round figure, since the data hold no company's own plan
LEVELS = np.array([0.05, 0.95, 0.995])


@dataclass(frozen=True)
class Square:
    """One company's line on one basis, with ten origins at all ten ages."""

    company: str
    line: str
    first_origin: int
    basis: str
    amounts: Floats
    premium: Floats

    def triangle(self, years_later: int = 0) -> Floats:
        """Return the amounts that were known at the end of the tenth origin, or some years later."""
        return np.where(10 + years_later >= DIAGONAL, self.amounts, np.nan)

    @property
    def outcomes(self) -> Floats:
        """What each origin went on to develop, up to age 10."""
        return self.amounts[:, -1] - np.fliplr(self.amounts).diagonal()


@dataclass(frozen=True)
class Trial:
    """A reserve, the model's standard error, and the deficiency: by how much it turned out too low."""

    square: Square
    reserve: float
    error: float
    deficiency: float


def squares(csv: Path = SQUARES) -> Iterator[Square]:
    """Yield the paid and the incurred square of each company, line and decade."""
    for _, rows in pd.read_csv(csv).groupby(["company", "line", "first_origin"]):
        company, line, first = rows[["company", "line", "first_origin"]].iloc[0]
        for basis in ("paid", "incurred"):
            amounts = rows[[f"{basis}_{age}" for age in AGES]].to_numpy(float)
            yield Square(str(company), line, first, basis, amounts, rows["premium"].to_numpy(float))


def is_positive(square: Square) -> bool:
    """Return whether every known cell of the square's triangle is above 0."""
    return bool(np.nanmin(square.triangle()) > 0)


def _reserve(square: Square, method: Method, years_later: int = 0) -> Reserve:
    """Return the square's reserve. Bornhuetter-Ferguson takes one loss ratio for every company and line."""
    loss_ratio = PLAN_LOSS_RATIO if method == "bornhuetter_ferguson" else None
    return rp.reserve(square.triangle(years_later), method, square.premium, loss_ratio)


def run_off(square: Square, method: Method = "chain_ladder") -> Trial:
    """Return the trial of the total reserve against what developed up to age 10."""
    result = _reserve(square, method)
    return Trial(square, result.reserve, result.standard_error, square.outcomes.sum() - result.reserve)


def one_year(square: Square, method: Method = "chain_ladder") -> Trial:
    """Return the trial of the one-year error against the rise in the ultimate a year later."""
    now, later = (_reserve(square, method, years) for years in (0, 1))
    rise = later.by_origin["ultimate"].sum() - now.by_origin["ultimate"].sum()
    return Trial(square, now.reserve, now.one_year_standard_error, rise)


def origins(square: Square) -> Iterator[Trial]:
    """Yield a trial for each origin that has a standard error."""
    table = rp.reserve(square.triangle()).by_origin
    for reserve, error, outcome in zip(
        table["reserve"], table["standard_error"], square.outcomes, strict=True
    ):
        if error > 0:
            yield Trial(square, reserve, error, outcome - reserve)


def fit(trials: list[Trial]) -> Calibration:
    """Return the calibration whose five constants have the greatest likelihood on these trials."""
    reserves, errors, deficiencies = np.array(
        [(t.reserve, t.error, t.deficiency) for t in trials if t.error]
    ).T

    def cost(constants: Floats) -> float:
        share, a, b, loc, scale = constants
        spreads = np.hypot(errors, share * reserves)
        return float(np.sum(np.log(spreads) - JohnsonSU(a, b, loc, scale).logpdf(deficiencies / spreads)))

    bounds = [(0, 1), (-5, 5), (0.2, 10), (-5, 5), (0.1, 10)]
    share, *shape = minimize(cost, np.array([0.1, 0, 1, 0, 1]), bounds=bounds).x
    return Calibration(float(share), JohnsonSU(*map(float, shape)))


def fit_without_part(
    trials: list[Trial], part: Callable[[Square], object]
) -> Callable[[Square], Calibration]:
    """Return a function from a square to the calibration fitted without that square's part of the data."""
    fits = {p: fit([t for t in trials if part(t.square) != p]) for p in {part(t.square) for t in trials}}
    return lambda square: fits[part(square)]


def fit_without_company(trials: list[Trial]) -> Callable[[Square], Calibration]:
    """Return a function from a square to the calibration fitted without its company's fold of the data."""
    companies = sorted({trial.square.company for trial in trials})
    folds = dict(zip(companies, np.random.default_rng(0).permutation(len(companies)) % FOLDS, strict=True))
    return fit_without_part(trials, lambda square: folds.get(square.company, 0))


def quantile_gaps(trials: list[Trial], fitted: Callable[[Square], Calibration]) -> Floats:
    """Return a row for each trial: the predicted 5%, 95% and 99.5% quantiles, less the outcome."""
    return np.array([_total_gaps([trial], fitted(trial.square)) for trial in trials])


def _total_gaps(lines: list[Trial], calibration: Calibration) -> Floats:
    """Return the predicted quantiles of the lines' total deficiency, less the actual one."""
    spread = across_lines([calibration.spread(trial.reserve, trial.error) for trial in lines])
    return calibration.distribution(0.0, spread).quantile(LEVELS) - sum(trial.deficiency for trial in lines)


def company_gaps(trials: list[Trial], fitted: Callable[[Square], Calibration]) -> Floats:
    """Return the rows of `quantile_gaps` for the total of each company that has several lines."""

    def book(trial: Trial) -> tuple[str, int, str]:
        return trial.square.company, trial.square.first_origin, trial.square.basis

    books = [list(lines) for _, lines in groupby(sorted(trials, key=book), book)]
    return np.array([_total_gaps(lines, fitted(lines[0].square)) for lines in books if len(lines) > 1])


def coverage(gaps: Floats) -> tuple[float, float]:
    """Return the shares of outcomes inside the central 90%, and above the 99.5% quantile."""
    low, high, extreme = gaps.T
    return float(np.mean((low <= 0) & (high >= 0))), float(np.mean(extreme < 0))


def _line(*bases: Square) -> Line:
    """Return the line of business that one company's squares show at the end of the tenth origin."""
    frames = {square.basis: pd.DataFrame(square.triangle(), AGES.astype(str), 12 * AGES) for square in bases}
    exposure, ages = (pd.Series(values, AGES.astype(str)) for values in (bases[0].premium, 12 * AGES[::-1]))
    return Line("", frames, exposure, ages, 12, 12)


def findings(every: list[Square]) -> Iterator[list[object]]:
    """Yield how often the data checks flag a real triangle, and how far its reserve then was out."""
    for basis in ("paid", "incurred"):
        causes: Counter[str] = Counter()
        misses: dict[bool, list[float]] = {False: [], True: []}
        for square in (square for square in every if square.basis == basis):
            result = estimate(_line(square), Selections())
            codes = {note.code for note in line_notes(result, [result]) if note.material}
            causes.update(codes)
            miss = abs(square.outcomes.sum() - result.reserve) / result.triangle.latest.sum()
            misses[bool(codes - {"no_tail"})].append(miss)
        size = len(misses[False]) + len(misses[True])
        shares = (f"{count / size:.0%}" for count in (causes.pop("no_tail"), len(misses[True])))
        named = ", ".join(f"{cause} {count}" for cause, count in causes.most_common())
        yield [basis, size, *shares, *(f"{np.median(misses[flag]):.1%}" for flag in (True, False)), named]


def below_case_reserves(every: list[Square]) -> list[object]:
    """Return how often a real paid reserve is found to be below its case reserves, and how it ran off."""
    incurred = {(s.company, s.line, s.first_origin): s for s in every if s.basis == "incurred"}
    too_low: dict[bool, list[bool]] = {False: [], True: []}
    for paid in (square for square in every if square.basis == "paid"):
        if other := incurred.get((paid.company, paid.line, paid.first_origin)):
            result = estimate(_line(paid, other), Selections())
            codes = {note.code for note in selection_notes(result, [result])}
            too_low["below_case_reserves" in codes].append(paid.outcomes.sum() > result.reserve)
    size = len(too_low[False]) + len(too_low[True])
    return [
        size,
        f"{len(too_low[True]) / size:.0%}",
        *(f"{np.mean(too_low[key]):.0%}" for key in (True, False)),
    ]


def main() -> None:
    """Print the fitted constants, their coverage out of sample, and the data checks' findings."""
    every = list(squares())
    scored = [square for square in every if is_positive(square)]
    trials, yearly = [run_off(square) for square in scored], [one_year(square) for square in scored]
    calibrations = {"Run-off": (fit(trials), RUN_OFF), "One year": (fit(yearly), ONE_YEAR)}
    print_table(
        ["Distribution", "Constants", "Share of the reserve", "a", "b", "loc", "scale"],
        (
            [name, source, *(f"{value:.2f}" for value in (calibration.share, *astuple(calibration.shape)))]
            for name, pair in calibrations.items()
            for source, calibration in zip(("fitted", "in riskpipe"), pair, strict=True)
        ),
    )
    unseen, unseen_yearly = fit_without_company(trials), fit_without_company(yearly)
    mack = [mack_distribution(t.reserve, t.error).quantile(LEVELS) - t.reserve - t.deficiency for t in trials]
    scores = {
        "Mack's lognormal": np.array(mack),
        "Calibrated, on other companies": quantile_gaps(trials, unseen),
        "  paid": quantile_gaps([t for t in trials if t.square.basis == "paid"], unseen),
        "  incurred": quantile_gaps([t for t in trials if t.square.basis == "incurred"], unseen),
        "  workers' compensation": quantile_gaps(
            [t for t in trials if t.square.line.startswith("w")], unseen
        ),
        "  Cape Cod": quantile_gaps([run_off(square, "cape_cod") for square in scored], unseen),
        "  Bornhuetter-Ferguson": quantile_gaps([run_off(s, "bornhuetter_ferguson") for s in scored], unseen),
        "  one origin": quantile_gaps([trial for square in scored for trial in origins(square)], unseen),
        "  a company's lines together": company_gaps(trials, unseen),
        "  with cells of 0 or less": quantile_gaps([run_off(s) for s in every if not is_positive(s)], unseen),
        "Calibrated, on the other decade": quantile_gaps(
            trials, fit_without_part(trials, lambda s: s.first_origin)
        ),
        "One year, on other companies": quantile_gaps(yearly, unseen_yearly),
        "  Cape Cod, one year": quantile_gaps([one_year(s, "cape_cod") for s in scored], unseen_yearly),
        "  Bornhuetter-Ferguson, one year": quantile_gaps(
            [one_year(square, "bornhuetter_ferguson") for square in scored], unseen_yearly
        ),
    }
    print_table(
        ["Distribution", "Outcomes", "Inside the 90% range", "Above the 99.5% point"],
        ([name, f"{len(rows):,}", *(f"{s:.1%}" for s in coverage(rows))] for name, rows in scores.items()),
    )
    headings = [
        "Basis",
        "Triangles",
        "Asked for a tail",
        "Other findings",
        "Miss with a finding",
        "Miss without",
    ]
    print_table([*headings, "Causes"], findings(scored))
    print_table(
        ["Paid and incurred pairs", "Below needed case reserves", "Too low if so", "Too low if not"],
        [below_case_reserves(scored)],
    )


if __name__ == "__main__" and present(SQUARES):
    main()
