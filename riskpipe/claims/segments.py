"""Segments: each modelled on its own, their sum under two views of dependence, and how their claims compare."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskpipe.claims.account import Account
from riskpipe.claims.model import (
    FEWEST_CLAIMS,
    SIDE_TOLERANCE,
    Model,
    build_model,
    choose_sizes,
    observed_sizes,
)
from riskpipe.claims.size_tables import Row
from riskpipe.distributions.lattice import independent_sum
from riskpipe.errors import FitError
from riskpipe.measures.comparison import compare_samples
from riskpipe.progress import track
from riskpipe.settings.claims import ClaimsBook

_MOST_SEGMENTS = 8
_VERDICTS = {
    "second_larger": "larger",
    "first_larger": "smaller",
    "cross": "cross",
    "inconclusive": "inconclusive",
}


def segment_tables(book: ClaimsBook, account: Account, whole: Model) -> dict[str, list[Row]]:
    """The costliest segments with enough claims are modelled one by one, and all others together."""
    claims, rows, losses = account.claims, [], []
    for name, chosen in track(_groups(claims), "Fitting segments"):
        part = account.only(chosen)
        model, amounts = _model(book, part, whole, share=chosen.mean()), part.claims["amount"]
        losses.append(model.loss)
        rows.append(
            {
                "segment": name,
                "n_segments": part.claims["segment"].nunique(dropna=False),
                "n_claims": len(amounts),
            }
            | {"amount": amounts.sum(), "share": amounts.sum() / claims["amount"].sum()}
            | {"average": amounts.mean(), "largest": amounts.max(), "model": model.sizes.name}
            | {"expected_claims": model.count.mean if model.count else None}
            | model.headline(book.level)
        )
    if not rows or whole.count is None:
        return {"segments": rows, "segment_sums": []}
    together = {key: sum(row[key] for row in rows) for key in whole.headline(book.level)}
    value_at_risk, stop_loss = independent_sum(losses, book.level)
    apart = together | {
        "value_at_risk": value_at_risk,
        "expected_shortfall": value_at_risk + stop_loss / (1 - book.level),
    }
    sums = [{"dependence": "independent", **apart}, {"dependence": "comonotonic", **together}]
    return {"segments": rows, "segment_sums": sums}


def _groups(claims: pd.DataFrame) -> list[tuple[str | None, pd.Series]]:
    """Each group's name, or None for the rest, and its claims. There are none unless there are two."""
    sizes = claims.groupby("segment")["amount"].agg(["size", "sum"])
    names = sizes[sizes["size"] >= FEWEST_CLAIMS].nlargest(_MOST_SEGMENTS, "sum").index
    groups: list[tuple[str | None, pd.Series]] = [(name, claims["segment"] == name) for name in names]
    if (rest := ~claims["segment"].isin(names)).any():
        others = claims.loc[rest, "segment"].unique()
        groups.append((others[0] if len(others) == 1 and pd.notna(others[0]) else None, rest))
    return groups if len(groups) > 1 else []


def _model(book: ClaimsBook, part: Account, whole: Model, share: float) -> Model:
    """By the default rules, since the book's choices were made for all claims together."""
    own = {
        "severity": "auto",
        "tail_threshold": None,
        "frequency": "auto",
        "trend": None if book.trend else book.trend,
    }
    book = book.model_copy(
        update=own | {"claims_per_year": book.claims_per_year and share * book.claims_per_year}
    )
    try:
        sizes = choose_sizes(book, part)
    except FitError:  # the table's `model` column shows it
        sizes = observed_sizes(part.observations)
    return replace(build_model(book, part, sizes), tolerance=max(whole.tolerance, SIDE_TOLERANCE))


def comparisons(account: Account) -> list[Row]:
    """Each segment's claims against the rest, and the later half of the years against the earlier.

    Only claims that every year would have reported take part.
    """
    claims = account.claims[account.claims["amount"] >= account.claims["threshold"].max()]
    sides = [
        ({"subject": "segment", "segment": name}, chosen[claims.index])
        for name, chosen in _groups(account.claims)
    ]
    if claims["year"].nunique() > 1:
        first = max(np.ceil(claims["year"].median()), claims["year"].min() + 1)
        sides.append(({"subject": "period", "first_year": first}, claims["year"] >= first))
    rows = []
    for subject, chosen in sides:
        rest, own = claims.loc[~chosen, "amount"], claims.loc[chosen, "amount"]
        verdict = compare_samples(rest, own, "usual").verdict if len(own) and len(rest) else "inconclusive"
        rows.append(
            subject | {"verdict": _VERDICTS[verdict], "median": own.median(), "other_median": rest.median()}
        )
    return rows
