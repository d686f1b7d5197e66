"""Checks on the number of claims: its trend, its gaps, and the claims that are yet to be reported."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.model import Model
from riskpipe.books.claims.period import UNLIKELY_CLAIMS
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.arrays import Floats, Ranks
from riskpipe.fitting.claims.frequency import RECENT_YEARS, count_with, fit_frequency
from riskpipe.notes import Note
from riskpipe.wording import listed

_RARE, _THIN, _MUCH_UNREPORTED, _FEWEST_AT_RISK = 0.002, 0.85, 0.05, 10
_END_EARLIER = "end the period before the immature years, with `period_end` (--period-end)"


def on_counts(book: ClaimsBook, account: Account, model: Model) -> Iterator[Note]:
    frequency, count, years = model.frequency, model.year.count, account.years
    if count is None:
        message = (
            "The claims have no dates, so all figures are for one claim. For a year's, set "
            "`claims_per_year`, or `period_start` and `period_end`."
        )
        yield Note("no_frequency", "info", "counts", message)
        return
    if years is None or len(years) < 3:
        message = (
            "There are too few years to see how much counts vary, so the VaR may be too low. Add earlier "
            "years."
        )
        yield Note("few_years", "warning", "counts", message)
    if frequency is None or years is None or book.claims_per_year:
        return
    if (span := years["fraction"].sum()) < 0.98:
        message = (
            f"The claims cover {span:.0%} of a year, and are scaled up to a whole one with no regard to "
            "season. Add earlier years, or set `claims_per_year`."
        )
        yield Note("part_year", "warning", "counts", message, material=True)
    counts = account.by_year(account.is_first)
    volumes = years["exposure"] * years["fraction"] * model.reported
    due = volumes * np.minimum(frequency.rates, counts.sum() / volumes.sum())
    if len(empty := counts.index[(counts == 0) & (due > UNLIKELY_CLAIMS + np.log(len(counts)))]):
        message = (
            f"{listed(empty)} had no claims, which is hardly chance and distorts the count's model. Add the "
            "missing years, or set `period_start`."
        )
        yield Note("empty_years", "warning", "counts", message, material=True)
    yield from _on_late_reports(account)
    if not (book.trend and frequency.growth < 0):
        yield from _on_thin_years(counts, volumes)
    recent = counts.iloc[-RECENT_YEARS:].sum() / volumes.iloc[-RECENT_YEARS:].sum()
    if (
        frequency.trend_p_value < 0.005
        and not frequency.credibility
        and abs(recent / frequency.next_rate - 1) > 0.1
    ):
        remedy = "Late reports look like a fall. If it is real, set `trend = true`"
        message = (
            f"Counts change by {frequency.growth:+.1%} a year, and the model does not follow that. "
            f"{'Remove `trend = false`' if frequency.growth > 0 else remedy}, or give `exposure`."
        )
        yield Note("trend_ignored", "warning", "trend", message, material=True)


def _on_thin_years(counts: pd.Series, volumes: pd.Series) -> Iterator[Note]:
    """The last one, two or three years, against the three before them and the spread of all earlier ones."""
    found = []
    for size in range(1, min(RECENT_YEARS, len(counts) - 2) + 1):
        if not counts.iloc[:-size].any():
            break
        earlier = fit_frequency(counts.iloc[:-size], exposure=volumes.iloc[:-size])
        seen, due = counts.iloc[-size:].sum(), earlier.rates[-1] * volumes.iloc[-size:].sum()
        # The spread is itself an estimate, from few years.
        spread = (earlier.variation / size + earlier.uncertainty) * (1 + 4 / (len(counts) - size))
        if seen < _THIN * due:
            found.append((count_with(due, due + due**2 * spread).cdf(seen), size, seen, due))
    if found and min(found)[0] < _RARE:
        _, size, seen, due = min(found)
        message = (
            f"{listed(counts.index[-size:])} may be immature, with {seen:,} claims where earlier years "
            f"suggest {due:,.0f}. If some are yet to be reported, the figures are too low: {_END_EARLIER}."
        )
        yield Note("thin_last_year", "warning", "recent years", message, material=True)


def _on_late_reports(account: Account) -> Iterator[Note]:
    claims = account.claims.dropna(subset=["date", "report_date"])
    claims = claims[claims["report_date"] >= claims["date"]]
    if account.period is None or len(claims) < max(len(account.claims) / 2, 1):
        return
    # A percentile, since one mistyped date would make every year look mature.
    ends = [
        pd.Timestamp(account.period.end),
        claims["report_date"].quantile(0.995),
        claims["valuation_date"].max(),
    ]
    valued = pd.DatetimeIndex(ends).max()
    claims = claims[claims["report_date"] <= valued]
    delays, ages = ((day - claims["date"]).dt.days.to_numpy() for day in (claims["report_date"], valued))
    days = pd.date_range(account.period.start, account.period.end)
    reported = _share_reported(delays, ages)[np.clip((valued - days).days, 0, ages.max(initial=0))]
    if (missing := 1 - reported.mean()) >= 0.01:
        message = (
            f"By the delays from loss to report, about {missing:.0%} of the period's claims are not yet "
            f"reported, and {1 - reported[-365:].mean():.0%} of the last twelve months'. Nothing is added "
            "for late reports"
        )
        if missing < _MUCH_UNREPORTED:
            yield Note("late_reports", "info", "late reports", f"{message}.")
        else:
            yield Note(
                "late_reports", "warning", "late reports", f"{message}: {_END_EARLIER}.", material=True
            )


def _share_reported(delays: Ranks, ages: Ranks) -> Floats:
    """By each delay in days, given that only delays up to a claim's age can be seen (Lynden-Bell 1971)."""
    size = ages.max(initial=0) + 1
    ended, aged = np.bincount(delays, minlength=size), np.bincount(ages, minlength=size)
    at_risk = np.cumsum(ended) - np.cumsum(aged) + aged
    kept = 1 - ended / np.maximum(at_risk, _FEWEST_AT_RISK)
    return np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
