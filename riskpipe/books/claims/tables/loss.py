"""The tables on the coming year's loss: its quantiles, its uncertainty, and what retentions do to it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.model import SIDE_TOLERANCE, Model, interval, resampled_model
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError
from riskpipe.fitting.claims.tail import TailFit
from riskpipe.measures.estimators import value_at_risk_interval
from riskpipe.measures.tail import value_at_risk, value_at_risk_and_shortfall
from riskpipe.progress import track
from riskpipe.tables import Row, as_row

_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999)
_RETENTIONS = 6
_SIMULATED_CLAIMS, _MOST_YEARS, _FEWEST_TAIL_YEARS = 3e6, 200_000, 10


def risk(loss: Distribution, level: float) -> pd.DataFrame:
    levels = np.union1d(_LEVELS, [level])
    table = pd.DataFrame({"level": levels, "return_period": 1 / (1 - levels)})
    table["value_at_risk"], table["expected_shortfall"] = value_at_risk_and_shortfall(loss, levels)
    return table.assign(capital=table["value_at_risk"] - (loss.mean if loss.mean < np.inf else np.nan))


def exceedance(loss: Distribution, level: float) -> pd.DataFrame:
    chances = np.geomspace(0.97, 1 - max(*_LEVELS, level), 100)
    return pd.DataFrame({"probability": chances, "return_period": 1 / chances, "loss": loss.isf(chances)})


def years(book: ClaimsBook, account: Account, model: Model | None) -> pd.DataFrame:
    """What each year had, and what it would be worth at the coming year's prices and volume."""
    if account.years is None:
        return pd.DataFrame()
    claims = account.claims
    table = account.years.assign(
        n_claims=account.by_year(claims["amount"] > 0),
        paid=account.by_year(claims["paid"]),
        amount=account.by_year(claims["amount"]),
    )
    if model and model.count and model.frequency:
        volume = table["exposure"] * table["middle"].map(model.frequency.rate)
        table["expected_claims"] = volume * table["fraction"] * model.reported
        capped = account.by_year(claims["amount"].clip(upper=book.max_loss))
        # Under inflation an old year's threshold hid claims that would be reported today.
        hidden = table["threshold"].to_numpy()
        unseen = np.maximum(model.severity.limited_mean(hidden) - hidden * model.reported, 0)
        table["as_if"] = (model.count.mean * (capped / volume + unseen)).where(table["fraction"] > 0.98)
        table["return_period"] = (table["as_if"].count() + 1) / table["as_if"].rank(ascending=False)
    return table.drop(columns=["middle"] if book.exposure else ["middle", "exposure"]).reset_index()


def retentions(book: ClaimsBook, model: Model) -> list[Row]:
    """What keeping each claim up to a retention leaves, and what the cover above it is expected to pay."""
    claims = model.count.mean if model.count else 1.0
    limits, shares = model.limits
    rows = []
    for retention in sorted(set(book.retentions)) or _round_retentions(model.severity, claims, book.level):
        lower = limits < retention
        kept = limits[lower], shares[lower]
        if not lower.all():
            kept = np.append(kept[0], retention), np.append(kept[1], shares[~lower].sum())
        retained = replace(model, limits=kept, tolerance=SIDE_TOLERANCE).figures(book.level)
        ceded = claims * model.severity.stop_loss(retention)
        share = ceded / model.loss.mean if ceded < np.inf else None
        row = {"retention": retention, "claims_above": claims * model.severity.sf(retention)}
        rows.append(row | {"expected_ceded": ceded, "ceded_share": share} | as_row(retained))
    return rows


def _round_retentions(severity: Distribution, claims: float, level: float) -> list[float]:
    """Amounts that start with 1, 2 or 5, from one that is passed each year to one that hardly ever is."""
    often = min(0.2, 20 / claims)
    low, high = severity.isf([often, min((1 - level) / claims, often / 1000)])
    powers = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.ceil(np.log10(high)) + 1)
    amounts = np.outer(powers, [1, 2, 5]).ravel()
    amounts = amounts[(amounts < high)][-max(np.sum((amounts >= low) & (amounts < high)), 2) :]
    return list(amounts[:: -(-amounts.size // _RETENTIONS)])


def bootstrap(book: ClaimsBook, account: Account, model: Model, seed: int) -> list[Model]:
    """The resampled models. A resample that cannot be fitted is missing from the list."""
    random, models = np.random.default_rng([seed, 1]), []
    for _ in track(range(book.bootstrap), "Resampling claims"):
        with suppress(FitError):
            models.append(resampled_model(book, account, model, random))
    return models


def intervals(resampled: Sequence[Model], level: float) -> list[Row]:
    """Percentile intervals."""
    # A copy of each model lets its grids go as soon as they are read.
    draws = [risk(replace(model).loss, level) for model in track(resampled, "Summing resampled years")]

    def row(measure: str, at: float | None, values: Sequence[float]) -> Row:
        lower, upper = interval(values)
        return {"measure": measure, "level": at, "lower": lower, "upper": upper, "n_resamples": len(values)}

    shapes = [model.fitted.fit.law.xi for model in resampled if isinstance(model.fitted.fit, TailFit)]
    rows = [row("expected_loss", None, [model.loss.mean for model in resampled])]
    rows += [row("xi", None, shapes)] if shapes else []
    return rows + [
        row(measure, at, [draw[measure][index] for draw in draws])
        for measure in ("value_at_risk", "expected_shortfall", "capital")
        for index, at in enumerate(draws[0]["level"])
    ]


def simulation(model: Model, level: float, seed: int) -> list[Row]:
    """The VaR of years simulated claim by claim, where enough of them can be afforded."""
    n_years = int(min(_SIMULATED_CLAIMS / model.count.mean, _MOST_YEARS)) if model.count else 0
    if n_years * (1 - level) < _FEWEST_TAIL_YEARS:
        return []
    totals = model.loss.sample(n_years, np.random.default_rng([seed, 2]))
    lower, upper = value_at_risk_interval(totals, level, confidence=0.99)
    return [
        {"n_years": n_years, "value_at_risk": value_at_risk(totals, level), "lower": lower, "upper": upper}
    ]
