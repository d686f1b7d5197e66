"""The rules on totals: they are no data, but they show whether all the rows are there."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.sources.arrays import Chunked, Indices, Mask, has_letters, is_among, is_filled, matches
from riskpipe.sources.cells import LETTERS, Kind, kinds
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import TOTAL, stem_lists

_STATISTIC, _WHOLE = (stem_lists("common")[name].pattern for name in ("statistic", "whole"))
_GAP = f"[^{LETTERS}]"
_PLAIN_LABEL = rf"(?i)^{_GAP}*{TOTAL}(?: (?:général|general|geral|generale))?{_GAP}*$"
_ANY_LABEL = rf"(?i)^{_GAP}*(?:{TOTAL}|{_STATISTIC})(?:$|{_GAP})|[ -]{TOTAL}{_GAP}*$|[a-z]:$"
_WHOLE_LABEL = re.compile(
    rf"(?i)\W*(?:(?:{_WHOLE} )*{TOTAL}(?: {_WHOLE})*|net (?:assets?|liquidation)(?: value)?)\W*"
)
_WORD = re.compile(rf"(?i)\b{TOTAL}\b")
_MOST_CHECKED = 2000  # totals, each of which is tried against every other
_BARE_LIST_ROWS = 5  # fewer numbers than this can add up to the next by chance


@dataclass(frozen=True)
class _Signs:
    """What each row shows. `labelled` is any label that a summary may have, and `plain` one like "Total"."""

    labelled: Mask
    plain: Mask
    leading: Mask  # no other text comes before the label
    misplaced: Mask  # the label stands where a date or a number belongs
    sparse: Mask  # the row lacks something that most rows have
    dated: Mask
    described: Mask  # the row has text other than the label


@dataclass(frozen=True)
class StatedTotals:
    """The lines that are labelled as totals, and their amounts."""

    lines: Indices
    amounts: Floats


def is_total_label(text: str) -> bool:
    """Return whether the whole text labels a total, as `Grand total` and `Net assets` do."""
    return bool(_WHOLE_LABEL.fullmatch(text))


def mentions_total(text: str) -> bool:
    """Return whether the text has a word for a total, as `Motor total` does, but also `Total loss`."""
    return bool(_WORD.search(text))


def check_stated_totals(table: Table, totals: StatedTotals, lines: Indices, *readings: Floats) -> None:
    """Find a total that the rows on these `lines` do not add up to, under any of the readings of them.

    A total may be of the rows since any earlier total, of those up to the next, or of all.
    """
    places = np.searchsorted(lines, totals.lines)
    cuts = np.unique([0, *places, lines.size])
    sums = np.array([np.append(0, np.nancumsum(values)) for values in readings])
    gaps = []
    for line, place, amount in zip(totals.lines, places, totals.amounts, strict=True):
        spans = np.append(abs(sums[:, cuts[cuts != place]] - sums[:, [place]]), abs(sums[:, -1]))
        if abs(spans - abs(amount)).min() > 0.002 * abs(amount) + np.sqrt(lines.size) / 2:
            since_last = sums[0, place] - sums[0, cuts[cuts < place].max(initial=0)]
            nearest = min(since_last, sums[0, -1], key=lambda total: abs(total - amount))
            gaps.append((abs(amount - nearest), line, amount, nearest))
    if gaps:
        gap, line, amount, nearest = max(gaps)
        share = float(gap / (np.nansum(abs(readings[-1])) or gap))
        message = (
            f"The total on {table.grid.row_word} {line} of {table.name} is {amount:,.0f}, but the rows add "
            f"up to {nearest:,.0f}. Check that no row is missing or listed twice, or delete the total."
        )
        table.warn("total_gap", message, share)


def skip_totals(table: Table, amounts: Column, *, tickers: Column | None = None) -> Floats:
    """Skip totals, subtotals and the like, judged by their labels, their gaps and the sums of `amounts`.

    No one sign is enough: "Total loss" describes a claim, and ALL, SUM and TOTAL have been `tickers`.
    Returns the amounts that remain. They are checked against the totals, unless they are of positions,
    which may be in several currencies and tables.
    """
    signs = _signs(table, amounts, tickers)
    is_last = np.arange(table.size) == table.size - 1
    alone = signs.labelled & ~signs.described & signs.sparse
    headed = signs.plain & signs.leading & (signs.sparse | (is_last & (signs.plain.sum() == 1)))
    totals = (signs.misplaced | alone | headed) & ~signs.dated
    read = np.zeros(table.size)
    if not totals.all():
        others = replace(table, rows=table.rows[~totals]) if totals.any() else table
        read[~totals] = read_numbers(others, amounts, percent=bool(tickers), currencies=bool(tickers)).values
    values = np.where(np.isnan(read), 0, read)
    if len(table.columns) == 1:  # the label can only stand above its number
        signs.plain[1:] |= signs.plain[:-1]
        signs.labelled[1:] |= signs.plain[1:]
    totals |= _sums_of_others(values, signs, totals)

    last_adds_up = not totals[-1] and _last_adds_up(values[~totals], signs)
    if last_adds_up:
        totals[-1] = not signs.dated[-1] and (signs.sparse[-1] or not signs.described[-1])
    _note_unclear_totals(table, signs, values, totals, last_adds_up)
    if not tickers and (stated := totals & signs.plain).any() and not totals.all():
        _check_against(table, amounts, stated, table.lines[~totals], read[~totals])
    table.skip(totals, "total_rows", "info", "with a total or other summary")
    return np.compress(~totals, read)


def _note_unclear_totals(
    table: Table, signs: _Signs, values: Floats, totals: Mask, last_adds_up: bool
) -> None:
    """Find the rows that were kept but may be totals, and those taken for totals with no label."""
    suspects = signs.plain & signs.leading & ~signs.dated
    is_bare = signs.sparse[-1] and not signs.dated[-1] and not signs.described[-1]
    suspects[-1] |= last_adds_up or (is_bare and values[-1] > values[:-1].max(initial=0))
    if (suspects := suspects & ~totals).any():
        share = float(abs(values[suspects]).sum() / (abs(values[~totals]).sum() or 1))
        message = f"Kept {table.where(suspects)}, which may be a total. Delete it from the file if it is one."
        table.warn("possible_total", message, share)
    if (unlabelled := totals & ~signs.labelled).any():
        why = "it has no such label, but others add up to it. If it is one, label it Total"
        table.note("unlabelled_total", "warning", f"Took {table.where(unlabelled)} for a total: {why}.")


def _check_against(table: Table, column: Column, stated: Mask, lines: Indices, values: Floats) -> None:
    """Compare the `stated` totals with the values on these lines."""
    if stated.sum() > _MOST_CHECKED or (np.diff(table.lines) < 0).any():  # lines start again in each file
        return
    with suppress(InputError):  # the label may stand in the column of amounts
        amounts = read_numbers(table.trial(stated), column).values
        is_given = np.nan_to_num(amounts) != 0
        check_stated_totals(
            table, StatedTotals(table.lines[stated][is_given], amounts[is_given]), lines, values
        )


def _labels(cells: Chunked, is_whole_row: Mask) -> Mask:
    """Return the cells that may label a summary. In a dated row with no gap, only a plain label counts."""
    if not has_letters(cells):
        return np.zeros(len(cells), dtype=bool)
    if len(cells[:1000].unique()) > 500:  # identifiers and descriptions
        found = matches(cells, _PLAIN_LABEL).copy()
        found[~is_whole_row] = matches(cells.filter(~is_whole_row), _ANY_LABEL)
        return found
    distinct = cells.unique()
    labels = distinct.filter(matches(distinct, _ANY_LABEL))
    return is_among(cells, labels) if len(labels) else np.zeros(len(cells), dtype=bool)


def _signs(table: Table, amounts: Column, tickers: Column | None) -> _Signs:
    """Return what each row's labels and gaps suggest about its being a summary."""
    labelled, plain, leading, misplaced, dated, described = np.zeros((6, table.size), dtype=bool)
    fillings = {
        each: is_filled(table.text(each)) for each in table.of_kind(Kind.TEXT, Kind.NUMBER, Kind.DATE)
    }
    sparse = np.zeros(table.size, dtype=bool)
    for column, filled in fillings.items():
        if column != amounts and np.count_nonzero(filled) * 2 >= table.size:
            sparse |= ~filled
    is_whole_row = ~sparse & any(2 * fillings[each].sum() >= table.size for each in table.of_kind(Kind.DATE))
    for column, filled in fillings.items():
        cells = table.text(column)
        label = _labels(cells, is_whole_row if column.kind != Kind.DATE else np.zeros_like(sparse))
        if label.any():
            plain[label] |= matches(cells.filter(label), _PLAIN_LABEL)
        is_ticker = matches(cells, "^[A-Z. ]+$") if column == tickers else np.zeros_like(label)
        labelled |= label
        leading |= label & ~described & ~is_ticker
        if column.kind == Kind.TEXT:
            described |= filled & (~label | is_ticker)
        elif column.kind == Kind.DATE or column == amounts or column.index == 0:
            misplaced |= label & ~is_ticker
        if column.kind == Kind.DATE:
            is_date = filled & ~label
            if (suspect := is_date & labelled).any():
                is_date[suspect] = kinds(cells.filter(suspect), table.missing) == Kind.DATE
            dated |= is_date
    return _Signs(labelled, plain, leading, misplaced, sparse, dated, described)


def _sums_of_others(values: Floats, signs: _Signs, known: Mask) -> Mask:
    """Return the suspect rows whose amount is the sum of all others, or of those since the last total."""
    is_bare = (signs.sparse | signs.plain) & ~signs.dated & ~signs.described
    suspects = is_bare | (signs.labelled & (signs.sparse | (signs.leading & signs.plain) | ~signs.dated))
    found = np.zeros(values.size, dtype=bool)
    if not suspects.any():
        return known
    sums, counts = np.append(0, values.cumsum()), np.append(0, (values != 0).cumsum())
    start, removed = 0, 0.0
    for place in np.flatnonzero(suspects | known).tolist():
        # A subtotal of one row is believed only with a label, or among other subtotals.
        fewest = 1 if is_bare[place] and (signs.plain[place] or start) else 2
        value = values[place]
        spans = [
            (sums[place] - sums[start], counts[place] - counts[start]),
            (sums[place] - removed, counts[place]),
            (sums[-1] - value, counts[-1] - 1 if place == 0 else 0),
        ]
        if known[place] or any(count >= fewest and _adds_up(value, total, count) for total, count in spans):
            found[place], start, removed = True, place + 1, removed + value
    return found


def _last_adds_up(values: Floats, signs: _Signs) -> bool:
    count = int(np.count_nonzero(values[:-1]))
    enough = 3 if signs.sparse[-1] and not signs.dated[-1] else _BARE_LIST_ROWS
    return count >= enough and values[-1] != 2 * values[-2] and _adds_up(values[-1], values[:-1].sum(), count)


def _adds_up(value: float, total: float, count: int) -> bool:
    """Return whether a value is the total of `count` amounts that were then rounded one by one."""
    return bool(value and abs(value - total) <= min(np.sqrt(count), 1e-3 * abs(value)) + 1e-9 * abs(value))
