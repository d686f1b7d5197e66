"""From one file or query to a table of headings and rows of data, whatever its shape."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.sources.arrays import Chunk, Indices, is_filled, mask, matches, trailing
from riskpipe.sources.cells import LETTERS, Kind, kinds, missing_values, usual_kinds
from riskpipe.sources.grid.formats import read_grid
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.layout import Draft
from riskpipe.sources.table.header import Header, cell_kinds, find_header, row_cells
from riskpipe.sources.table.last_line import check_last_line
from riskpipe.sources.table.margins import is_labelled_remark
from riskpipe.sources.table.saved import add_constants, check_headings, replace_values
from riskpipe.sources.table.table import Column, Table, column_kind
from riskpipe.sources.vocabulary import Terms
from riskpipe.wording import counted, listed, option, quote

_SAMPLE, _FOOTER = 60, 20
_RULE = "^[-=_*`]{3}"


def open_table(draft: Draft[Any], known: Terms = frozenset(), *, dated: bool = False) -> Table:
    """Return the file's table, without its titles, empty rows, repeated headings and remarks.

    `known` are the words that usually head this kind of file's columns, which help to find the headings.
    `dated` says that every row of data has a date.
    """
    return find_table(draft, *read_grid(draft), known, dated=dated)


def find_table(
    draft: Draft[Any], grid: Grid, notes: list[Note], known: Terms, *, dated: bool = False
) -> Table:
    """Return the grid's table as its layout has it, after the checks that every shape shares."""
    table = headed_rows(draft, grid, notes, known, dated)
    check_headings(table)
    check_last_line(table, is_series=dated)
    replace_values(table)
    add_constants(table)
    return table


def headed_rows(draft: Draft[Any], grid: Grid, notes: list[Note], known: Terms, dated: bool) -> Table:
    """Find the grid's headings, and return the rows of data below them with notes on what was skipped."""
    layout = draft.layout
    name, missing = layout.name, missing_values(layout.missing)
    if grid.headings is not None:
        rows: Indices = np.arange(grid.lines.size)
        header = Header(grid.headings, [""] * len(grid.headings), None, 0, 0)
        return Table(draft, grid, _columns(grid, header, rows, missing), rows, grid.description, notes)

    filled = np.zeros(grid.lines.size, dtype=np.int16)
    for cells in grid.columns:
        filled += is_filled(cells)
    rows = np.arange(filled.size, dtype=np.int32)[filled > 0]
    if not rows.size:
        raise InputError(f"{name} is empty")
    if (line := layout.header_row) and line not in grid.lines[rows]:
        raise InputError(f"{name} has nothing on {grid.row_word} {line}; check {option('header_row')}")
    header = find_header(grid, rows, layout, known, dated)
    titles, body = rows[: rows.searchsorted(header.first)], rows[rows.searchsorted(header.end) :]
    if not body.size or (rows.size == 1 and cell_kinds(grid, rows, missing).max() <= Kind.TEXT):
        raise InputError(
            f"{name} has no rows of data; check that it is the right file, and {option('header_row')}"
        )
    where = "without headings"
    if header.row is not None:
        where = f"with the headings on {grid.row_word} {grid.lines[header.row]}"
        header = _shifted_past_row_names(grid, header, body, missing)
    columns = _columns(grid, header, body, missing)
    table = Table(draft, grid, columns, body, f"{grid.description}, {where}", notes)
    _note_header(table, header, titles, rows)
    if empty := int(np.count_nonzero(filled[body[0] : body[-1]] == 0)):
        table.note("empty_rows", "info", f"Skipped {counted(empty, 'empty row')}.")
    _skip_repeated_headings(table, header)
    _skip_remarks(table, filled)
    _check_fields(table, header)
    return table


def _sample_places(size: int) -> Indices:
    return np.unique(np.linspace(0, size - 1, min(size, _SAMPLE)).astype(np.int64))


def _columns(grid: Grid, header: Header, rows: Indices, missing: Chunk) -> list[Column]:
    """Return the columns that have a heading or a value, each with the usual kind of its cells."""
    usual = usual_kinds(cell_kinds(grid, rows[_sample_places(rows.size)], missing))
    for index in np.flatnonzero(usual == Kind.EMPTY).tolist():
        # A series that starts late, or a column with few entries, may have escaped the sample.
        usual[index] = column_kind(grid.columns[index][rows[0] :], missing)
    columns = map(Column, range(usual.size), header.headings, header.groups, map(Kind, usual))
    return [column for column in columns if column.heading or column.kind != Kind.EMPTY]


def _shifted_past_row_names(grid: Grid, header: Header, body: Indices, missing: Chunk) -> Header:
    """Return the header moved one column to the right, if the first column holds R's row names.

    R writes no heading above those, so that all the others stand one place too far left.
    """
    width = len(grid.columns)
    if grid.fields.get(header.row or 0) != width - 1 or not is_filled(grid.columns[-1][body[0] :]).any():
        return header
    names = grid.columns[0].take(body[:_SAMPLE])
    is_counter = names.to_pylist() == [str(number + 1) for number in range(len(names))]
    is_dates = (kinds(names, missing) == Kind.DATE).all()
    if is_counter or (is_dates and not re.search(r"(?i)dat|time|day|fecha", header.headings[0])):
        return replace(header, headings=["", *header.headings[:-1]], row=None)
    return header


def _row_text(grid: Grid, row: int) -> str:
    return quote(" ".join(filter(None, row_cells(grid, row))), length=90)


def _note_header(table: Table, header: Header, titles: Indices, rows: Indices) -> None:
    """Note the titles that were skipped, and the further rows that were taken as headings."""
    grid = table.grid
    if titles.size:
        # Titles are quoted because they often give the unit.
        texts = listed((_row_text(grid, row) for row in titles[:3]), limit=3)
        if titles.size > 3:
            texts += ", …"
        found = cell_kinds(grid, titles[-_SAMPLE:], table.missing)[:, [each.index for each in table.columns]]
        like_data = (found == [column.kind for column in table.columns]).all(axis=1).any()
        message = f"Skipped {counted(titles.size, grid.row_word)} above the table: {texts}."
        if like_data and table.layout.header_row is None and not table.layout.headings:
            message += f" Some look like data: check {option('header_row')}."
            table.note("title_rows", "warning", message)
        else:
            table.note("title_rows", "info", message)
    further = rows[(rows > (header.row if header.row is not None else header.end)) & (rows < header.end)]
    if further.size and not any(header.groups):
        texts = listed((_row_text(grid, row) for row in further), limit=2)
        table.note("heading_rows", "info", f"Taken as part of the headings: {texts}.")


def _skip_repeated_headings(table: Table, header: Header) -> None:
    values = [column for column in table.columns if column.kind >= Kind.NUMBER and column.heading]
    if values and header.row is not None:
        repeated = np.ones(table.size, dtype=bool)
        for column in values:
            if repeated.any():
                repeated &= mask(pc.equal(table.text(column), table.grid.columns[column.index][header.row]))
        table.skip(repeated, "repeated_headings", "info", "repeating the headings")


def _skip_remarks(table: Table, filled: Indices) -> None:
    """Skip lines of prose: comments, section titles and footnotes."""
    grid, rows = table.grid, table.rows
    is_irregular = np.isin(rows, list(grid.fields))
    is_apart = (filled[rows] == 1) | is_irregular
    is_apart[-_FOOTER:] |= [is_labelled_remark(row_cells(grid, row)) for row in rows[-_FOOTER:]]
    places = np.flatnonzero(is_apart)
    if len(grid.columns) == 1:
        places = places[-_FOOTER:]
    if not places.size:
        return
    has_value, is_prose, is_name, is_comment = np.zeros((4, places.size), dtype=bool)
    for column in table.columns:
        cells = grid.columns[column.index].take(rows[places])
        if not is_filled(cells).any():
            continue
        found = kinds(cells, table.missing)
        if column.kind >= Kind.NUMBER:
            has_value |= found == column.kind
            is_prose |= (found == Kind.TEXT) & matches(cells, f"[{LETTERS}]{{3}}|{_RULE}")
        else:
            is_name |= (found == Kind.TEXT) & matches(cells, f"[{LETTERS}].* |{_RULE}")
        if column.index == 0:
            is_comment = (found == Kind.TEXT) & matches(cells, f"^(?:#|//)(?: |[{LETTERS}]{{3}})")
    is_remark = np.zeros(rows.size, dtype=bool)
    is_remark[places] = ((is_prose | is_name | is_comment) & ~has_value) | (is_comment & is_irregular[places])
    is_footer = trailing(is_remark)
    if len(grid.columns) == 1:  # here a word among the numbers is a bad value
        is_remark = is_footer
    if is_remark.any():
        # A name amid the rows may be a section's title, or a row that has lost its values.
        may_be_data = (is_name & ~is_comment & (is_remark & ~is_footer)[places]).any()
        why = f"of text without data, such as {_row_text(grid, rows[np.argmax(is_remark)])}"
        table.skip(is_remark, "remark_rows", "warning" if may_be_data else "info", why)


def _check_fields(table: Table, header: Header) -> None:
    """Refuse a row with more fields than there are headings, and record the rows that have fewer."""
    grid, width = table.grid, len(table.grid.columns)
    if not grid.fields:
        return
    counts = np.full(grid.lines.size, width)
    counts[list(grid.fields)] = list(grid.fields.values())
    allowed = width if header.row is None else min(int(counts[header.row]), width)
    counts = counts[table.rows]
    surplus = counts > width
    for column in table.columns:
        if column.index >= allowed and not column.heading:
            surplus |= is_filled(table.text(column))
    if surplus.any():
        place = int(np.argmax(surplus))
        raise table.error(
            f"there are {counts[place]} fields where {allowed} are expected; put quotation marks around any "
            f"value that holds the separator, or give {option('separator')} or {option('header_row')}",
            place,
        )
    short = counts < allowed
    if grid.separator == " ":
        # With no row to show the separator, titles above bare headings are split at their spaces.
        last = " ".join(row_cells(grid, table.rows[-1]))
        if short.any() and re.search(r"\w[,;]\w", last) and not re.search(r"\b\d+\b", last):
            raise table.error("there are no rows of data below the headings; check that it is the right file")
        cause = "the fields do not line up with the headings; save the file with commas or tabs between them"
        table.refuse(short, cause)
    table.short = table.rows[short]
