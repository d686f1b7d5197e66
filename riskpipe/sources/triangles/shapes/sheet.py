"""A file's cells as they lie on the page, for layouts that are more than one table."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

import numpy as np
import pyarrow as pa

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.sources.arrays import Indices, Mask, or_empty, strings
from riskpipe.sources.cells import Kind, kinds
from riskpipe.sources.columns.numbers import Numbers, read_numbers
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.layout import Draft
from riskpipe.sources.table.margins import is_labelled_remark
from riskpipe.sources.table.saved import replace_values
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.triangles.parts import error_at, place_name


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table with no columns or rows yet, whose grid is all text.

    `names` are its worksheet's and its file's, where several are read. `skipped` gathers the rows that hold
    no origin's amounts.
    """

    table: Table
    names: tuple[str, ...]
    skipped: list[str] = field(default_factory=list)

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @cached_property
    def cells(self) -> list[tuple[str, ...]]:
        columns = map(strings, self.grid.columns)
        return [tuple(" ".join(cell.split()) for cell in row) for row in zip(*columns, strict=True)]

    @property
    def width(self) -> int:
        return len(self.grid.columns)

    @cached_property
    def kinds(self) -> Indices:
        flat = pa.array([cell for row in self.cells for cell in row], pa.string())
        return kinds(flat, self.table.missing).reshape(-1, self.width)

    @cached_property
    def is_number(self) -> Mask:
        return np.asarray(self.kinds == Kind.NUMBER)

    def place(self, row: int) -> str:
        return place_name(self.table, self.grid.lines[row], self.names)

    def error(self, row: int, cause: str) -> InputError:
        return error_at(self.table, self.place(row), cause)

    def title(self, row: int, reach: range) -> str:
        """Return the text above some columns, in a row without amounts. It may start further left."""
        if row < 0 or self.is_number[row].sum() > 1 or Kind.TEXT not in self.kinds[row]:
            return ""
        texts = {column: self.cells[row][column] for column in np.flatnonzero(self.kinds[row]).tolist()}
        own = [text for column, text in texts.items() if column in reach]
        return " ".join(own or [text for column, text in texts.items() if column < reach.start][-1:])

    @cached_property
    def margins(self) -> tuple[str, ...]:
        """The lone texts above its fuller rows, nearest first, those below them, and its name."""
        return *_lone_texts(self.cells)[::-1], *_lone_texts(self.cells[::-1]), self.grid.sheet

    def numbers(self, rows: Indices, columns: Indices) -> Numbers:
        """Return the values of these cells, under one decimal mark."""
        texts = [self.cells[row][column] for row, column in zip(rows, columns, strict=True)]
        stacked = replace(
            self.grid, columns=[pa.chunked_array([texts], pa.string())], lines=self.grid.lines[rows]
        )
        if self.grid.stored:
            stacked = replace(stacked, stored={0: pa.chunked_array([self._stored[rows, columns]])})
        layout = self.table.layout
        # Where commas separate the fields, one within a number can only group its thousands.
        is_grouped = self.grid.bare_commas and not any(re.search(r",(?!\d{3}(?!\d))", text) for text in texts)
        if is_grouped and not layout.decimal:
            layout = layout.model_copy(update={"decimal": "."})
        column = Column(0, "the triangle", "", Kind.NUMBER)
        table = replace(
            self.table, draft=Draft(layout), grid=stacked, columns=[column], rows=np.arange(len(texts))
        )
        return read_numbers(table, column, percent=True)

    @cached_property
    def _stored(self) -> Floats:
        """The numbers that a workbook holds, with NaN for its other cells."""
        values = np.full(self.kinds.shape, np.nan)
        for index, column in self.grid.stored.items():
            values[:, index] = np.asarray(column, dtype=float)
        return values


def open_sheet(table: Table, names: tuple[str, ...], most: int) -> Sheet:
    """Return the first `most` rows of the table's grid as a sheet, with the layout's `values` replaced."""
    grid = table.grid
    if most < grid.lines.size:
        grid = grid.only(np.arange(grid.lines.size) < most)
    if grid.headings is not None:
        columns = [
            pa.chunked_array([[heading], *or_empty(column.cast(pa.string())).chunks], pa.string())
            for heading, column in zip(grid.headings, grid.columns, strict=True)
        ]
        grid = Grid(columns, np.append(0, grid.lines), grid.description, grid.row_word, bare_commas=True)
    return Sheet(replace(table, grid=_with_values(table, grid) if table.layout.values else grid), names)


def _with_values(table: Table, grid: Grid) -> Grid:
    """Return the grid with the texts of the layout's `values` replaced. Any column may hold a triangle's."""
    replacements = {old: new for each in table.layout.values.values() for old, new in each.items()}
    columns = [Column(index, str(index + 1), "", Kind.TEXT) for index in range(len(grid.columns))]
    layout = table.layout.model_copy(update={"values": {each.heading: replacements for each in columns}})
    whole = Table(Draft(layout), grid, columns, np.arange(grid.lines.size), "", [])
    replace_values(whole)
    return whole.grid


def _lone_texts(rows: list[tuple[str, ...]]) -> tuple[str, ...]:
    lone = takewhile(lambda cells: sum(map(bool, cells)) < 2 or is_labelled_remark(cells), rows)
    return tuple(" ".join(filter(None, cells)) for cells in lone if any(cells))
