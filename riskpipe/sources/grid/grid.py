"""A file's cells before anything is known of their meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from riskpipe.sources.arrays import Chunked, Indices, Mask


@dataclass(frozen=True)
class Grid:
    """Columns of equal length: trimmed text without nulls or, from Parquet, numbers.

    `lines` numbers the rows as the user sees them, and `description` says what kind of file it is.
    `headings` is set where the format declares them. `stored` has, by column, the cells that a workbook
    holds as numbers. `fields` has, by row, the number of fields of each line that has too few or too many.
    `bare_commas` means that commas separate unquoted numbers, as no decimal-comma program would write them.
    `ends_open` means that the last line of text has no line end. Only text has a `separator`, and only a
    workbook the name of a `sheet`. `serial_offset` is added to a date that is a bare number: some workbooks
    count days from 1904.
    """

    columns: Sequence[Chunked]
    lines: Indices
    description: str
    row_word: str = "line"
    headings: Sequence[str] | None = None
    stored: Mapping[int, Chunked] = field(default_factory=dict)
    fields: Mapping[int, int] = field(default_factory=dict)
    bare_commas: bool = False
    ends_open: bool = False
    separator: str | None = None
    serial_offset: int = 0
    sheet: str = ""

    def only(self, kept: Mask) -> "Grid":
        """Return the grid of these rows. They keep the numbers that the user sees."""
        places = np.cumsum(kept) - 1
        return replace(
            self,
            columns=[column.filter(kept) for column in self.columns],
            lines=self.lines[kept],
            stored={index: cells.filter(kept) for index, cells in self.stored.items()},
            fields={int(places[row]): count for row, count in self.fields.items() if kept[row]},
            ends_open=self.ends_open and bool(kept[-1]),
        )
