"""From the rows of a loss run to the claims that are modelled, with every row and amount accounted for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskpipe.books.claims.account import Account, next_middle
from riskpipe.books.claims.development import grown, history_of
from riskpipe.books.claims.mix import group_numbers
from riskpipe.books.claims.occurrences import event_numbers
from riskpipe.books.claims.period import Period, moment, observed_period
from riskpipe.books.claims.prices import check_index_reaches, price_factors
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.arrays import ROUNDING
from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.tables import Tables, to_frame

_FEWEST_AT_RISK = 20
_LONG_SETTLEMENT = 2  # calendar years from a claim's first payment to its last
_AT_LIMIT = 1 - 1e-9
_MUCH_LEFT_OUT, _MUCH_NEGATIVE = 0.03, 0.1
_SUMMED = ("amount", "paid_to_date", "outstanding")


@dataclass
class _Ledger:
    """The rows that are left, and the steps that led to them from the file."""

    rows: pd.DataFrame
    steps: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def state(self, step: str) -> None:
        """Record the number and the total of the rows that are left."""
        self.steps.append({"step": step, "n_rows": len(self.rows), "amount": self.rows["amount"].sum()})

    def change(self, step: str, rows: pd.DataFrame) -> None:
        """Replace the rows, and record the difference if there is one."""
        fewer, more = len(rows) - len(self.rows), rows["amount"].sum() - self.rows["amount"].sum()
        if fewer or abs(more) > ROUNDING * self.rows["amount"].abs().sum():
            self.steps.append({"step": step, "n_rows": fewer, "amount": more})
        self.rows = rows

    def drop(self, step: str, unwanted: pd.Series, what: str, remedy: str = "") -> None:
        """Leave rows out with a note, which is a finding if they are many and there is a remedy."""
        if unwanted.any():
            total = self.rows.loc[unwanted, "amount"].sum()
            self.steps.append({"step": step, "n_rows": -unwanted.sum(), "amount": 0.0 - total})
            message = f"{unwanted.sum():,} of {len(self.rows):,} are left out: {what}."
            share = max(unwanted.mean(), abs(total) / (self.rows["amount"].abs().sum() or 1))
            if remedy and share >= _MUCH_LEFT_OUT:
                message += f" That is {share:.0%} of the claims or of their cost: {remedy}."
                self.notes.append(Note(step, "warning", "claims", message, material=True, share=share))
            else:
                self.notes.append(Note(step, "info", "claims", message, share=share))
            self.rows = self.rows[~unwanted]


def prepare(book: ClaimsBook, inputs: Tables, as_of: date) -> Account:
    """Return the account of a book, from inputs that end on the as-of date."""
    rows = to_frame(inputs["claims"]).astype({"year": float})
    rows[["amount", "deductible", "limit", "paid_to_date", "outstanding"]] *= book.unit
    rows["date"] = rows["first_day"].fillna(rows["date"])
    history = history_of(rows) if book.develop else None

    ledger = _Ledger(rows)
    ledger.state("file")
    period = _keep_claims_of_period(ledger, book, as_of)
    amounts, on_growth = grown(ledger.rows, history, book.ground_up)
    ledger.change("development", ledger.rows.assign(amount=amounts))
    ledger.notes += on_growth
    _keep_positive(ledger)
    _apply_terms(ledger, book.ground_up)
    years = _years(book, inputs, period, as_of) if period and rows["year"].notna().any() else None
    _apply_prices(ledger, years, book.reporting_threshold)
    ledger.state("modelled")

    next_exposure, on_exposure = (1.0, []) if years is None else _next_exposure(book, inputs, as_of)
    notes = (*ledger.notes, *on_exposure, *check_index_reaches(book, next_middle(as_of)))
    rules_out_events = book.claims.event_column == "none" or rows["event"].eq("").any()
    has_events = not rules_out_events and (period or book.claims_per_year)
    claims = ledger.rows.assign(
        occurrence=event_numbers(ledger.rows) if has_events else -1, group=group_numbers(ledger.rows)
    )
    account = Account(claims, as_of, period, years, next_exposure, tuple(ledger.steps), notes).scaled()
    if years is None:
        return account
    if book.develop and len(claims):
        return account.with_late_reports(history)
    return replace(account, reported_by_group=pd.DataFrame(1.0, years.index, np.unique(claims["group"])))


def _keep_claims_of_period(ledger: _Ledger, book: ClaimsBook, as_of: date) -> Period | None:
    """Leave one row for each claim that has an amount and lies in the observed period, and return that."""
    is_dated = ledger.rows["year"].notna().any()
    ledger.change("superseded", latest_valuations(ledger.rows))
    ledger.drop("no_amount", ledger.rows["amount"].isna(), "they have no amount", "fill them in")
    ledger.notes += _on_shared_ids(ledger.rows)
    ledger.change("same_claim", _by_claim(ledger.rows))
    period, assumed = observed_period(book, ledger.rows, as_of)
    ledger.notes += assumed
    if is_dated:
        ledger.drop("no_date", ledger.rows["year"].isna(), "they have no date", "fill them in")
        ledger.drop(
            "outside_period", ~_within(ledger.rows, period), "they lie outside the observation period"
        )
    return period


def _keep_positive(ledger: _Ledger) -> None:
    """Leave out the claims that cost nothing or less."""
    signed = ledger.rows["amount"]
    is_much = -signed[signed < 0].sum() >= _MUCH_NEGATIVE * signed[signed > 0].sum()
    remedy = "net reversals and recoveries against their claims, by `id_column`, or correct the signs"
    ledger.drop("negative", signed < 0, "their total is negative", remedy if is_much else "")
    ledger.drop("zero", ledger.rows["amount"] == 0, "they cost nothing")


def _apply_prices(ledger: _Ledger, years: pd.DataFrame | None, threshold: float) -> None:
    """Bring the claims that reach the reporting threshold to the coming year's prices."""
    factor = 1.0 if years is None else ledger.rows["year"].map(years["price_factor"])
    ledger.rows = ledger.rows.assign(
        paid=ledger.rows["amount"], policy_limit=ledger.rows["limit"], factor=factor
    )
    _apply_threshold(ledger, threshold)
    scaled = {name: ledger.rows[name] * ledger.rows["factor"] for name in ("amount", "limit")}
    ledger.change("inflation", ledger.rows.assign(**scaled))
    ledger.rows["threshold"] = np.minimum(ledger.rows["threshold"], ledger.rows["amount"])  # against rounding


def _next_exposure(book: ClaimsBook, inputs: Tables, as_of: date) -> tuple[float, list[Note]]:
    """Return the exposure of the coming twelve months, which can straddle two calendar years."""
    if not (exposure := _exposure(book, inputs)):
        return 1.0, []
    first, gone = divmod(moment(as_of, at_close=True), 1)
    shares = {int(first): 1 - gone} | ({int(first) + 1: gone} if gone else {})
    known = {wanted: max(year for year in exposure if year <= wanted) for wanted in shares}
    notes = []
    if known[last := max(shares)] < last:
        message = f"None is given for {last}, so that of {known[last]} is used for the coming year."
        notes.append(Note("exposure_carried", "info", "exposure", message))
    return sum(share * exposure[known[year]] for year, share in shares.items()), notes


def latest_valuations(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each claim as it last stood. One that a later valuation lacks keeps its last amount."""
    if rows["valuation_date"].nunique() < 2:
        return rows
    latest = rows.groupby("claim_id")["valuation_date"].transform("max").fillna(rows["valuation_date"].max())
    return rows[~(rows["valuation_date"] < latest)]


def _on_shared_ids(rows: pd.DataFrame) -> Iterator[Note]:
    """Note that rows share a claim number, and warn if they look like different claims."""
    shared = rows[rows["claim_id"].notna() & rows["claim_id"].duplicated(keep=False)]
    if shared.empty:
        return
    claims = shared.groupby("claim_id")
    message = f"{len(shared):,} rows share an id, and are added up into {claims.ngroups:,} claims."
    spread = claims["year"].max() - claims["year"].min() >= _LONG_SETTLEMENT
    if spread.mean() > 0.5 or (claims["segment"].nunique() > 1).mean() > 0.1:
        message += " Many span years or segments. If ids start again each year, give `id_column` as `none`."
        yield Note("same_claim", "warning", "claims", message, material=True, share=len(shared) / len(rows))
    else:
        yield Note("same_claim", "info", "claims", message)


def _by_claim(rows: pd.DataFrame) -> pd.DataFrame:
    """Add up the payments on each claim, under its earliest date."""
    shared = rows["claim_id"].notna() & rows["claim_id"].duplicated(keep=False)
    if not shared.any():
        return rows
    rules = dict.fromkeys(rows.columns.drop("claim_id"), "first") | {"is_open": "last"}
    rules |= dict.fromkeys(("date", "year", "report_date"), "min") | dict.fromkeys(_SUMMED, "sum")
    merged = rows[shared].groupby("claim_id", as_index=False, sort=False).agg(rules)
    merged[[name for name in _SUMMED if rows[name].isna().all()]] = np.nan
    return pd.concat([rows[~shared], merged]).sort_values("row", ignore_index=True)


def _within(rows: pd.DataFrame, period: Period | None) -> pd.Series:
    """Flag the rows whose date, or else year, lies in the period."""
    if period is None:
        return pd.Series(False, rows.index)
    by_date = rows["date"].between(pd.Timestamp(period.start), pd.Timestamp(period.end))
    return by_date | (rows["date"].isna() & rows["year"].between(period.start.year, period.end.year))


def _apply_terms(ledger: _Ledger, ground_up: bool) -> None:
    """Leave the payment in `amount`, and mark the claims that reached their limit."""
    if ground_up:
        net = ledger.rows["amount"] - ledger.rows["deductible"].fillna(0).clip(lower=0)
        ledger.change("deductibles", ledger.rows.assign(amount=net.clip(lower=0)))
        ledger.drop("within_deductible", ledger.rows["amount"] == 0, "they do not exceed their deductible")
    rows = ledger.rows
    if unusable := (rows["limit"] <= 0).sum():
        message = f"{unusable:,} have a limit of 0 or less, which is read as no limit."
        ledger.notes.append(Note("no_limit", "info", "claims", message))
    limit = rows["limit"].where(rows["limit"] > 0, np.inf)
    if not ground_up and (over := (rows["amount"] * _AT_LIMIT > limit).sum()):
        message = (
            f"{over:,} exceed their limit, and are cut to it. If the amounts are before deductible and "
            "limit, set `ground_up = true`."
        )
        ledger.notes.append(
            Note("above_limit", "warning", "claims", message, material=True, share=over / len(rows))
        )
    censored = rows["amount"] >= limit * _AT_LIMIT
    ledger.change(
        "limits", rows.assign(amount=rows["amount"].mask(censored, limit), limit=limit, censored=censored)
    )


def _apply_threshold(ledger: _Ledger, threshold: float) -> None:
    """Leave out the claims below the reporting threshold, and give each other one its trended threshold."""
    below = ledger.rows["amount"] < threshold * (1 - ROUNDING)
    ledger.drop("below_threshold", below, f"they are below the reporting threshold of {threshold:,.12g}")
    # Under inflation only new claims show the smallest sizes, and a handful cannot say how common they are.
    moved = threshold * ledger.rows["factor"]
    floor = moved.nsmallest(_FEWEST_AT_RISK).max()
    ledger.rows = ledger.rows.assign(threshold=moved.clip(lower=floor))
    unseen = ledger.rows["amount"] * ledger.rows["factor"] < floor * (1 - 2 * ROUNDING)
    ledger.drop(
        "below_indexed_threshold", unseen, f"they are below {floor:,.6g}, the threshold at next year's prices"
    )


def _years(book: ClaimsBook, inputs: Tables, period: Period, as_of: date) -> pd.DataFrame:
    """Return the observed years, with their exposure and price factors, as if all claims were reported."""
    years = period.years()
    if book.inflation_index:
        _for_years("`inflation_index`", book.inflation_index, list(years.index))
    factors = price_factors(book, years["middle"].to_numpy(), next_middle(as_of))
    exposure = _exposure(book, inputs)
    return years.assign(
        exposure=_for_years("the exposure", exposure, list(years.index)) if book.exposure else 1.0,
        price_factor=factors,
        share_reported=1.0,
        cost_reported=1.0,
        threshold=book.reporting_threshold * factors,
    )


def _exposure(book: ClaimsBook, inputs: Tables) -> Mapping[int, float]:
    """Return the exposure by year, from its file or from the settings."""
    if "exposure" in inputs:
        return {row["year"]: row["exposure"] for row in inputs["exposure"].to_pylist()}
    return book.exposure if isinstance(book.exposure, dict) else {}


def _for_years(name: str, values: Mapping[int, float], years: list[int]) -> list[float]:
    """Return a setting's value for each year, or raise an InputError that names the years it lacks."""
    if missing := sorted({year for year in years if not (values.get(year) or 0) > 0}):
        listed = ", ".join(map(str, missing[:6])) + (" and more" if missing[6:] else "")
        raise InputError(
            f"{name} has no positive value for {listed}; add it, or narrow the period with `period_start` "
            "and `period_end`"
        )
    return [values[year] for year in years]
