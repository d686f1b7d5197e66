"""Finds the rows that sum up other rows. A total that passed for data would be the largest of all."""

from dataclasses import dataclass, replace

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Chunked, Mask, has_letters, is_among, is_filled, matches
from riskpipe.sources.cells import LETTERS, Kind, kinds
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import TOTAL

_STATISTIC = (
    r"(?:average|avg|mean|median|max|maximum|min|minimum|count|number of|no\. of|records|rows|all"
    r"|mittelwert|durchschnitt|anzahl|moyenne|promedio|média|media)"
)
_GAP = f"[^{LETTERS}]"
_PLAIN_LABEL = rf"(?i)^{_GAP}*{TOTAL}(?: (?:général|general|geral|generale))?{_GAP}*$"
_ANY_LABEL = rf"(?i)^{_GAP}*(?:{TOTAL}|{_STATISTIC})(?:$|{_GAP})|[ -]{TOTAL}{_GAP}*$|[a-z]:$"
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


def skip_totals(table: Table, amounts: Column, *, tickers: Column | None = None) -> Floats:
    """Skips totals, subtotals and the like, judged by their labels, their gaps and the sums of `amounts`.

    No one sign is enough: "Total loss" describes a claim, and ALL, SUM and TOTAL have been `tickers`.
    Returns the amounts that remain.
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

    if not totals[-1] and _last_adds_up(values[~totals], signs):
        totals[-1] = not signs.dated[-1] and (signs.sparse[-1] or not signs.described[-1])
        doubtful = is_last
    else:
        is_bare = signs.sparse & ~signs.dated & ~signs.described
        doubtful = is_bare & is_last & (values > values[:-1].max(initial=0))
    doubtful = doubtful | (signs.plain & signs.leading & ~signs.dated)
    if (doubtful := doubtful & ~totals).any():
        message = f"Kept {table.where(doubtful)}, which may be a total. Delete it from the file if it is one."
        table.note("possible_total", "warning", message)
    if (unlabelled := totals & ~signs.labelled).any():
        why = "it has no such label, but others add up to it"
        table.note("unlabelled_total", "warning", f"Took {table.where(unlabelled)} for a total: {why}.")
    table.skip(totals, "total_rows", "info", "with a total or other summary")
    return np.compress(~totals, read)


def _labels(cells: Chunked) -> Mask:
    if not has_letters(cells):
        return np.zeros(len(cells), dtype=bool)
    if len(cells[:1000].unique()) > 500:  # identifiers and descriptions
        return matches(cells, _ANY_LABEL)
    distinct = cells.unique()
    labels = distinct.filter(matches(distinct, _ANY_LABEL))
    return is_among(cells, labels) if len(labels) else np.zeros(len(cells), dtype=bool)


def _signs(table: Table, amounts: Column, tickers: Column | None) -> _Signs:
    labelled, plain, leading, misplaced, sparse, dated, described = np.zeros((7, table.size), dtype=bool)
    for column in table.of_kind(Kind.TEXT, Kind.NUMBER, Kind.DATE):
        cells = table.text(column)
        filled, label = is_filled(cells), _labels(cells)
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
        if column != amounts and np.count_nonzero(filled) * 2 >= table.size:
            sparse |= ~filled
    return _Signs(labelled, plain, leading, misplaced, sparse, dated, described)


def _sums_of_others(values: Floats, signs: _Signs, known: Mask) -> Mask:
    """The suspect rows whose amount is the sum of all the others, or of those since the last total."""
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
    """Allows for amounts that were rounded one by one after they were summed."""
    return bool(value and abs(value - total) <= min(np.sqrt(count), 1e-3 * abs(value)) + 1e-9 * abs(value))
