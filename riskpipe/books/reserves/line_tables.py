"""The rows that each line adds to the tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from riskpipe.books.reserves.estimates import RANGE, Estimate, run_off
from riskpipe.distributions.arrays import Floats
from riskpipe.reserving.diagnostics import SIGNIFICANCE, calendar_effect, factor_correlation, surprise
from riskpipe.reserving.laws import RUN_OFF
from riskpipe.reserving.projection import Method
from riskpipe.tables import Row

UNUSUAL = 0.01
RECENT = 3  # link ratios

Alternatives = Mapping[tuple[str, Method], Estimate]


def _share(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)


def line_row(made: Estimate, whole: float) -> Row:
    lower, upper = run_off([made]).quantile(RANGE)
    return {
        "line": made.line.name,
        "basis": made.basis,
        "method": made.method,
        "ages_per_year": made.triangle.ages_per_year,
        "latest": made.triangle.latest.sum(),
        "ultimate": made.ultimates.sum(),
        "reserve": made.reserve,
        "case_reserves": None if made.case is None else made.case.sum(),
        "standard_error": made.ladder.standard_error,
        "lower": lower,
        "upper": upper,
        "tail": made.ladder.tail,
        "loss_ratio": made.projection.loss_ratio,
        "share": made.reserve / whole if whole > 0 else None,
    }


def origins(made: Estimate, others: Alternatives) -> pd.DataFrame:
    triangle, errors = made.triangle, made.ladder.origin_errors
    spreads = np.array([RUN_OFF.spread(*pair) for pair in zip(made.projection.reserves, errors, strict=True)])
    low, high = RUN_OFF.shape.quantile(RANGE)
    exposure = made.line.exposure.reindex(list(triangle.origins)).to_numpy()
    table = pd.DataFrame(
        {
            "line": made.line.name,
            "origin": triangle.origins,
            "age": np.array(triangle.ages)[triangle.last],
            "latest": triangle.latest,
            "to_ultimate": made.ladder.to_ultimate[triangle.last],
            "ultimate": made.ultimates,
            "reserve": made.reserves,
            "standard_error": errors,
            "lower": made.reserves + low * spreads,
            "upper": made.reserves + high * spreads,
            "exposure": exposure,
            "loss_ratio": _share(made.ultimates, exposure),
        }
        | {method: other.reserves for (basis, method), other in others.items() if basis == made.basis}
    )
    paid, incurred = (others.get((basis, "chain_ladder")) for basis in ("paid", "incurred"))
    if paid and incurred:
        return table.assign(
            paid=paid.triangle.latest,
            incurred=incurred.triangle.latest,
            paid_share=_share(paid.triangle.latest, incurred.triangle.latest),
            paid_ultimate=paid.ultimates,
            incurred_ultimate=incurred.ultimates,
            gap=incurred.ultimates - paid.ultimates,
        )
    return table


def cells(made: Estimate) -> pd.DataFrame:
    triangle, ladder = made.triangle, made.ladder
    rows, columns = np.indices(triangle.amounts.shape)
    ahead = columns > triangle.last[:, None]
    to_come = np.cumsum(made.projection.increments, axis=1) - made.projection.increments
    amounts = np.where(ahead, triangle.latest[:, None] + to_come, triangle.amounts)
    p_values, _ = surprise(ladder)
    side = np.where(triangle.ratios > ladder.averages, "high", "low")

    def by_first_age(values: np.ndarray, last: object) -> np.ndarray:
        return np.column_stack([values, np.full(len(values), last)]).ravel()

    table = pd.DataFrame(
        {
            "line": made.line.name,
            "origin": np.array(triangle.origins)[rows.ravel()],
            "age": np.array(triangle.ages)[columns.ravel()],
            "projected": ahead.ravel(),
            "unusual": by_first_age(np.where(p_values < UNUSUAL, side, ""), ""),
            "excluded": by_first_age(~np.isnan(triangle.ratios) & ~ladder.used, False),
            "amount": amounts.ravel(),
            "ratio": by_first_age(triangle.ratios, np.nan),
            "p_value": by_first_age(p_values, np.nan),
            "developed": _share(amounts, made.ultimates[:, None]).ravel(),
        }
    )
    return table.assign(unusual=table["unusual"].where(table["unusual"] != ""))


def factors(made: Estimate) -> pd.DataFrame:
    ladder, amounts = made.ladder, made.triangle.amounts
    recent = ladder.used & (ladder.used[::-1].cumsum(axis=0)[::-1] <= RECENT)
    starts, ends = (np.where(recent, part, 0).sum(axis=0) for part in (amounts[:, :-1], amounts[:, 1:]))
    counts = ladder.used.sum(axis=0)
    selected = [age in (made.choices.factors or {}) for age in made.triangle.ages[:-1]]
    return pd.DataFrame(
        {
            "line": made.line.name,
            "age": made.triangle.ages,
            "n_ratios": np.append(counts, 0),
            "selected": [*selected, ladder.tail != 1],
            "average": np.append(np.where(counts > 0, ladder.averages, np.nan), np.nan),
            "recent_average": np.append(_share(ends, starts), np.nan),
            "factor": np.append(ladder.factors, ladder.tail),
            "to_ultimate": ladder.to_ultimate,
            "developed": _share(np.ones(len(ladder.to_ultimate)), ladder.to_ultimate),
            "sigma": np.append(np.sqrt(ladder.variances), np.nan),
        }
    )


def choices(made: Estimate) -> Iterator[Row]:
    """Each choice that is in force, against the same estimate without it."""
    chosen, triangle = made.choices, made.triangle

    def row(choice: str, without: Estimate, **facts: object) -> Row:
        return {"line": made.line.name, "choice": choice, "effect": made.reserve - without.reserve, **facts}

    if made.method != "chain_ladder":
        yield row(made.method, made.changed(method=None), value=made.projection.loss_ratio)
    for age, factor in sorted((chosen.factors or {}).items()):
        if age in triangle.ages[:-1]:
            rest = {other: value for other, value in (chosen.factors or {}).items() if other != age}
            average = made.ladder.averages[triangle.ages.index(age)]
            yield row("factor", made.changed(factors=rest), age=age, value=factor, otherwise=average)
    for ratio in dict.fromkeys(chosen.exclude):
        if ratio.origin in triangle.origins and ratio.age in triangle.ages[:-1]:
            value = triangle.ratios[triangle.origins.index(ratio.origin), triangle.ages.index(ratio.age)]
            without = made.changed(exclude=tuple(other for other in chosen.exclude if other != ratio))
            if not np.isnan(value):
                yield row("exclusion", without, origin=ratio.origin, age=ratio.age, value=value)
    if made.ladder.tail != 1:
        yield row(
            "tail", made.changed(tail=None), age=triangle.ages[-1], value=made.ladder.tail, otherwise=1.0
        )


def diagnostics(made: Estimate) -> Iterator[Row]:
    ratios = np.where(made.ladder.used, made.triangle.ratios, np.nan)
    today = made.line.ages.reindex(list(made.triangle.origins)).to_numpy()
    diagonals = np.array(made.triangle.ages[1:]) - today[:, None]
    for name, test in (
        ("calendar", calendar_effect(ratios, diagonals)),
        ("correlation", factor_correlation(ratios)),
    ):
        if test:
            figures = {"statistic": test.statistic, "expected": test.mean, "p_value": test.p_value}
            yield {"line": made.line.name, "test": name, "failed": test.p_value < SIGNIFICANCE, **figures}


def actual_expected(made: Estimate, before: Estimate) -> pd.DataFrame:
    """For the origins of both valuations. The oldest has only the tail to expect, which has no date."""
    then = pd.DataFrame(
        {
            "previous": before.triangle.latest,
            "previous_ultimate": before.ultimates,
        },
        list(before.triangle.origins),
    )
    now = pd.DataFrame(
        {"latest": made.triangle.latest, "ultimate": made.ultimates}, list(made.triangle.origins)
    )
    reached = pd.Series(np.array(made.triangle.ages)[made.triangle.last], now.index).reindex(then.index)
    is_due = np.array(before.triangle.ages[1:]) <= reached.to_numpy()[:, None]
    both = then.assign(expected=(before.projection.increments[:, :-1] * is_due).sum(axis=1)).join(
        now, how="inner"
    )
    table = both.assign(
        actual=both["latest"] - both["previous"], change=both["ultimate"] - both["previous_ultimate"]
    )
    table = table.assign(difference=table["actual"] - table["expected"]).drop(columns=["previous", "latest"])
    total = table.sum().to_frame().T.assign(origin=None)
    return pd.concat([table.rename_axis("origin").reset_index(), total]).assign(line=made.line.name)


def payments(made: Estimate, others: Alternatives) -> pd.Series:
    """By years ahead, and under 0 for the tail. Incurred reserves follow the paid pattern, if any."""
    pattern = made if made.basis != "incurred" else others.get(("paid", made.method), made)
    steps = pattern.projection.increments
    if pattern is not made:
        whole = steps.sum(axis=1, keepdims=True)
        steps = made.reserves[:, None] * np.divide(steps, whole, out=np.zeros_like(steps), where=whole > 0)
        steps[:, -1] += made.reserves - steps.sum(axis=1)
    today = made.line.ages.reindex(list(pattern.triangle.origins)).to_numpy()
    years = np.maximum(-((today[:, None] - np.array(pattern.triangle.ages[1:])) // 12), 1)
    years = np.column_stack([years, np.zeros(len(years), dtype=int)])
    return pd.Series(steps.ravel()).groupby(years.ravel()).sum()
