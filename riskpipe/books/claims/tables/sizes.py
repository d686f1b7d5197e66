"""The tables on claim sizes: the rival models, the tail's diagnostics, and how concentrated the cost is."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.model import (
    SIDE_TOLERANCE,
    SPLICED,
    Model,
    Sizes,
    build_model,
    family_sizes,
    spliced_sizes,
)
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.empirical import Empirical
from riskpipe.errors import FitError
from riskpipe.fitting.claims.observations import Observations
from riskpipe.fitting.claims.tail import (
    FEWEST_EXCEEDANCES,
    TailFit,
    fit_tail,
    fits_the_tail,
    mean_excess_and_hill,
    threshold_for,
)
from riskpipe.fitting.parameters import parameters
from riskpipe.fitting.result import Fit
from riskpipe.measures.inequality import lorenz, normalised_excess_wealth
from riskpipe.progress import track
from riskpipe.tables import Row

Z_90 = 1.6448536269514722
_LARGEST, _CURVE_POINTS, _THRESHOLDS = 10, 120, 30


def model_comparison(
    book: ClaimsBook, account: Account, model: Model, tail: TailFit | None
) -> dict[str, list[Row]]:
    """The headline under the chosen model of sizes, then under each rival, closest in the tail first."""
    claims = account.observations
    start = tail.law.loc if tail else threshold_for(claims, claims.size / 2)
    fitted, failed = [model], []
    for name, fit in track(list(_rivals(book, claims, model.sizes, tail)), "Fitting claim sizes"):
        try:
            fitted.append(replace(build_model(book, account, fit()), tolerance=SIDE_TOLERANCE))
        except FitError as error:
            failed.append({"model": name, "chosen": False, "plausible": False, "cause": str(error)})
    rows = [
        (_fit_row(claims, start, rival, book.level) | {"chosen": rival is model}, rival) for rival in fitted
    ]
    rows.sort(key=lambda pair: (not pair[0]["chosen"], not pair[0]["plausible"], pair[0]["tail_gap"]))
    values = [
        {
            "model": row["model"],
            "tail_threshold": row.get("tail_threshold"),
            "parameter": name,
            "value": value,
        }
        for row, rival in rows
        for name, value in _parameters(rival.sizes).items()
    ]
    shown = [model.sizes, *[rival.sizes for row, rival in rows[1:] if row["model"] != SPLICED][:2]]
    return {
        "severity_fits": [row for row, _ in rows] + failed,
        "severity_parameters": values,
        "size_curves": _curves(claims, shown),
    }


def _rivals(
    book: ClaimsBook, claims: Observations, chosen: Sizes, tail: TailFit | None
) -> Iterator[tuple[str, Callable[[], Sizes]]]:
    if tail:
        exact = tail.n_exceedances - tail.n_censored
        others = {
            threshold_for(claims, exact * factor)
            for factor in (0.5, 2)
            if exact * factor >= 2 * FEWEST_EXCEEDANCES
        }
        own = {tail.law.loc}
        for threshold in sorted(others - own if chosen.name == SPLICED else others | own):
            yield SPLICED, partial(lambda start: spliced_sizes(claims, fit_tail(claims, start)), threshold)
    for family in dict.fromkeys(book.families):
        if family != chosen.name:
            yield family, partial(family_sizes, claims, family, book.method)


def _fit_row(claims: Observations, start: float, model: Model, level: float) -> Row:
    law, fit = model.sizes.law, model.sizes.fit
    above = (claims.amounts > start) & (claims.n_exact > 0)
    gaps = np.log(law.isf(claims.plotting_positions[above]) / claims.amounts[above])
    row = {
        "model": model.sizes.name,
        "tail_gap": np.sqrt(np.average(gaps**2, weights=claims.n_exact[above])),
        "plausible": fits_the_tail(claims, law, start),
        **model.headline(level),
    }
    if isinstance(fit, Fit):
        names = ("n_parameters", "log_likelihood", "aic", "bic", "sse", "converged")
        return row | {name: getattr(fit, name) for name in names}
    return row | {"tail_threshold": fit.law.loc, "n_exceedances": fit.n_exceedances}


def _parameters(sizes: Sizes) -> dict[str, float]:
    if isinstance(sizes.fit, TailFit):
        return parameters(sizes.fit.law) | {"tail_weight": sizes.fit.weight}
    return parameters(sizes.fit.distribution)


def _curves(claims: Observations, models: list[Sizes]) -> list[Row]:
    exact = np.flatnonzero(claims.n_exact)
    points = exact[-np.unique(np.geomspace(1, exact.size, _CURVE_POINTS).round().astype(int))]
    amounts, chances = claims.amounts[points], claims.plotting_positions[points]
    return [
        {"model": sizes.name, "probability": chance, "observed": amount, "fitted": fitted}
        for sizes in models
        for amount, chance, fitted in zip(amounts, chances, sizes.law.isf(chances), strict=True)
    ]


def tail_diagnostics(claims: Observations) -> list[Row]:
    """The mean excess, Hill's estimate and the fitted shape, from the top 60% of claims to the top ten."""
    most = min(0.6 * claims.n_exact.sum(), 10 * claims.size ** (2 / 3))
    rows = []
    for threshold in sorted(
        {threshold_for(claims, count) for count in np.geomspace(FEWEST_EXCEEDANCES, most, _THRESHOLDS)}
    ):
        try:
            tail = fit_tail(claims, threshold)
        except FitError:  # too few distinct amounts this far out
            continue
        mean_excess, hill = mean_excess_and_hill(claims, threshold)
        rows.append(
            {
                "threshold": threshold,
                "n_exceedances": tail.n_exceedances,
                "mean_excess": mean_excess,
                "hill": hill,
            }
            | shape_with_interval(tail)
        )
    return rows


def shape_with_interval(tail: TailFit) -> Row:
    reach = Z_90 * tail.standard_error
    return {"xi": tail.law.xi, "xi_lower": tail.law.xi - reach, "xi_upper": tail.law.xi + reach}


def largest_claims(account: Account, model: Model | None) -> pd.DataFrame:
    top = account.claims.nlargest(_LARGEST, "amount")
    table = top[["row", "claim_id", "date", "year", "segment", "paid", "amount", "censored"]]
    table = table.assign(share=top["amount"] / account.claims["amount"].sum())
    if model is None or model.count is None:
        return table
    law, amounts = model.sizes.law, top["amount"].to_numpy()
    with np.errstate(divide="ignore"):
        return table.assign(return_period=1 / (model.count.mean * (law.sf(amounts) + law.pmf(amounts))))


def concentration(sample: Empirical) -> list[Row]:
    """The Lorenz and excess wealth curves of the claims as they were."""
    levels = np.union1d(np.arange(1, 98, 2) / 100, [0.9, 0.98, 0.99, 0.995, 0.999])
    inside = [
        {
            "level": level,
            "lorenz": lorenz(sample, level),
            "excess_wealth": normalised_excess_wealth(sample, level),
        }
        for level in levels
    ]
    first = {"level": 0.0, "lorenz": 0.0, "excess_wealth": 1 - sample.values[0] / sample.mean}
    return [first, *inside, {"level": 1.0, "lorenz": 1.0, "excess_wealth": 0.0}]
