"""What an actuary would query in a triangle, sized against the book's reserve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskpipe.books.reserves.checks.findings import OUT_OF_LINE, amount_text, book_scale, warning
from riskpipe.books.reserves.estimates import RANGE, Estimate
from riskpipe.notes import MATERIAL, Note, is_material, share_of
from riskpipe.render.formats import money
from riskpipe.reserving.cautions import cautions
from riskpipe.reserving.diagnostics import indicated_tail, surprise
from riskpipe.reserving.uncertainty import run_off, run_off_spread
from riskpipe.snapshot import MONEY
from riskpipe.wording import listed, option

_OUTLIER = 0.001  # the probability that a sound triangle has so odd a link ratio anywhere
_LEAST_OUT_OF_LINE = 1.5  # times the neighbouring origins, where they hardly differ
_OTHER_UNIT, _FLAT, _FALLEN = 100, 1.15, 0.85


def line_notes(estimate: Estimate, book: Sequence[Estimate]) -> list[Note]:
    """Return the findings on a line's triangles."""
    scale, risk = book_scale(book), estimate.valuation.risk
    is_minor = run_off_spread([risk], "calibrated") + abs(estimate.reserve) < MATERIAL * scale
    unsettled = list(_on_last_age(estimate, scale))
    by_chain_ladder = estimate.follows_ladder & [
        each.method == "chain_ladder" for each in estimate.valuation.selections
    ]
    found = [
        *unsettled,
        *_on_tail(estimate, scale),
        *(
            replace(note, material=note.material and not is_minor)
            for note in cautions(
                estimate.ladder,
                risk.projected,
                risk.standard_error,
                by_chain_ladder[: len(estimate.triangle.origins)],
            )
            if not (
                note.code == "no_tail"
                and (estimate.selections.tail or unsettled or not estimate.follows_ladder.any())
            )
        ),
        *_on_basis(estimate, scale),
        *_on_other_basis(estimate, scale),
        *_on_latest(estimate, scale),
        *_on_ratios(estimate, scale),
        *_on_origins(estimate, scale),
        *(() if is_minor else _on_shape(estimate)),
    ]
    return [replace(note, subject=estimate.line.name or "triangle") for note in found]


def _on_last_age(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding if case reserves at the last age show a tail that the paid amounts lack.

    It takes the least of the oldest three years, as one may hold a large claim.
    """
    paid, incurred = (estimate.valuation.developments.get(basis) for basis in ("paid", "incurred"))
    if (
        estimate.basis != "paid"
        or estimate.selections.tail
        or not (paid and incurred)
        or paid.ultimates[:3].min() <= 0
    ):
        return
    tail = float((incurred.ultimates[:3] / paid.ultimates[:3]).min())
    effect = max((tail - 1) * estimate.ultimates[estimate.follows_ladder].sum(), 0)
    if is_material(share := share_of(effect, scale)):
        yield warning(
            "no_tail",
            f"The oldest accident years still hold case reserves, but nothing is reserved beyond "
            f"{estimate.triangle.ages[-1]} months. They point to a tail of {tail:.3f}, which would add about "
            f"{amount_text(effect)}. Set a {option('tail')}.",
            True,
            share,
        )


def _on_tail(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding if the tail is far below what the growth points to. A tail of 1 is a decision.

    One that suits today's last age is too short for an earlier date's.
    """
    chosen, indicated = estimate.ladder.tail, indicated_tail(estimate.ladder.factors)
    if (
        chosen > 1
        and (effect := (indicated / chosen - 1) * estimate.ultimates[estimate.follows_ladder].sum())
        > 2 * MATERIAL * scale
    ):
        yield warning(
            "short_tail",
            f"The tail of {chosen:g} starts at {estimate.triangle.ages[-1]} months, where the growth so far "
            f"points to {indicated:.3f}. That would add about {amount_text(effect)}: check the "
            f"{option('tail')}.",
            True,
            share_of(effect, scale),
        )


def _on_basis(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield the notes on what the amounts are, and on paid and incurred ones that do not fit together."""
    if estimate.basis == "unstated":
        message = (
            "The file does not say whether the amounts are paid or incurred. If incurred, the case reserves"
        )
        yield Note(
            "basis_unstated", "info", "", f"{message} come on top of this reserve. Give {option('basis')}."
        )
    elif estimate.basis == "incurred" and not estimate.line.is_paired:
        yield warning(
            "ibnr_only",
            "The amounts are incurred, so the reserve is for their further growth (IBNR) and may be "
            "negative. The case reserves come on top; add the paid amounts to include them.",
        )
    elif (
        estimate.basis == "paid"
        and max(estimate.reserve, estimate.alternatives["paid", "chain_ladder"].reserve) < 0
    ):
        share = share_of(estimate.reserve, scale)
        yield warning(
            "negative_reserve",
            "The paid reserve is below 0, since the triangle's amounts fall with age. Check that they are "
            "running totals of payments.",
            is_material(share),
            share,
        )
    if {"paid", "incurred"} <= estimate.line.amounts.keys() and not estimate.line.is_paired:
        yield warning(
            "unpaired",
            "The paid and incurred triangles differ in their origins or latest ages, so they are not "
            "compared.",
        )
    if estimate.line.is_paired:
        paid, incurred = (estimate.line.latest[b]["amount"].sum() for b in ("paid", "incurred"))
        if paid - incurred > max(0.02 * paid, 0) and is_material(share := share_of(paid - incurred, scale)):
            yield warning(
                "paid_above_incurred",
                f"More is paid than incurred, by {amount_text(paid - incurred)}. Check that their titles "
                "are not swapped, and that both are net of the same recoveries.",
                True,
                share,
            )


def _on_other_basis(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding if the other basis leads outside the range. Selecting a basis settles it."""
    other_basis = "paid" if estimate.basis == "incurred" else "incurred"
    if not (other := estimate.alternatives.get((other_basis, estimate.method))):
        return

    def is_apart(own: Estimate) -> bool:
        lower, upper = run_off([own.valuation.risk], "calibrated").quantile(RANGE)
        return (
            is_material(share_of(other.reserve - own.reserve, scale)) and not lower <= other.reserve <= upper
        )

    # A gap that only the selections by year open is the actuary's own, and one that they close is settled.
    if is_apart(estimate) and is_apart(
        estimate.alternatives.get((estimate.basis, estimate.method), estimate)
    ):
        share = share_of(other.reserve - estimate.reserve, scale)
        yield warning(
            "bases_disagree",
            f"The {other.basis} amounts lead to a reserve of {money(other.reserve, MONEY)}, outside the "
            f"range of the {estimate.basis} ones. Look for a change in settlement or case reserving, or a "
            f"missing tail, and choose the {option('basis')}.",
            material=not (estimate.selections.basis or any(own.basis for own in estimate.by_origin)),
            share=share,
        )


def _on_shape(estimate: Estimate) -> Iterator[Note]:
    """Yield findings on amounts that do not build up as payments do, or that change their unit."""
    growth = estimate.ladder.factors[::-1].cumprod()
    starts_young = int(estimate.line.amounts[estimate.basis].columns[0]) <= estimate.line.origin_months
    if estimate.basis != "incurred" and growth.min() < _FALLEN and not estimate.selections.basis:
        yield warning(
            "falling",
            f"The amounts fall by {1 - growth.min():.0%} with age, as payments seldom do. Say what they are "
            f"with {option('basis')}; or, if they are each period's own, give {option('incremental')}.",
            True,
        )
    elif estimate.basis == "unstated" and growth[-1] < _FLAT and starts_young:
        yield warning(
            "flat",
            "The amounts hardly grow with age, as is usual of incurred amounts and of estimates. The reserve "
            f"would then lack the case reserves. Give {option('basis')}.",
            True,
        )
    sizes = estimate.valuation.at_year_end.before_overrides
    for row in range(2, len(sizes) - 1):
        small, large = sorted((sizes[:row], sizes[row:]), key=np.median)
        if 0 < _OTHER_UNIT * np.median(small) < large.min() and _OTHER_UNIT / 2 * small.max() < large.min():
            yield warning(
                "other_unit",
                f"From {estimate.triangle.origins[row]} on, the amounts are about "
                f"{np.median(sizes[row:]) / np.median(sizes[:row]):.2g} times the earlier ones. Bring them "
                "to one unit.",
                True,
            )


def _on_latest(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield findings on accident years that stop short of the as-of date, are missing, or are not over."""
    triangle, line, development = estimate.triangle, estimate.line, estimate.development
    origins, today, ages = (
        np.array(estimate.origins),
        line.ages[estimate.origins].to_numpy(),
        np.array(triangle.ages),
    )
    due = np.minimum(today, ages[-1])
    reached, expected = (development.pattern.developed_at(each) for each in (development.ages, due))
    stale = development.ages < due
    missed = np.where(stale, estimate.ultimates * (expected - reached), 0.0)
    if stale.any():
        yield warning(
            "stale_origins",
            f"The latest amount is missing for {listed(origins[stale])}, so the reserve "
            f"includes about {amount_text(missed.sum())} that was due before the as-of date. Fill in the "
            "last diagonal, or delete what lies beyond it.",
            abs(missed.sum()) > MATERIAL / 2 * scale,
            share_of(missed.sum(), scale),
        )
    if (gaps := -np.diff(today) > line.origin_months).any():
        after = np.flatnonzero(gaps)
        share = share_of(np.abs(estimate.reserves[after] + estimate.reserves[after + 1]).sum() / 2, scale)
        yield warning(
            "missing_origins",
            f"No origin follows {listed(origins[after])}. If there were claims, add "
            "them; if none, add a row of zeros.",
            is_material(share),
            share,
        )
    if triangle.last.min() == len(ages) - 1:
        yield warning(
            "no_future",
            "Every origin is at the last age, so nothing is left to project. If the lower half is a "
            "projection, or came later, give the date of the last real diagonal as --as-of.",
            True,
        )
    if today[-1] >= line.origin_months + max(line.origin_months, ages[0]):
        yield warning(
            "run_off", f"The last origin is {origins[-1]}, so nothing is reserved for later claims."
        )
    is_whole_year = not line.months_into_year and estimate.by_origin[-1].ultimate is None
    if today[-1] < line.origin_months and is_whole_year:
        unearned = estimate.ultimates[-1] * (1 - today[-1] / line.origin_months)
        yield warning(
            "unexpired",
            f"{triangle.origins[-1]} is only {today[-1]} months old, and is projected whole. About "
            f"{amount_text(unearned)} of the reserve is therefore for claims that have yet to happen. "
            f"To leave those out, give {option('year_end')} and the year-end amounts, or its `ultimate`.",
            material=is_material(share := share_of(unearned, scale)),
            share=share,
        )


def _on_ratios(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding on a link ratio that is far from its peers or, late on, from the pattern."""
    ladder, triangle = estimate.ladder, estimate.triangle
    p_values, without = surprise(ladder)
    is_odd = p_values < _OUTLIER / max(np.isfinite(p_values).sum(), 1)
    # Real triangles have heavy tails: a jump that is not also gross is allowed for by the range.
    gross = np.abs(np.log(np.maximum(triangle.ratios / np.where(without > 0, without, 1.0), 0.01))) > np.log(
        1.5
    )
    is_odd &= gross | (p_values < 1e-8)
    for k in np.flatnonzero(ladder.used.sum(axis=0) <= 3):
        earlier = np.abs(np.log(np.maximum(ladder.averages[max(k - 2, 0) : k], 0.01))).max(initial=0)
        steps = np.abs(np.log(np.maximum(triangle.ratios[:, k], 0.01)))
        is_outlier = (steps > max(6 * earlier, 0.05)) | (gross[:, k] & (steps > 3 * earlier))
        is_odd[:, k] |= is_outlier & ladder.used[:, k] & (k > 0)
    ultimates = ladder.projected[:, -1] * ladder.tail * estimate.follows_ladder[: len(triangle.origins)]
    effects = []
    for row, k in np.argwhere(is_odd & (ladder.factors == ladder.averages) & (ladder.factors > 0)):
        change = np.nan_to_num(without[row, k], nan=1.0) / ladder.factors[k] - 1
        effects.append((abs(change * ultimates[triangle.last <= k].sum()), row, k))
    if not effects:
        return
    effect, row, k = max(effects)
    if is_material(share := share_of(effect, scale)):
        yield warning(
            "odd_ratio",
            f"The link ratio of {triangle.origins[row]} from {triangle.ages[k]} months, "
            f"{triangle.ratios[row, k]:.3g}, is far from the others and moves the reserve by about "
            f"{amount_text(effect)}. Correct its amounts, `exclude` it, or select the factor.",
            material=True,
            share=share,
        )


def _on_origins(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding on an accident year that the chain ladder puts far from its neighbours.

    It multiplies up whatever a year shows, even one large claim or a mistyped amount. Selecting a method or
    an ultimate settles it.
    """
    size = len(estimate.triangle.origins)
    if estimate.selections.method or size < 4:
        return
    exposure = estimate.valuation.exposure[:size]
    is_selected = np.array(
        [bool(own.method or own.basis) or own.ultimate is not None for own in estimate.by_origin]
    )
    sizes = exposure if (exposure > 0).all() else np.ones(len(exposure))
    rates = pd.Series(estimate.ultimates[:size] / sizes)
    near = pd.concat([rates.shift(n) for n in (-2, -1, 1, 2)], axis=1)
    nearest = rates.clip(near.min(axis=1), near.max(axis=1)).to_numpy()
    usual = pd.Series(np.log(rates.where(rates > 0))).diff().abs().median()
    most = np.clip(np.exp(np.fmin(6 * usual, 1)), _LEAST_OUT_OF_LINE, OUT_OF_LINE)
    is_odd = (nearest > 0) & (rates > 0) & ((rates > most * nearest) | (nearest > most * rates))
    undeveloped = 1 - 1 / np.maximum(estimate.ladder.to_ultimate[estimate.triangle.last], 1)
    effects = np.where(is_odd & ~is_selected[:size], np.abs(rates - nearest) * sizes * undeveloped, 0)
    if is_material(share := share_of(effects.max(), scale)):
        row = int(effects.argmax())
        yield warning(
            "odd_origin",
            f"The ultimate of {estimate.triangle.origins[row]} is {rates[row] / nearest[row]:.2g} times "
            f"that of its neighbours, which moves the reserve by about {amount_text(effects[row])}. Check "
            "its latest "
            f"amount, and choose the {option('method')}: Cape Cod leans on exposure instead.",
            material=True,
            share=share,
        )
