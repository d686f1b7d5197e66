"""A file's rows of data under their headings. It keeps the notes on how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.errors import InputError
from riskpipe.notes import Note, Severity
from riskpipe.settings.files import FileFormat
from riskpipe.sources.arrays import Chunk, Chunked, Indices, Mask, is_among, matches, or_empty, without
from riskpipe.sources.cells import MARK_NAMES, Kind, missing_values, possible_marks
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.vocabulary import Terms, fold, key
from riskpipe.wording import counted, listed, option, ordinal, quote


@dataclass(frozen=True)
class Column:
    """`group` is the column's entry in a second row of headings, such as its ticker."""

    index: int
    heading: str
    group: str
    kind: Kind

    @property
    def name(self) -> str:
        return self.heading or f"{ordinal(self.index + 1)} column"

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()

    def __str__(self) -> str:
        return quote(self.full_name) if self.heading else f"the {self.name}"


@dataclass
class Table:
    """`rows` are the grid's rows of data, and `short` those among them that lack their last fields."""

    settings: FileFormat
    grid: Grid
    columns: Sequence[Column]
    rows: Indices
    description: str
    notes: list[Note]
    short: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    marks: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.settings.file.name

    @property
    def size(self) -> int:
        return self.rows.size

    @property
    def lines(self) -> Indices:
        return self.grid.lines[self.rows]

    @property
    def ends_open(self) -> bool:
        """Whether the last row of data ends the file without a line end, and so may have been cut short."""
        return self.grid.ends_open and int(self.rows[-1]) == self.grid.lines.size - 1

    @cached_property
    def missing(self) -> Chunk:
        return missing_values(self.settings.missing)

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def headed(self, terms: Terms, *kinds: Kind) -> list[Column]:
        """The columns, of these kinds or of any, whose whole heading is one of the terms."""
        return [column for column in self.of_kind(*(kinds or Kind)) if key(column.heading) in terms]

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = "" if place is None else f", {self.grid.row_word} {self.lines[place]}"
        return InputError(f"{self.name}{where}: {cause}")

    def bad_cell(self, column: Column, place: int, cause: str) -> InputError:
        return self.error(f"{quote(self.text(column)[place].as_py())} in {column} {cause}", place)

    def refuse(self, bad: Mask, cause: str, column: Column | None = None) -> None:
        """Raises an error for the first bad row, if there is one. With a column, it quotes the cell."""
        if bad.any():
            place = int(np.argmax(bad))
            raise self.bad_cell(column, place, cause) if column else self.error(cause, place)

    def only(self, what: str, candidates: Sequence[Column], setting: str) -> Column:
        if len(candidates) != 1:
            raise self.undecided(what, candidates, setting)
        return candidates[0]

    def undecided(self, what: str, candidates: Sequence[Column], setting: str) -> InputError:
        """The error for a column that none of the candidates, or more than one, could be."""
        if candidates:
            found = f"{what} may be in {listed(candidates, limit=12)}"
        else:
            found = f"cannot find {what} among {listed(self.columns, limit=12)}"
        return self.error(f"{found}; name the column with {option(setting)}")

    def note(self, code: str, severity: Severity, message: str, *, material: bool = False) -> None:
        """Adds a note, unless there is one of this code: a wide file would repeat it for every column."""
        if all(note.code != code for note in self.notes):
            self.notes.append(Note(code, severity, self.name, message, material))

    def where(self, chosen: Mask) -> str:
        lines = self.lines[chosen]
        return f"{self.grid.row_word}{'s' * (lines.size > 1)} {listed(lines, limit=4)}"

    def skip(self, chosen: Mask, code: str, severity: Severity, why: str) -> None:
        if count := int(np.count_nonzero(chosen)):
            self.note(code, severity, f"Skipped {counted(count, 'row')} {why} ({self.where(chosen)}).")
            self.rows = self.rows[~chosen]
        if not self.size:
            raise self.error(f"there are no rows of data, only rows {why}")

    def all_notes(self, *facts: str) -> tuple[Note, ...]:
        """The notes, led by one that says how the file was read."""
        if self.short.size and (short := np.isin(self.rows, self.short)).any():
            message = f"Fields are lacking on {self.where(short)}, and were taken to be the last ones."
            self.note("short_rows", "warning", f"{message} Check that the file is not cut short.")
        marks = [f"decimal {MARK_NAMES[mark]}" for mark in sorted(self.marks)]
        message = f"{self.name} was read as {self.description}: {'; '.join([*facts, *marks])}."
        return (Note("file_read", "info", self.name, message), *self.notes)

    def matching(self, wanted: str) -> list[Column]:
        """The columns with this heading, matched as strictly as finds any, or with this number."""
        for reduce in (str.strip, fold, key):
            target = reduce(wanted.strip())
            found = [each for each in self.columns if target in map(reduce, (each.name, each.full_name))]
            if found and target:
                return found
        return [column for column in self.columns if str(column.index + 1) == wanted.strip()]

    def named(self, setting: str) -> Column | None:
        """The column that a setting such as `date_column` names, if it is set."""
        if (wanted := getattr(self.settings, setting)) is None:
            return None
        found = self.matching(wanted)
        if len(found) > 1:
            numbers = listed(column.index + 1 for column in found)
            cause = f"{quote(wanted)} heads the columns {numbers}"
            raise self.error(f"{cause}; give {option(setting)} as a number")
        if not found:
            known = listed(self.columns, limit=20)
            raise self.error(f"{option(setting)} names {quote(wanted)}, but the columns are {known}")
        return found[0]

    def declines(self, setting: str) -> bool:
        """Whether the setting says that no column is to be used."""
        return str(getattr(self.settings, setting)) == "none" and not self.matching("none")

    def in_rows(self, cells: Chunked) -> Chunked:
        first, last = int(self.rows[0]), int(self.rows[-1])
        return cells[first : last + 1] if last - first + 1 == self.size else cells.take(self.rows)

    def text(self, column: Column) -> Chunked:
        cells = self.in_rows(self.grid.columns[column.index])
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        return cells if cells.type == pa.string() else or_empty(cells.cast(pa.string()))

    def labels(self, column: Column) -> Chunked:
        """The column as names, null where empty. `NA` is a name: a bank's ticker, or North America."""
        return without(self.text(column), pa.array([""]))

    def matches(self, column: Column, pattern: str) -> Mask:
        return matches(self.text(column), pattern)

    def present(self, column: Column) -> Mask:
        return ~is_among(self.text(column), self.missing)

    @cached_property
    def evident_marks(self) -> set[str]:
        """The decimal marks that some written number, such as 8,73M or 1,024.5, leaves no doubt about."""
        written = [
            self.text(column)
            for column in self.of_kind(Kind.NUMBER)
            if column.index not in self.grid.stored and self.grid.columns[column.index].type == pa.string()
        ]
        share = max(200_000 // max(len(written), 1), 1)
        chunks = [chunk for cells in written for chunk in cells[:share].chunks]
        point, comma = possible_marks(pa.chunked_array(chunks, pa.string()))
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
