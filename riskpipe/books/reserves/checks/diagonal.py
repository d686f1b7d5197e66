"""The findings on the last diagonal, against what the valuation before it expected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskpipe.books.reserves.checks.findings import amount_text, warning
from riskpipe.books.reserves.estimates import Estimate, gross_risks, total
from riskpipe.notes import MATERIAL, Note, is_material, share_of
from riskpipe.reserving.uncertainty import one_year

_RARE_RISE = 0.99


def diagonal_notes(
    now: Sequence[Estimate], before: Sequence[Estimate], compared: pd.DataFrame, *, is_whole: bool
) -> list[Note]:
    """Return the findings on the last diagonal. `compared` is its actual against expected, from `before`.

    The file's dates or the user may show that it `is_whole`, and no part period.
    """
    pairs = [(each, then) for each in now for then in before if then.line.name == each.line.name]
    notes = [
        note
        for each, then in pairs
        if not each.line.months_into_year
        for note in _short_diagonal(each, then, compared[compared["line"] == each.line.name], now, is_whole)
    ]
    change = compared["change"][compared["origin"].isna()].sum()
    # The oldest year's step is new to the pattern, and was in no range.
    rise = change - sum(
        each.ultimates.sum() * (1 - 1 / each.ladder.factors[-1])
        for each, then in pairs
        if len(each.triangle.ages) > len(then.triangle.ages) and each.ladder.factors[-1] > 1
    )
    share = share_of(rise, total(now))
    if rise > max(one_year(gross_risks(before), "calibrated").quantile(_RARE_RISE), 0) and is_material(share):
        message = (
            f"On today's selections, the last diagonal raises the ultimate of the earlier accident years by "
            f"{amount_text(change)}, which one year in 100 would see. Check its amounts."
        )
        notes.append(Note("deterioration", "warning", "book", message, material=True, share=share))
    return notes


def _short_diagonal(
    estimate: Estimate, before: Estimate, compared: pd.DataFrame, book: Sequence[Estimate], is_whole: bool
) -> list[Note]:
    """Return a finding if nearly every year has moved far less than expected, as over a part period."""
    rows = compared[compared["origin"].notna() & (compared["expected"] > 0.02 * compared["expected"].max())]
    actual, expected = rows["actual"].sum(), rows["expected"].sum()
    ladder = before.ladder
    steps = np.minimum(ladder.triangle.last, len(ladder.factors) - 1)
    noise = np.sqrt((np.abs(ladder.triangle.latest) * ladder.variances[steps]).sum())
    is_short = len(rows) >= 3 and (rows["actual"] < rows["expected"]).mean() >= 0.75
    first = estimate.triangle.amounts[-4:, 0]
    deviations = 1.5 if is_short and first[-1] < 0.8 * first[:-1].min() else 3  # a low newest origin agrees
    if not (is_short and actual < 0.85 * expected and expected - actual > deviations * noise):
        return []
    message = f"The last diagonal moved by {actual / expected:.0%} of what was expected. "
    if is_whole:
        message += "Look for missing amounts or slower settlement. Either understates the reserve."
    else:
        message += (
            "If it is a part period, the reserve is understated: leave it out, or give all diagonals at the "
            "same time of year."
        )
    share = share_of(expected - actual, total(book))
    return [
        replace(
            warning("short_diagonal", message, share > MATERIAL / 2 and estimate.basis != "incurred", share),
            subject=estimate.line.name or "triangle",
        )
    ]
