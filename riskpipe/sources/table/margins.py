"""What stands above and below the rows of a table: its titles and footnotes."""

import re
from collections.abc import Sequence
from itertools import compress

import pyarrow as pa

from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind, kinds
from riskpipe.sources.table.header import row_cells
from riskpipe.sources.table.table import Table

_TITLE_ROWS, _FOOTNOTES = 50, 12
_LONGEST = 300
_LABEL = re.compile(r"(?i).*:|notes?|sources?|\*+")


def lines_above(table: Table) -> list[list[str]]:
    """Return the cells of each line above the data: titles, headings and rows of units."""
    first = 0 if table.grid.headings else int(table.rows[0])
    return [row_cells(table.grid, row) for row in range(max(first - _TITLE_ROWS, 0), first)]


def titles(table: Table) -> list[str]:
    """Return the text of each line above the data, without the headings."""
    headings = {"", *(column.heading for column in table.columns)}
    lines = (" ".join(cell for cell in cells if cell not in headings) for cells in lines_above(table))
    return [line[:_LONGEST] for line in lines if line]


def lone_titles(table: Table) -> list[str]:
    """Return the titles that fill one cell. A line of several, as `Run by` and a name, describes no table."""
    filled = (list(filter(None, cells)) for cells in lines_above(table))
    return [cells[0] for cells in filled if len(cells) == 1]


def margins(table: Table) -> list[str]:
    """Return all the texts around the rows: the titles, the footnotes and the worksheet's name."""
    return list(filter(None, (*titles(table), *footnotes(table), table.grid.sheet)))


def footnotes(table: Table) -> list[str]:
    """Return the words on the first and the last lines below the data. A total's amounts are left out."""
    below = range(int(table.rows[-1]) + 1, table.grid.lines.size) if table.grid.headings is None else ()
    if not (rows := sorted({*below[:_FOOTNOTES], *below[-_FOOTNOTES:]})):
        return []
    lines = list(zip(*(strings(column.take(rows)) for column in table.grid.columns), strict=True))
    found = kinds(pa.array([cell for cells in lines for cell in cells], pa.string()), table.missing)
    are_words = (found == Kind.TEXT).reshape(len(rows), -1)
    texts = (" ".join(compress(*each))[:_LONGEST] for each in zip(lines, are_words, strict=True))
    return list(filter(None, texts))


def is_labelled_remark(cells: Sequence[str]) -> bool:
    """Return whether a row is a remark in two cells, such as `Note:` and its text."""
    filled = list(filter(None, cells))
    return len(filled) == 2 and bool(_LABEL.fullmatch(filled[0]))
