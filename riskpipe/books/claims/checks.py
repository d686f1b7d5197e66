"""What a reader should know before trusting a claims model, and the book's status."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskpipe.books.claims.account import RECENT_YEARS, Account
from riskpipe.books.claims.model import FEWEST_TO_SPLICE, SPLICED, Model
from riskpipe.books.claims.period import UNLIKELY_CLAIMS
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.tables.severity import FitRow, shape_with_interval
from riskpipe.distributions.sums.compound import Compound
from riskpipe.distributions.sums.counts import Poisson
from riskpipe.fitting.claims.frequency import SIGNIFICANCE
from riskpipe.fitting.claims.tail import TailFit, is_rejected
from riskpipe.fitting.result import Fit
from riskpipe.notes import Note
from riskpipe.snapshot import Headline
from riskpipe.tables import Row

_LARGE_MOVE, _GRID_ERROR, _VAGUE_SHAPE, _OVERSHOOT = 0.1, 1e-3, 0.4, 1.25
_CAP = "Set `max_loss` (--max-loss) to the most that one claim can cost."
_TAIL_CLASSES = {"extreme": 1.0, "very_heavy": 0.5, "heavy": 0.25, "moderate": 0.1, "light": -math.inf}


def tail_in_words(tail: TailFit) -> Row:
    """The tail's class, and those at the ends of its shape's interval."""
    shape = shape_with_interval(tail)
    words = {
        key.replace("xi", "tail"): next(name for name, start in _TAIL_CLASSES.items() if xi >= start)
        for key, xi in shape.items()
    }
    return shape | words | ({"tail": "uncertain"} if tail.standard_error > _VAGUE_SHAPE else {})


def model_notes(book: ClaimsBook, account: Account, model: Model, fit: FitRow) -> list[Note]:
    """The gravest first, since the report's first screen shows only a few."""
    notes = [
        *_on_the_tail(book, account, model),
        *_on_the_fit(account, model, fit),
        *_on_counts(book, account, model),
    ]
    if isinstance(model.loss, Compound) and (error := model.loss.error(book.level)) > _GRID_ERROR:
        message = f"The grid could not be made fine enough: VaR and ES may be out by {min(error, 1):.1%}."
        notes.append(Note("coarse_grid", "warning", "annual loss", message))
    return [*notes, *_on_the_data(book, account)]


def _on_the_tail(book: ClaimsBook, account: Account, model: Model) -> Iterator[Note]:
    index, amounts = model.severity.tail_index, account.claims["amount"]
    if index <= 1:
        message = (
            f"The tail's shape is {1 / index:.2f}. From 1 on, the expected loss and the ES are infinite. "
            f"{_CAP}"
        )
        yield Note("infinite_mean", "warning", "tail", message)
    elif index <= 2:
        beyond = model.severity.stop_loss(amounts.max()) / model.severity.mean
        message = (
            f"The tail's shape is {1 / index:.2f}. From 0.5 on the variance is infinite, and the ES rests "
            f"on claims far larger than any seen: amounts beyond the largest make up {beyond:.0%} of the "
            f"expected loss. {_CAP}"
        )
        yield Note("infinite_variance", "warning", "tail", message)
    elif (end := model.fitted.law.quantile(1.0)) < min(book.max_loss or np.inf, 3 * amounts.max()):
        message = (
            f"The fitted tail ends at {end / amounts.max():.1f} times the largest claim. If a larger one is "
            "possible, the figures are too low: choose a family with `severity`."
        )
        yield Note("bounded_tail", "warning", "tail", message)
    if book.max_loss and (over := (amounts > book.max_loss).sum()):
        message = (
            f"It is below {over:,} of the past claims, which would be cut to it next year. Check `max_loss` "
            "and `unit`."
        )
        yield Note("above_max_loss", "warning", "maximum loss", message)


def _on_the_fit(account: Account, model: Model, row: FitRow) -> Iterator[Note]:
    fit, claims = model.fitted.fit, account.observations
    if not row.plausible or (isinstance(fit, TailFit) and is_rejected(claims, fit)):
        remedy = "`tail_threshold`" if model.fitted.name == SPLICED else "`severity`"
        message = (
            "The largest claims do not follow the model. Look at the tail's charts, and try another "
            f"{remedy}."
        )
        yield Note("poor_tail_fit", "warning", "claim sizes", message)
    if isinstance(fit, Fit) and not fit.converged:
        yield Note("not_converged", "warning", "claim sizes", f"The fit of {fit.family} did not converge.")
    if claims.size < FEWEST_TO_SPLICE:
        message = (
            f"With {claims.size} claims, the choice of model decides the tail. See how far the rivals differ."
        )
        yield Note("few_claims", "warning", "claim sizes", message)


def _on_counts(book: ClaimsBook, account: Account, model: Model) -> Iterator[Note]:
    frequency = model.frequency
    if model.count is None:
        message = (
            "The claims have no dates, so all figures are for one claim. For a year's, set "
            "`claims_per_year`, or `period_start` and `period_end`."
        )
        yield Note("no_frequency", "info", "counts", message)
        return
    if account.years is None or len(account.years) < 3:
        message = "There are too few years to see how much counts vary. A Poisson count may vary too little."
        if model.count.variance <= model.count.mean:
            yield Note("few_years", "warning", "counts", message)
    if frequency is None or account.years is None or book.claims_per_year:
        return
    if (span := account.years["fraction"].sum()) < 0.98:
        message = (
            f"The claims cover {span:.0%} of a year, and are scaled up to a whole one with no regard to "
            "season."
        )
        yield Note("part_year", "warning", "counts", message)
    if frequency.trend_p_value < SIGNIFICANCE and not frequency.trended:
        change = f"Counts {'rise' if frequency.growth > 0 else 'fall'} by {abs(frequency.growth):.1%} a year"
        message = f"{change}, and the model does not follow that."
        if frequency.growth < 0:
            message += " Late reports look like a fall; if it is real, set `trend = true`."
        yield Note("trend_ignored", "warning", "counts", message)
    counts = account.by_year(account.claims["amount"] > 0)
    volumes = account.years["exposure"] * account.years["fraction"] * model.reported
    usual = counts.sum() / volumes.sum()
    if len(empty := counts.index[(counts == 0) & (usual * volumes > UNLIKELY_CLAIMS)]):
        message = (
            f"{', '.join(map(str, empty[:6]))}{' and more' * (len(empty) > 6)} had no claims, which is "
            "hardly chance and distorts the count's model. Look for a stray date, or set `period_start`."
        )
        yield Note("empty_years", "warning", "counts", message)
    busiest = (counts / volumes).iloc[-RECENT_YEARS:].max() * account.next_exposure
    if frequency.trended and model.count.mean > _OVERSHOOT * busiest:
        message = (
            f"The trend gives {model.count.mean:,.0f} claims next year, and the busiest recent year had "
            f"{busiest:,.0f}. If growth is over, set `period_start`, `claims_per_year` or `trend = false`."
        )
        yield Note("steep_trend", "warning", "counts", message)
    due = volumes.iloc[-1] * frequency.rate(account.years["middle"].iloc[-1])
    last = counts.iloc[-1]
    if (
        len(counts) > 2
        and last < 0.9 * due
        and Poisson(due).cdf(last) < 0.025
        and frequency.count(due).cdf(last) < 0.1
    ):
        message = (
            f"{counts.index[-1]} has {last:,} claims where the model expects {due:,.0f}. If some are yet to "
            "be reported, the figures are too low: end the period earlier with `period_end`."
        )
        yield Note("thin_last_year", "warning", "counts", message)


def _on_the_data(book: ClaimsBook, account: Account) -> Iterator[Note]:
    paid = account.claims["paid"]
    least, tenth, fourth, median = paid.quantile([0, 0.1, 0.4, 0.5])
    if not book.reporting_threshold and least > median / 5 and tenth - least < median - fourth:
        message = (
            f"The amounts crowd against their minimum of {least:,.6g}, as if smaller claims were not "
            "reported. If so, set `reporting_threshold` (--reporting-threshold), or the families will fit "
            "badly."
        )
        yield Note("looks_truncated", "warning", "claims", message)
    counts = paid[~account.claims["censored"]].value_counts()
    if counts.iloc[0] >= max(0.05 * len(paid), 10):
        message = (
            f"{counts.iloc[0] / len(paid):.0%} are exactly {counts.index[0]:,.12g}: a flat rate or a "
            "standard reserve?"
        )
        yield Note("tied_amounts", "info", "claims", message)
    if (at_top := (paid == paid.max()) & ~account.claims["censored"]).sum() >= 3:
        message = (
            f"{at_top.sum():,} equal the largest amount, as if it were a limit. If so, give a limit column."
        )
        yield Note("looks_censored", "warning", "claims", message)


def judge(headline: Headline, notes: Sequence[Note]) -> Headline:
    """The headline with its status. A missing figure and a large rise in the VaR alert."""
    if errors := [note.message for note in notes if note.severity == "error"]:
        return replace(headline, status="incomplete", reason=" ".join(errors), alert=True)
    findings, now, before = [], headline.value_at_risk, headline.previous_value_at_risk
    move = now / before - 1 if now is not None and before else 0.0
    if abs(move) >= _LARGE_MOVE:
        findings.append(
            f"The VaR has {'risen' if move > 0 else 'fallen'} by {abs(move):.0%} since the last reporting "
            "date."
        )
    if headline.expected_shortfall == math.inf:
        findings.append("The tail is too heavy for an ES or an expected loss without a maximum loss.")
    elif n := sum(note.severity == "warning" for note in notes):
        findings.append(
            f"{n} warnings bear on the figures." if n > 1 else "One warning bears on the figures."
        )
    if not findings:
        return replace(headline, reason="The model fits the largest claims, and the data passes its checks.")
    return replace(headline, status="attention", reason=" ".join(findings), alert=move >= _LARGE_MOVE)
