"""The rule on a last line that was cut short, as when a file is read while it is still being written."""

import re
from collections.abc import Sequence

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.table.header import row_cells
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import TOTAL, mentions
from riskpipe.wording import quote

_SUMMARY = re.compile(rf"\b{TOTAL}\b")
_FEWEST_OTHERS, _ENOUGH_ROWS = 4, 10
_RECENT = 60
_ROWS = 500_000  # enough to find a series' recent prices in a long file
_STANDARD_DEVIATIONS = 2


def check_last_line(table: Table, *, is_series: bool) -> None:
    """Hold back a last line that has no line end, and either too few fields or a truncated value.

    A series then ends a day earlier, which the report shows. Any other table lacks an unknown part of its
    rows, so the finding is material. There a few rows are weak evidence, and their last is kept.
    """
    if not table.ends_open or table.size < 2 or not (cause := _why_cut(table, is_series)):
        return
    where = table.where(np.arange(table.size) == table.size - 1)
    is_held_back = is_series or table.size >= _ENOUGH_ROWS
    note_cut(table, f"{'Held back' if is_held_back else 'Kept'} {where}", cause, material=not is_series)
    table.rows = table.rows[:-1] if is_held_back else table.rows


def note_cut(table: Table, done: str, cause: str, *, material: bool = True) -> None:
    """Warn of a last line that seems cut short. `done` says what became of it."""
    message = (
        f"{done}, which has no line end and {cause}: the file seems cut short. Run again when it is complete "
        "or, if the line is right, end it with a line break."
    )
    table.note("cut_short", "warning", message, material=material)


def cut_cause(texts: Sequence[str], *, lacks_fields: bool, is_cut: bool) -> str | None:
    """Return the phrase for what the last line lacks, if anything. `texts` are those of its last column."""
    if lacks_fields:
        return "has too few fields"
    return f"ends in {quote(texts[-1])}, where the row before has {quote(texts[-2])}" if is_cut else None


def _why_cut(table: Table, is_series: bool) -> str | None:
    """Return a phrase that says why the last line looks cut short, or None if it looks whole."""
    width = len(table.grid.columns)
    counts = [table.grid.fields.get(int(row), width) for row in table.rows[-_RECENT:]]
    if is_series:
        lacks_fields, texts = counts[-1] < counts[-2], _recent_cells(table, counts[-1] - 1)
        is_cut = _is_truncated_price(texts)
    elif mentions(" ".join(row_cells(table.grid, int(table.rows[-1]))), _SUMMARY):
        return None  # a total is seldom written like the rows
    else:
        lacks_fields = bool(np.mean(np.greater(counts[:-1], counts[-1])) > 0.9)
        texts = strings(table.in_rows(table.grid.columns[min(counts[-1], width) - 1])[-1000:])
        is_cut = is_truncated(texts[-1], texts[:-1])
    return cut_cause(texts, lacks_fields=lacks_fields, is_cut=is_cut)


def is_truncated(last: str, others: Sequence[str]) -> bool:
    """Return whether a cell lacks decimals, digits or letters that the others in its column have."""
    if len(others) < (_FEWEST_OTHERS if last else _ENOUGH_ROWS):
        return False
    if not re.search(r"\d", "".join(others)) and last:
        starts = sum(other.startswith(last) for other in others)
        return last not in others and starts >= 2 and len(set(others)) * 2 <= len(others)
    if not all(re.match(r"\D{0,4}\d", other) for other in others if other):
        return False
    if np.mean([_decimals(other) > _decimals(last) for other in others]) > 0.97 and (
        len(others) >= _ENOUGH_ROWS or len(set(map(_decimals, others))) == 1
    ):
        return True
    # One digit fewer than all others may be a coincidence in a short list.
    margin = 0 if len(others) >= 100 else 1
    return bool(np.mean([len(other) > len(last) + margin for other in others]) > 0.99)


def _decimals(text: str) -> int:
    """Return the length of what follows the last mark, with the mark. Three digits may be thousands."""
    found = re.search(r"[.,](?:\d{0,2}|\d{4,})$", text)
    return len(found[0]) if found else 0


def _recent_cells(table: Table, index: int) -> list[str]:
    """Return the column's recent cells, from the rows of the same series as the last row."""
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


def _is_truncated_price(texts: Sequence[str]) -> bool:
    """Return whether the last number is far from those before it, but would be near with more digits.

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
    last, previous = values[-1], values[-2]
    usual = np.diff(values[:-1]).std() if values.size > 5 else 0.02 * previous
    if mark in written[-1]:
        lows, steps = np.array([last]), np.array([10.0 ** -len(written[-1].rpartition(mark)[2])])
    else:
        steps = 10.0 ** np.arange(12)
        lows = last * steps
    nearest = np.abs(np.clip(previous, lows, lows + steps) - previous).min()
    gap = abs(last - previous)
    return bool(gap > _STANDARD_DEVIATIONS * usual and nearest < gap / 2)
