"""Holds back the last line of a price file that was read while it was still being written."""

import re
from collections.abc import Sequence

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.table.table import Table
from riskpipe.wording import quote

_RECENT = 60
_ROWS = 500_000  # enough to find a series' recent prices in a long file
_STANDARD_MOVES = 2


def hold_back_if_cut(table: Table) -> None:
    """Skips a last line that has no line end, and either too few fields or the stump of a number."""
    if not table.ends_open or table.size < 2:
        return
    last, before = (table.grid.fields.get(int(row), len(table.grid.columns)) for row in table.rows[[-1, -2]])
    if last < before:
        cause = "has too few fields"
    elif _is_stump(texts := _last_field(table, last - 1)):
        cause = f"ends in {quote(texts[-1])}, where the row before has {quote(texts[-2])}"
    else:
        return
    is_last = np.arange(table.size) == table.size - 1
    table.note(
        "cut_short",
        "warning",
        f"Held back {table.where(is_last)}, which has no line end and {cause}: the file seems cut short. "
        "Run again when it is complete or, if the line is right, end it with a line break.",
    )
    table.rows = table.rows[:-1]


def _last_field(table: Table, index: int) -> list[str]:
    """The recent cells of the column, in the rows of the same series as the last."""
    cells = table.in_rows(table.grid.columns[index])[-_ROWS:]
    for column in table.of_kind(Kind.TEXT):
        names = table.text(column)[-_ROWS:]
        same = np.asarray(names) == names[-1].as_py()
        if column.index != index and same.sum() > 1:
            cells = cells.filter(same)
            break
    return [cell for cell in strings(cells[-_RECENT:-1]) if _digits(cell)] + strings(cells[-1:])


def _digits(text: str) -> re.Match[str] | None:
    return re.fullmatch(r"\D{0,4}(\d[\d.,' ]*)", text)


def _is_stump(texts: Sequence[str]) -> bool:
    """Whether the last number is far from those before it, and would be near them with more digits.

    A real crash is written out in full, so no further digits could explain it.
    """
    written = [found[1] for text in texts if (found := _digits(text))]
    if len(written) < 2 or not _digits(texts[-1]) or len(written[-1]) >= max(map(len, written[-6:-1])):
        return False
    marks = re.findall("[.,]", max(written, key=len))
    mark = marks[-1] if marks else "."
    try:
        values: Floats = np.array(
            [re.sub(rf"[^\d{mark}]", "", text).replace(",", ".") for text in written], float
        )
    except ValueError:  # the marks group thousands
        values = np.array([re.sub(r"\D", "", text) for text in written], float)
    stump, previous = values[-1], values[-2]
    usual = np.diff(values[:-1]).std() if values.size > 5 else 0.02 * previous
    if mark in written[-1]:
        lows, steps = np.array([stump]), np.array([10.0 ** -len(written[-1].rpartition(mark)[2])])
    else:
        steps = 10.0 ** np.arange(12)
        lows = stump * steps
    nearest = np.abs(np.clip(previous, lows, lows + steps) - previous).min()
    gap = abs(stump - previous)
    return bool(gap > _STANDARD_MOVES * usual and nearest < gap / 2)
