"""What an auditor would query in a line's selections, sized against the book's reserve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskpipe.books.reserves.checks.findings import OUT_OF_LINE, amount_text, book_scale, warning
from riskpipe.books.reserves.estimates import Estimate, total
from riskpipe.books.retentions import check_retentions
from riskpipe.notes import Note, is_material, share_of
from riskpipe.render.formats import money
from riskpipe.snapshot import MONEY
from riskpipe.sources.exposure import ExposureFile
from riskpipe.tables import Tables
from riskpipe.wording import listed, option

_ROUNDING = 0.005  # of an accident year's ultimate
_OTHER_UNIT = 50  # times the method's ultimate


def selection_notes(estimate: Estimate, book: Sequence[Estimate]) -> list[Note]:
    """Return the findings on a line's IBNR, overrides, loss ratios and part year."""
    scale = book_scale(book)
    found = [
        *_on_overrides(estimate, scale),
        *_on_loss_ratios(estimate),
        *_on_ibnr(estimate, abs(total(book))),
        *_on_part_year(estimate, scale),
    ]
    return [replace(note, subject=note.subject or estimate.line.name or "triangle") for note in found]


def _on_ibnr(estimate: Estimate, book_reserve: float) -> Iterator[Note]:
    """Yield a finding if the reserve is below case reserves that the past shows to be needed."""
    if estimate.case_reserves is None or estimate.ibnr is None:
        return
    case, on_incurred = (
        estimate.case_reserves.sum(),
        estimate.alternatives["incurred", "chain_ladder"].reserve,
    )
    shortfall = min(case, on_incurred) - estimate.reserve
    if shortfall > 0 and is_material(share := share_of(shortfall, book_reserve)):
        yield warning(
            "below_case_reserves",
            f"The reserve of {money(estimate.reserve, MONEY)} is below the case reserves of "
            f"{amount_text(case)}, "
            f"and past case reserves point to {amount_text(on_incurred)}. Set {option('basis')} to "
            "incurred, or select the years concerned in `by_origin`.",
            True,
            share,
        )
    elif (is_negative := estimate.ibnr < -_ROUNDING * np.abs(estimate.ultimates)).any():
        message = (
            f"The IBNR of {listed(np.array(estimate.origins)[is_negative])} is negative: the reserve counts "
            f"on {amount_text(estimate.ibnr[is_negative].sum())} of the case reserves not being needed."
        )
        yield Note("negative_ibnr", "info", "", message)


def _on_overrides(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield a finding for each override that payments have overtaken, or that seems to be in another unit."""
    valuation, net = estimate.valuation, estimate.net
    is_paid = estimate.settled_basis != "incurred"
    for i, (origin, own) in enumerate(zip(estimate.origins, estimate.by_origin, strict=True)):
        paid, indicated, gross = (
            valuation.settled.latest[i],
            valuation.before_overrides[i],
            valuation.ultimates[i],
        )
        faults = []
        if own.ultimate is not None and own.ultimate < (paid if is_paid else paid / _OTHER_UNIT):
            faults.append(("ultimate", f"below the {amount_text(paid)} to date", paid - gross))
        if own.ultimate is not None and own.ultimate > _OTHER_UNIT * valuation.before_overrides.max():
            faults.append(("ultimate", f"far above its method's {amount_text(indicated)}", gross - indicated))
        if own.net_ultimate is not None and own.net_ultimate > gross:
            faults.append(("net_ultimate", f"above the gross {amount_text(gross)}", own.net_ultimate - gross))
        elif own.net_ultimate is not None and (gap := net.reserves[i] - max(estimate.reserves[i], 0)) > 0:
            faults.append(("net_ultimate", f"so high that reinsurers would get {amount_text(gap)} back", gap))
        if own.net_ultimate is not None and is_paid and net.reserves[i] < 0:
            faults.append(
                ("net_ultimate", f"below the {amount_text(net.settled[i])} paid net", net.reserves[i])
            )
        for key, fault, gap in faults:
            message = f"The `{key}` of {origin} is {fault}. Bring it up to date, in whole currency."
            yield warning("odd_override", message, is_material(share := share_of(gap, scale)), share)


def _on_loss_ratios(estimate: Estimate) -> Iterator[Note]:
    """Yield a finding on a selected loss ratio that is far from the experience, and a note on the errors."""
    valuation = estimate.valuation
    has_exposure = valuation.exposure > 0
    if unused := [
        origin
        for origin, own, used in zip(estimate.origins, estimate.by_origin, valuation.selections, strict=True)
        if own.loss_ratio and not own.method and used.method != "bornhuetter_ferguson"
    ]:
        message = (
            f"The `loss_ratio` of {listed(unused)} does not move the reserve. To select it, add "
            '`method = "bornhuetter_ferguson"`.'
        )
        yield Note("loss_ratio_unused", "warning", "", message)
    for basis, method, own in valuation.groups():
        development = valuation.developments[basis]
        if method != "chain_ladder" and np.isnan(valuation.exposure).any():
            message = "Some accident years have no exposure, so the standard errors are the chain ladder's."
            yield Note("borrowed_errors", "info", "", message)
        if method == "bornhuetter_ferguson" and has_exposure.any():
            used_up = (valuation.exposure / development.to_ultimate)[has_exposure].sum()
            shown = development.latest[has_exposure].sum() / used_up
            for given in np.unique(valuation.loss_ratios(basis, method)[own]):
                # A few immature years show too little to judge by, but for a slip of the unit.
                most = OUT_OF_LINE if has_exposure.all() else _OTHER_UNIT
                if (shown > 0 or has_exposure.all()) and not shown / most < given < shown * most:
                    message = f"`loss_ratio` is {given:g}, but the triangle shows {shown:.3g}."
                    yield warning("loss_ratio", f"{message} Check its unit, and that of the exposure.", True)


def fiscal_exposure_notes(estimate: Estimate, inputs: Tables) -> Iterator[Note]:
    """Say which row of a file of exposure an accident year such as 2024/25 takes.

    It is a finding if the file's years fit those in which the accident years end, and the reserve uses them.
    """
    newest, exposure = estimate.origins[-1], estimate.line.exposure
    if "/" not in newest or not isinstance(estimate.selections.exposure, ExposureFile):
        return
    subject, start = estimate.line.name or "triangle", int(newest[:4])
    message = f"The exposure that the file gives for {start} is taken for {newest}."
    is_shifted = (
        exposure.isna().tolist()[:2] == [True, False] and start + 1 in inputs["exposure"]["year"].to_pylist()
    )
    if is_shifted and any(each.method != "chain_ladder" for each in estimate.valuation.selections):
        message += (
            f" Its years seem to be those in which the accident years end. If so, write them like {newest}; "
            f"if not, add {estimate.origins[0]}."
        )
        yield Note("fiscal_exposure", "warning", subject, message, material=True)
    else:
        yield Note("fiscal_exposure", "info", subject, message)


def treaty_notes(estimate: Estimate, book: Sequence[Estimate], unit: float) -> list[Note]:
    """Return the findings on a line's treaties. `unit` is what an amount of 1 in the file stands for."""
    if not estimate.selections.reinsurance:
        return []
    net_reserve = sum(each.net.reserves.sum() for each in book)
    found = list(_on_renewal(estimate, net_reserve))
    if (claims := estimate.line.large_claims) is not None:
        found += check_retentions(estimate.selections.reinsurance, claims["after"], unit)
    return [replace(note, subject=estimate.line.name or "triangle") for note in found]


def _on_renewal(estimate: Estimate, book_net_reserve: float) -> Iterator[Note]:
    """Yield a finding if a kind of treaty stops just short of the newest year, as when that was forgotten."""
    reinsurance, newest = estimate.selections.reinsurance, estimate.origins[-1]
    if not reinsurance or len(estimate.origins) < 2:
        return
    before, now = (
        [each for each in reinsurance.programme if estimate.is_covered(origin, each)]
        for origin in estimate.origins[-2:]
    )
    if not (ended := [each for each in before if each.kind not in {other.kind for other in now}]):
        return
    renewals = [each.model_copy(update={"origins": (newest,)}) for each in ended]
    renewed = reinsurance.model_copy(update={"programme": (*reinsurance.programme, *renewals)})
    ceded = estimate.net.reserves[-1] - estimate.changed(reinsurance=renewed).net.reserves[-1]
    if ceded > 0:
        kinds = listed(dict.fromkeys(each.kind.replace("_", " ") for each in ended))
        message = (
            f"{newest} has no {kinds}, unlike the year before, whose cover would cede {amount_text(ceded)}. "
            f"If that was renewed, add {newest} to its `origins`."
        )
        yield warning("cover_ended", message, is_material(share := share_of(ceded, book_net_reserve)), share)


def _on_part_year(estimate: Estimate, scale: float) -> Iterator[Note]:
    """Yield the notes of a valuation within the year, on the accident year that is under way."""
    line, valuation = estimate.line, estimate.valuation
    if not line.months_into_year:
        return
    origin, earned, selection = (
        estimate.origins[-1],
        line.earned[estimate.origins[-1]],
        valuation.selections[-1],
    )
    message = (
        f"The valuation is {line.months_into_year} months into the year, and its factors are the last "
        "year-end's."
    )
    if earned < 1:
        message += f" {origin} covers the accidents so far, and its ultimate is rough."
    yield Note("within_year", "info", "valuation", message)
    if earned == 1 or selection.ultimate is not None:
        return
    is_chain_ladder = selection.method == "chain_ladder"
    if selection.basis == "incurred" or (is_chain_ladder and not estimate.by_origin[-1].method):
        yield from _on_current_ultimate(estimate, earned, scale)
    if not is_chain_ladder and (reading := line.exposure_reading) is not None:
        taken, other = "the whole year's", "earned so far"
        if reading <= 0.5:
            taken, other = other, taken
        message = f"The exposure of {origin} was taken to be {taken}, going by the year before."
        if 1 / 3 < reading < 2 / 3:
            share = share_of(estimate.reserves[-1] * (1 - earned), scale)
            message += f" It may be {other}: check it, or select the year's `ultimate` in `by_origin`."
            yield warning("unclear_exposure", message, is_material(share), share)
        else:
            yield Note("within_year", "info", "", message)


def _on_current_ultimate(estimate: Estimate, earned: float, scale: float) -> Iterator[Note]:
    """Yield a finding if the ultimate of the year under way is far from the last three years' rate.

    Its share developed grows in proportion to time, which is too slow for incurred amounts and for quick
    payments. An exposure method on paid amounts is little moved by that, and is not checked.
    """
    exposure, ultimate = estimate.valuation.exposure[-4:], estimate.ultimates[-1]
    growth = exposure[-1] / exposure[:-1] if (exposure > 0).all() else earned
    recent = estimate.ultimates[-4:-1] * growth
    is_incurred = estimate.valuation.selections[-1].basis == "incurred"
    nearest = np.clip(ultimate, recent.min(), recent.mean() if is_incurred else recent.max())
    undeveloped = 1 - estimate.valuation.latest[-1] / ultimate if 0 < ultimate < nearest else 1.0
    if is_material(share := share_of((ultimate - nearest) * undeveloped, scale)):
        yield warning(
            "odd_origin",
            f"The ultimate of {estimate.origins[-1]} so far is {amount_text(ultimate)}, where the years "
            f"before point to {amount_text(nearest)}. In `by_origin`, select Bornhuetter-Ferguson on paid "
            "amounts for it, or its `ultimate`.",
            True,
            share,
        )
