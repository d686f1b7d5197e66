"""The rules on what the triangles hold: their measures, their money, and whether lines overlap."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import pandas as pd

from riskpipe.currencies import is_currency_code
from riskpipe.notes import share_of
from riskpipe.sources.checks.currency import Stated, as_code, code_in, code_in_margins, currency_notes
from riskpipe.sources.checks.scale import shared_scale, stated_scale
from riskpipe.sources.columns.totals import mentions_total
from riskpipe.sources.loss_run.headings import STEMS
from riskpipe.sources.scales import Scale
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.detect.contents import chosen_measures, evident_measures
from riskpipe.sources.triangles.entries import (
    check_against_layout,
    contents_of,
    is_known,
)
from riskpipe.sources.triangles.headings import (
    PROJECTED,
    WORDS,
    Measure,
    has_word,
    line_name,
    measure_of,
    words_of,
)
from riskpipe.sources.triangles.parts import UNTITLED, Part
from riskpipe.sources.vocabulary import mentions
from riskpipe.wording import listed, option, quote


def check_measures(table: Table, parts: Sequence[Part]) -> None:
    """Find triangles that are new, that seem to hold something else, or that the reserve may need."""
    if new := [part for part in parts if not is_known(table, part)]:
        titles = listed(
            (f"{quote(next(iter(part.texts), UNTITLED))} at {part.place}" for part in new), limit=3
        )
        table.finding(
            "new_triangle",
            f"The triangle {titles} is new since the layout was saved, and is not read. Add it to the "
            "layout's `triangles`, or save the layout again.",
        )
    measures = {part: contents_of(table, part).measure for part in parts if part not in new}
    if ignored := [part for part, measure in measures.items() if measure == "ignored" and not part.is_long]:
        places = listed((part.place for part in ignored), limit=8)
        table.note(
            "skipped",
            "info",
            f"Passed over, as holding no paid or incurred claims: the triangles at {places}.",
        )
    if table.is_confirmed("triangles"):
        return
    evident = evident_measures(table, parts)
    if not any(measure in PROJECTED for measure in evident.values()):
        caption = next((text for text in parts[0].texts if measure_of(text)), "%")
        table.finding(
            "not_amounts",
            f"The triangle is headed {quote(caption)}, and may not hold paid or incurred amounts. If it "
            "does, say so in its title, or in a layout's `triangles`.",
        )
    for part, measure in chosen_measures(evident).items():
        may_be_small = (part.line or part.is_long) and measure == "ignored"
        if part in measures and measure != "unstated" and not may_be_small:
            check_against_layout(table, "triangles", f"the triangle at {part.place}", measures[part], measure)
    _check_recoveries(table, measures, evident)


def _check_recoveries(table: Table, measures: Mapping[Part, str], evident: Mapping[Part, Measure]) -> None:
    """Find triangles of recoveries beside the payments, which are not deducted from them."""
    paid = sum(abs(part.total) for part, measure in measures.items() if measure in ("paid", "unstated"))
    recoveries = [
        part for part in measures if evident[part] == Measure.RECOVERED and measures[part] == "ignored"
    ]
    if paid and recoveries:
        share = share_of(sum(abs(part.total) for part in recoveries), paid)
        table.finding(
            "amounts_left_out",
            f"The recoveries at {recoveries[0].place} are {share:.0%} of the payments, and are left out. "
            "Deduct them from the payments if those are gross of them, and delete them.",
            share,
        )


def check_currencies(table: Table, parts: Sequence[Part], currency: str | None) -> None:
    """Refuse triangles in two currencies, and find one that is not in the `currency` of the report."""
    found: Stated = {}
    for part in parts:
        found |= dict.fromkeys(_currencies_of(part, currency), f"the triangle at {part.place}")
    if len(found) > 1:
        cause = f"the triangles are in {listed(sorted(found))}, and cannot be added up"
        raise table.error(f"{cause}; convert them, or choose with {option('lines')}")
    is_converted = table.layout.rates or table.layout.currency_column == "none"
    if not is_converted and all(note.code != "other_currency" for note in table.notes):
        table.notes += currency_notes(table.name, [found], currency)


def _currencies_of(part: Part, currency: str | None) -> list[str]:
    """Return the currencies that a triangle's rows name, or else its nearest title, or else its margins."""
    named = {as_code(text, currency) for text in part.currencies - {"$"}}
    if codes := sorted(filter(is_currency_code, named)):
        return codes
    titled = (code for text in part.texts if (code := code_in(text, currency)) != "$")
    code = next(filter(None, titled), None) or code_in_margins((*part.texts, *part.margins), currency)
    return [code] if code else []


def scale_of_parts(table: Table, parts: Sequence[Part]) -> Scale | None:
    """Return the triangles' scale. One that states none has the last one's, or else that in its margins."""
    scales, last = [], None
    for part in parts:
        own = stated_scale(part.captions[:1] if part.is_long else (), part.texts)
        last = own or last or stated_scale((), part.margins)
        scales.append((f"the triangle at {part.place}", last))
    return shared_scale(table.name, scales)


def check_overlap(table: Table, parts: Sequence[Part]) -> None:
    """Find lines that may be two views of the same claims, unless the user chose them."""
    if len({part.line for part in parts}) > 1 and not table.layout.lines and (cause := _overlap(parts)):
        table.finding(
            "overlap",
            f"{cause} All were added up. Name those that should be with {option('lines')}, or say what each "
            "holds in a layout's `triangles`.",
        )


def _overlap(parts: Sequence[Part]) -> str | None:
    """Return why some lines may hold the same claims, if there is any sign of that."""
    for part in parts:
        is_all = line_name(part.line).lower().removesuffix(" lines") in WORDS["all"]
        if is_all or mentions_total(part.line) or has_word(part.line, "combined"):
            return f"{quote(part.line)} may hold the other lines, though it is not their sum."
    if view := next((part.line for part in parts if _may_be_view(part, parts)), None):
        return f"{quote(view)} may be a part or another view of the other claims."
    for small, large in permutations([part for part in parts if not part.declared], 2):
        kinds = [words_of(part.line, "line_name") for part in (small, large)]
        are_known_apart = all(kinds) and kinds[0] != kinds[1]
        if (
            not are_known_apart
            and small.measure == large.measure
            and _look_related(small.amounts, large.amounts)
        ):
            return (
                f"{quote(small.line)} and {quote(large.line)} may be the same claims, such as paid and "
                "incurred, or net and gross."
            )
    return None


def _may_be_view(part: Part, parts: Sequence[Part]) -> bool:
    """Return whether its title picks out some claims, as any does beside a triangle that has no title."""
    if part.declared or mentions(part.line, STEMS["expense"]) or part.line == UNTITLED:
        return False
    marks = [words_of(each.line, "view", "subset") for each in (part, *parts)]
    return any(other.line == UNTITLED for other in parts) or any(marks[0] - other for other in marks)


def _look_related(small: pd.Series, large: pd.Series) -> bool:
    """Return whether one never exceeds the other, and they meet with age or keep in proportion."""
    both = pd.concat([small, large], axis=1).dropna()
    if len(both) < 6 or (both.iloc[:, 0] > 1.02 * both.iloc[:, 1]).mean() > 0.1:
        return False
    oldest = both.groupby(level="start").last().iloc[:3]
    shares = oldest.iloc[:, 0] / oldest.iloc[:, 1]
    return bool((shares > 0.85).all() or shares.std() < 0.02 * shares.mean())
