"""Several files or worksheets of one kind, read as one table whose rows remember where they came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.settings.files import FileFormat
from riskpipe.sources.arrays import Chunked, Indices, Mask, compute, or_empty
from riskpipe.sources.cells import DAY, Kind
from riskpipe.sources.grid.formats import read_grid, worksheets
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.layout import Draft, heading_key
from riskpipe.sources.locations import each_file, files_note
from riskpipe.sources.table.last_line import check_last_line
from riskpipe.sources.table.opening import headed_rows, open_table
from riskpipe.sources.table.saved import add_constants, check_headings, replace_values
from riskpipe.sources.table.table import Column, Table, column_kind
from riskpipe.sources.vocabulary import Terms
from riskpipe.wording import counted, listed, option, quote


@dataclass(frozen=True, eq=False)
class Part:
    """One file of a stack or, if it has several, one `sheet` of it."""

    table: Table
    sheet: str | None

    def __str__(self) -> str:
        return self.table.name if self.sheet is None else f"{self.table.name}, worksheet {quote(self.sheet)}"


@dataclass
class Stack(Table):
    """The rows of its `parts`, one below the other. A column that a part lacks is empty there."""

    parts: Sequence[Part] = ()

    @property
    def part_numbers(self) -> Indices:
        """For each row, the place of its part among `parts`."""
        ends = np.cumsum([part.table.size for part in self.parts])
        return np.searchsorted(ends, self.rows, side="right")

    def error(self, cause: str, place: int | None = None) -> InputError:
        if place is None:
            return super().error(cause)
        part = self.parts[self.part_numbers[place]]
        return InputError(f"{part}, {part.table.grid.row_word} {self.lines[place]}: {cause}")

    def where(self, chosen: Mask) -> str:
        numbers = self.part_numbers
        first = numbers[np.argmax(chosen)]
        here = f"{super().where(chosen & (numbers == first))} of {self.parts[first]}"
        elsewhere = np.count_nonzero(chosen & (numbers != first))
        return f"{here}, and {elsewhere:,} elsewhere" if elsewhere else here

    def require_everywhere(self, column: Column) -> None:
        """Refuse a part that lacks this column, whose rows would otherwise pass for blank."""
        if column.heading in self.layout.constants:
            return
        for part in self.parts:
            if _identity(column) not in {identity for identity, _ in _columns_of(part)}:
                raise InputError(f"{part} lacks {column}, which the others have; give all the same headings")


def open_stack(draft: Draft[Any], known: Terms) -> Table:
    """Return the table of one file or query, or else the `Stack` of a list, folder, pattern or workbook."""
    source: FileFormat = draft.layout
    files = each_file(source)
    sheets = [worksheets(file) for file in files]
    if files == [source] and len(sheets[0]) < 2:
        return open_table(draft, known)
    parts = [
        part for file, names in zip(files, sheets, strict=True) for part in _parts_of(file, names, known)
    ]
    draft.encoding = max(part.table.draft.encoding or "" for part in parts)
    return stacked(draft, parts)


def stacked(draft: Draft[Any], parts: Sequence[Part]) -> Stack:
    """Return the parts as one table, with the layout's headings checked and its replacements made."""
    by_part = [dict(_columns_of(part)) for part in parts]
    columns = list({identity: column for own in by_part for identity, column in own.items()}.items())
    grid = _joined_grid(parts, [[own.get(identity) for own in by_part] for identity, _ in columns])
    notes = [
        replace(note, subject=draft.layout.name, message=f"{part}: {note.message}")
        for part in parts
        for note in part.table.notes
        if note.severity != "info" or part is parts[-1]
    ]
    notes += files_note(
        draft.layout, list({part.table.layout.file: part.table.layout for part in parts}.values())
    )
    short = np.concatenate([np.isin(part.table.rows, part.table.short) for part in parts])
    table = Stack(draft, grid, [], np.arange(short.size), grid.description, notes, np.flatnonzero(short))
    table.parts = parts
    table.columns = [
        replace(column, index=index, kind=column_kind(grid.columns[index], table.missing))
        for index, (_, column) in enumerate(columns)
    ]
    check_headings(table)
    replace_values(table)
    add_constants(table)
    return table


def each_part(table: Table) -> Iterator[Table]:
    """Yield the rows of each file apart, for what concerns one file alone, such as its totals."""
    if not isinstance(table, Stack):
        yield table
        return
    numbers = table.part_numbers
    for number in np.unique(numbers):
        yield replace(table, rows=table.rows[numbers == number])


def _parts_of(file: Any, sheets: list[str], known: Terms) -> list[Part]:
    """Return a file as one part, or as one for each worksheet. Several worksheets must be alike."""
    if len(sheets) < 2:
        return [Part(_open_part(file, known), None)]
    several = f"{file.name} has the worksheets {listed(map(quote, sheets), limit=20)}"
    refusal = InputError(f"{several}; choose one with {option('sheet')}")
    try:
        parts = [Part(_open_part(file.model_copy(update={"sheet": name}), known), name) for name in sheets]
    except InputError:
        raise refusal from None
    if len({frozenset(dict(_columns_of(part))) for part in parts}) > 1:
        raise refusal
    return parts


def _open_part(layout: Any, known: Terms) -> Table:
    draft = Draft(layout)
    table = headed_rows(draft, *read_grid(draft), known, dated=False)
    check_last_line(table, is_series=False)
    return table


def _identity(column: Column) -> str:
    """Return what makes a column the same in each file. `Paid at 31/12/2023` differs only in its date."""
    return heading_key(DAY.sub("", column.full_name))


def _columns_of(part: Part) -> Iterator[tuple[str, Column]]:
    """Yield each column with its identity. Those that share one are told apart by their order."""
    seen: list[str] = []
    for column in part.table.columns:
        identity = _identity(column)
        yield identity + "'" * seen.count(identity), column
        seen.append(identity)


def _joined_grid(parts: Sequence[Part], columns: Sequence[Sequence[Column | None]]) -> Grid:
    """Return the parts' rows of data as one grid. `columns` has, for each of its columns, each part's."""
    tables = [part.table for part in parts]
    texts, stored = [], {}
    for index, own in enumerate(columns):
        pairs = list(zip(tables, own, strict=True))
        texts.append(_joined([_text(table, column) for table, column in pairs], pa.string()))
        numbers = [_stored(table, column) for table, column in pairs]
        if any(cells.null_count < len(cells) for cells in numbers):
            stored[index] = _joined([compute.fill_null(cells, np.nan) for cells in numbers], pa.float64())
    noun = "worksheet" if all(part.sheet for part in parts) else "file"
    return Grid(
        texts,
        np.concatenate([table.lines for table in tables]),
        f"{counted(len(parts), noun)} ({listed((part.sheet or part for part in parts), limit=4)})",
        tables[0].grid.row_word,
        stored=stored,
        serial_offset=tables[-1].grid.serial_offset,
        bare_commas=all(table.grid.bare_commas for table in tables),
    )


def _text(table: Table, column: Column | None) -> Chunked:
    return table.text(column) if column else or_empty(pa.chunked_array([pa.nulls(table.size, pa.string())]))


def _stored(table: Table, column: Column | None) -> Chunked:
    """Return the cells that the file holds as numbers, which need no decimal mark to be read."""
    if column and column.index in table.grid.stored:
        return table.in_rows(table.grid.stored[column.index])
    if column and column.kind == Kind.NUMBER and table.grid.columns[column.index].type != pa.string():
        return table.in_rows(table.grid.columns[column.index]).cast(pa.float64(), safe=False)
    return pa.chunked_array([pa.nulls(table.size, pa.float64())])


def _joined(pieces: Sequence[Chunked], kind: Any) -> Chunked:
    joined: Chunked = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], kind)
    return joined


def files_of(table: Table) -> list[tuple[str, Table]]:
    """Return the name of each file or worksheet, and its table as it was opened. Names may recur."""
    if isinstance(table, Stack):
        return [(str(part), part.table) for part in table.parts]
    return [(table.name, table)]
