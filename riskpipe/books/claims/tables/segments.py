"""Segments: each one's model, their sum under two views of dependence, and how their claims compare."""

from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.model import (
    FEWEST_TO_SPLICE,
    SIDE_TOLERANCE,
    Figures,
    Model,
    SeverityFit,
    build_model,
    choose_severity,
)
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.sums.lattice import independent_sum
from riskpipe.errors import FitError
from riskpipe.fitting.claims.tail import TailFit, splice
from riskpipe.measures.comparison import compare_samples
from riskpipe.measures.tail import shortfall_from
from riskpipe.progress import track
from riskpipe.tables import Row, as_row

_MOST_SEGMENTS, _FEWEST_CLAIMS = 8, 10
_VERDICTS = {
    "second_larger": "larger",
    "first_larger": "smaller",
    "cross": "cross",
    "inconclusive": "inconclusive",
}


def segment_tables(book: ClaimsBook, account: Account, whole: Model) -> dict[str, list[Row]]:
    """The costliest segments with enough claims are modelled one by one, and all others together."""
    claims, losses, figures = account.claims, [], []
    rows: list[Row] = []
    for name, chosen in track(_groups(claims), "Fitting segments"):
        part = account.only(chosen)
        # A segment's own trend, from a few years of its growth, would run away. Half a claim keeps it alive.
        share = max(chosen[account.is_recent].sum(), 0.5) / account.is_recent.sum()
        model, amounts = _model(book, part, whole, share), part.claims["amount"]
        losses.append(model.loss)
        figures.append(model.figures(book.level))
        rows.append(
            {"segment": name, "n_segments": part.claims["segment"].nunique(dropna=False)}
            | {"n_claims": len(amounts), "amount": amounts.sum(), "largest": amounts.max()}
            | {"share": amounts.sum() / claims["amount"].sum(), "average": amounts.mean()}
            | {"model": model.fitted.name, "expected_claims": model.count.mean if model.count else None}
            | as_row(figures[-1])
        )
    if not rows or whole.count is None:
        return {"segments": rows, "segment_sums": []}
    together = Figures(*np.sum([astuple(one) for one in figures], axis=0))
    quantile, stop_loss = independent_sum(losses, book.level)
    apart = Figures(together.expected_loss, quantile, shortfall_from(quantile, stop_loss, book.level))
    sums = {"independent": apart, "comonotonic": together}
    return {"segments": rows, "segment_sums": [{"dependence": key, **as_row(sums[key])} for key in sums]}


def _groups(claims: pd.DataFrame) -> list[tuple[str | None, pd.Series]]:
    """Each group's name, or None for the rest, and its claims. There are none unless there are two."""
    sizes = claims.groupby("segment")["amount"].agg(["size", "sum"])
    names = sizes[sizes["size"] >= _FEWEST_CLAIMS].nlargest(_MOST_SEGMENTS, "sum").index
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
        "trend": False if book.trend is False else None,
        "claims_per_year": share * whole.count.mean if whole.count else None,
    }
    book = book.model_copy(update=own)
    return replace(build_model(book, part, _severity(book, part, whole.fitted)), tolerance=SIDE_TOLERANCE)


def _severity(book: ClaimsBook, part: Account, whole: SeverityFit) -> SeverityFit:
    """A segment that is too small to show its own tail shares the book's."""
    claims = part.observations
    if claims.size >= FEWEST_TO_SPLICE:
        with suppress(FitError):  # the table's `model` column shows it
            return choose_severity(book, part)
    if not isinstance(whole.fit, TailFit):
        return replace(whole, name="shared")
    # Half a claim keeps the tail open to a segment that has not yet reached it.
    weight = max(claims.share_above(whole.fit.law.loc), 0.5 / claims.size)
    return replace(whole, name="shared_tail", law=splice(claims, replace(whole.fit, weight=weight)))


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
