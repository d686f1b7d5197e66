"""Tells a source's format by its content, and has it split into cells."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.settings.files import FileFormat
from riskpipe.sources.arrays import matches
from riskpipe.sources.file_bytes import GZIP, PARQUET, XLS, ZIP, decoded, unpacked
from riskpipe.sources.grid.delimited import split
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.grid.parquet import read_parquet
from riskpipe.sources.layout import Draft, Layout
from riskpipe.wording import counted, listed, option

_SPREADSHEET_ROWS = (65_536, 1_048_576)


def worksheets(settings: FileFormat) -> list[str]:
    """Return the worksheets that hold a table, if the file is a workbook and the settings name none."""
    file = settings.file
    if settings.sheet is not None or not isinstance(file, Path) or not file.is_file():
        return []
    with suppress(OSError), file.open("rb") as stream:
        if not stream.read(len(ZIP)).startswith((ZIP, XLS, GZIP)):  # spares reading a long text twice
            return []
    if not (data := unpacked(file)).startswith((ZIP, XLS)):
        return []
    from riskpipe.sources.grid.workbook import table_titles

    return table_titles(data, file.name)


def read_grid(draft: Draft[Any], *, ragged: bool = False) -> tuple[Grid, list[Note]]:
    """Return the cells of one file or query, without the rows that its layout skips, and notes on them.

    Text is as wide as most of its lines or, if it may be `ragged`, as its longest.
    """
    layout: Layout = draft.layout
    grid, draft.encoding = _cells(layout, ragged)
    draft.settle(separator=grid.separator)
    notes = []
    if draft.encoding == "cp1252" and not layout.encoding:
        message = (
            f"{layout.name} is not in Unicode, and was read as cp1252. If letters in names look wrong, give "
            f"{option('encoding')}."
        )
        notes.append(Note("encoding_assumed", "info", layout.name, message))
    if grid.headings is None and grid.lines[-1] in _SPREADSHEET_ROWS:
        message = (
            f"The file has exactly {grid.lines[-1]:,} lines, the most that a spreadsheet holds, so one has "
            "probably cut it. Export it again, straight to CSV or Parquet."
        )
        notes.append(Note("spreadsheet_limit", "warning", layout.name, message, material=True))
    return _without_skipped(grid, layout, notes) if layout.skip_rows else grid, notes


def _cells(layout: Layout, ragged: bool) -> tuple[Grid, str]:
    """Return the grid, and its encoding if it is text."""
    if not isinstance(layout.file, Path):
        from riskpipe.sources.grid.database import read_query

        return read_query(layout), ""
    name, data = layout.name, unpacked(layout.file)
    if data.startswith((ZIP, XLS)):
        from riskpipe.sources.grid.workbook import read_worksheet

        return read_worksheet(data, name, layout.sheet), ""
    if layout.sheet is not None:
        raise InputError(f"{name} is no workbook; leave out {option('sheet')}")
    if data.startswith(PARQUET) and b"\0" in data:
        return read_parquet(data, name), ""
    data, encoding = decoded(data, name, layout.encoding)
    return split(data, name, encoding, layout.separator, layout.decimal, ragged), encoding


def _without_skipped(grid: Grid, layout: Layout, notes: list[Note]) -> Grid:
    """Return the grid without the rows that match the layout's `skip_rows`, and add a note on them."""
    pattern = "|".join(f"(?:{each})" for each in layout.skip_rows)
    skipped = np.any([matches(column.cast(pa.string()), pattern) for column in grid.columns], axis=0)
    if skipped.all():
        raise InputError(f"{layout.name}: the layout's `skip_rows` leave no row; narrow them")
    if count := int(skipped.sum()):
        where = f"{grid.row_word} {listed(grid.lines[skipped], limit=4)}"
        message = f"Skipped {counted(count, 'row')} by the layout's `skip_rows` ({where})."
        notes.append(Note("skipped_by_layout", "info", layout.name, message))
    return grid.only(~skipped)
