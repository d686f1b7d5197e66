"""Finds the rows that sum up other rows. A total that passed for a claim would be the largest of all."""

import re
from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.cells import Kind, Mask, is_filled, matches
from riskpipe.sources.table import Column, Table
from riskpipe.sources.wording import quote

_TOTAL = (
    r"(?:(?:grand|sub|sous|running|overall)[- ]?)?(?:totals?|totale|totali|totaal|totaux|totales|totalt|sum|summe"
    r"|summa|suma|somme|soma|somma|gesamt\pL*|insgesamt|zwischensumme|endsumme|ergebnis|razem|ogółem|celkem"
    r"|yhteensä|i alt|toplam|итого|всего|合计|合計)"
)
_STATISTIC = (
    r"(?:average|avg|mean|median|max|maximum|min|minimum|count|number of|no\. of|records|rows|all"
    r"|mittelwert|durchschnitt|anzahl|moyenne|promedio|média|media)"
)
_PLAIN_LABEL = rf"(?i)^[^\pL]*{_TOTAL}(?: (?:général|general|geral|generale))?[^\pL]*$"
_ANY_LABEL = rf"(?i)^[^\pL]*(?:{_TOTAL}|{_STATISTIC})(?:$|[^\pL])|[ -]{_TOTAL}[^\pL]*$|\pL:$"
_UNLABELLED_ROWS = 5  # fewer rows than this can add up to another by chance


@dataclass(frozen=True)
class _Signs:
    """By row: it has a label like Total, or one that may be; it lacks what other rows have; it has a date."""

    plain: Mask
    labelled: Mask
    misplaced: Mask
    sparse: Mask
    dated: Mask
    described: Mask


def skip_totals(table: Table, column: Column) -> None:
    """Skips totals, subtotals and the like, judged by their labels, their gaps and the sums of `column`.

    No one sign is enough: "Total loss" describes a claim, and TOTAL has been a ticker.
    """
    signs = _signs(table, column)
    certain = signs.misplaced | (signs.labelled & signs.sparse & ~signs.dated & ~signs.described)
    if not certain.all():
        certain |= _by_sum(table, column, signs, certain)
    undated = ~signs.dated
    certain[-1] |= signs.plain[-1] and undated[-1] and not signs.described[-1] and _is_titled(table)
    if (doubtful := signs.plain & undated & ~certain & ~signs.described).any():
        message = f"Kept {table.where(doubtful)}: labelled like a total, but not the sum of the rows above."
        table.note("possible_total", "warning", f"{message} Delete any that is one.")
    table.skip(certain, "total_rows", "info", "with a total or other summary")


def _is_titled(table: Table) -> bool:
    """Whether the last row's label is a word, such as Total, and not a code in capitals among other codes."""
    for column in table.of_kind(Kind.TEXT):
        cells = table.text(column)
        if matches(cells[-1:], _PLAIN_LABEL)[0]:
            return int(matches(cells, _PLAIN_LABEL).sum()) == 1 and not re.search(
                "(?i)ticker|symbol", column.heading
            )
    return False


def _signs(table: Table, amounts: Column) -> _Signs:
    plain, labelled, misplaced, sparse, dated, described = (
        np.zeros(table.size, dtype=bool) for _ in range(6)
    )
    for column in table.of_kind(Kind.TEXT, Kind.NUMBER, Kind.DATE):
        cells = table.text(column)
        filled = is_filled(cells)
        label = np.zeros(table.size, dtype=bool)
        coded = cells.combine_chunks().dictionary_encode() if column.kind != Kind.NUMBER else None
        if coded is not None:
            label = matches(coded.dictionary, _ANY_LABEL)[np.asarray(coded.indices)]
        elif (places := np.flatnonzero(matches(cells, r"[^ -9]"))).size:
            label[places] = matches(cells.take(places), _ANY_LABEL)
        if label.any():
            plain[label] |= matches(cells.filter(label), _PLAIN_LABEL)
            labelled |= label
        if column.kind == Kind.TEXT:
            described |= filled & ~label
        else:
            misplaced |= label & (column.kind == Kind.DATE or column == amounts or column.index == 0)
        if column.kind == Kind.DATE:
            dated |= filled & ~label
        if column != amounts and np.count_nonzero(filled) * 2 > table.size:
            sparse |= ~filled
    return _Signs(plain, labelled, misplaced & ~dated, sparse, dated, described)


def _by_sum(table: Table, column: Column, signs: _Signs, known: Mask) -> Mask:
    """The suspect rows whose amount is the sum of all the others, or of those since the last total."""
    rows = table.rows
    table.rows = rows[~known]
    try:
        values = np.zeros(rows.size)
        values[~known] = np.nan_to_num(table.numbers(column, percent=True, currencies=True).values)
    finally:
        table.rows = rows
    is_bare = signs.sparse & ~signs.dated & ~signs.described
    suspects = (signs.labelled & (signs.plain | signs.sparse | ~signs.dated)) | is_bare
    found = np.zeros(rows.size, dtype=bool)
    sums, counts = np.append(0, values.cumsum()), np.append(0, (values != 0).cumsum())
    start, removed = 0, 0.0
    for place in np.flatnonzero(suspects | known).tolist():
        value, fewest = values[place], 1 if signs.plain[place] and signs.sparse[place] else 2
        spans = [
            (sums[place] - sums[start], counts[place] - counts[start]),
            (sums[place] - removed, counts[place]),
            (sums[-1] - value if place == 0 else np.nan, counts[-1] - 1),
        ]
        if known[place] or any(count >= fewest and _adds_up(value, total, count) for total, count in spans):
            found[place], start, removed = True, place + 1, removed + value
    if not found[-1] and _last_adds_up(values[~found]):
        if signs.dated[-1] or signs.described[-1]:
            message = (
                f"The last amount, {quote(table.text(column)[-1].as_py())}, is the sum of all the others."
            )
            table.note("last_row_adds_up", "warning", f"{message} It was kept: delete it if it is a total.")
        else:
            found[-1] = True
    return found


def _last_adds_up(values: Floats) -> bool:
    count = np.count_nonzero(values[:-1])
    doubles = values.size > 2 and values[-1] == 2 * values[-2]
    return bool(count >= _UNLABELLED_ROWS and not doubles and _adds_up(values[-1], values[:-1].sum(), count))


def _adds_up(value: float, total: float, count: int) -> bool:
    """Allows for amounts that were rounded one by one after they were summed."""
    return bool(value and abs(value - total) <= min(np.sqrt(count), 1e-3 * abs(value)) + 1e-9 * abs(value))
