"""A file's rows of data under their headings. It turns columns into values, and keeps the notes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.errors import InputError
from riskpipe.notes import Note, Severity
from riskpipe.settings.files import FileFormat
from riskpipe.sources.cells import CellError, Indices, Kind, Mask, is_filled, mask, missing_values
from riskpipe.sources.dates import Dates, parse_dates
from riskpipe.sources.grid import Grid
from riskpipe.sources.numbers import MARK_NAMES, Numbers, evident_marks, likely_mark, parse_numbers
from riskpipe.sources.vocabulary import fold, key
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

    @cached_property
    def missing(self) -> pa.Array:
        return missing_values(self.settings.missing)

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = "" if place is None else f", {self.grid.row_word} {self.lines[place]}"
        return InputError(f"{self.name}{where}: {cause}")

    def bad_cell(self, column: Column, place: int, cause: str) -> InputError:
        return self.error(f"{quote(self.text(column)[place].as_py())} in {column} {cause}", place)

    def undecided(self, what: str, candidates: Sequence[Column], setting: str) -> InputError:
        """The error for a column that none of the candidates, or more than one, could be."""
        if candidates:
            found = f"{what} may be in {listed(candidates, limit=12)}"
        else:
            found = f"cannot find {what} among {listed(self.columns, limit=12)}"
        return self.error(f"{found}; name the column with {option(setting)}")

    def note(self, code: str, severity: Severity, message: str) -> None:
        """Adds a note, unless there is one of this code: a wide file would repeat it for every column."""
        if all(note.code != code for note in self.notes):
            self.notes.append(Note(code, severity, self.name, message))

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
            found = [
                column for column in self.columns if target in map(reduce, (column.name, column.full_name))
            ]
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
            raise self.error(
                f"{quote(wanted)} heads the columns {numbers}; give {option(setting)} as a number"
            )
        if not found:
            known = listed(self.columns, limit=20)
            raise self.error(f"{option(setting)} names {quote(wanted)}, but the columns are {known}")
        return found[0]

    def declines(self, setting: str) -> bool:
        """Whether the setting says that no column is to be used."""
        return str(getattr(self.settings, setting)) == "none" and not self.matching("none")

    def _in_rows(self, cells: pa.ChunkedArray) -> pa.ChunkedArray:
        first, last = int(self.rows[0]), int(self.rows[-1])
        return cells[first : last + 1] if last - first + 1 == self.size else cells.take(self.rows)

    def text(self, column: Column) -> pa.ChunkedArray:
        cells = self._in_rows(self.grid.columns[column.index])
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        return cells if cells.type == pa.string() else cells.cast(pa.string()).fill_null("")

    def labels(self, column: Column) -> pa.ChunkedArray:
        """The column as names, null where empty. `NA` is a name: a bank's ticker, or North America."""
        cells = self.text(column)
        return pc.if_else(is_filled(cells), cells, None)

    def present(self, column: Column) -> Mask:
        return ~mask(pc.is_in(self.text(column), self.missing))

    def numbers(self, column: Column, *, percent: bool = False, currencies: bool = False) -> Numbers:
        """The column's values. Per cent signs, and several currencies, are refused unless allowed."""
        try:
            numbers = self._numbers(column)
        except CellError as error:
            raise self.bad_cell(column, error.index, error.cause) from None
        if not percent and numbers.percent.any():
            raise self.bad_cell(column, int(np.argmax(numbers.percent)), "is a percentage; check the column")
        if not currencies and len(numbers.currencies) > 1:
            raise self.error(f"{column} mixes {listed(numbers.currencies)}; convert it to one currency")
        self.marks.update(numbers.mark or "")
        return numbers

    def _numbers(self, column: Column) -> Numbers:
        cells = self._in_rows(self.grid.columns[column.index])
        if cells.type != pa.string():
            values = np.asarray(cells.cast(pa.float64(), safe=False))
            if np.isinf(values).any():
                raise CellError(int(np.argmax(np.isinf(values))), "is not a finite number; correct it")
            if self.settings.missing:
                values = np.where(self.present(column), values, np.nan)
            return Numbers(values, np.zeros(values.size, dtype=bool))
        if column.index not in self.grid.stored:
            return self._parse(column, cells)
        stored = np.where(self.present(column), self._in_rows(self.grid.stored[column.index]), np.nan)
        written = self._parse(column, pc.if_else(np.isnan(stored), cells, ""))
        values = np.where(np.isnan(stored), written.values, stored)
        return Numbers(values, mask(pc.ends_with(cells, "%")), written.mark, written.currencies)

    def _parse(self, column: Column, cells: pa.ChunkedArray) -> Numbers:
        def settle(doubtful: pa.ChunkedArray) -> str | None:
            if self._file_marks:
                return next(iter(self._file_marks)) if len(self._file_marks) == 1 else None
            if not (likely := likely_mark(doubtful, bare_commas=self.grid.bare_commas)):
                return None
            mark, reason = likely
            message = (
                f"The numbers in {column} were read with a decimal {MARK_NAMES[mark]}, because {reason}."
            )
            self.note("decimal_assumed", "warning", f"{message} If that is wrong, give {option('decimal')}.")
            return mark

        return parse_numbers(cells, self.missing, self.settings.decimal, settle)

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks that are evident in the columns of written numbers."""
        written = [
            self._in_rows(self.grid.columns[column.index])
            for column in self.of_kind(Kind.NUMBER)
            if column.index not in self.grid.stored and self.grid.columns[column.index].type == pa.string()
        ]
        share = max(200_000 // max(len(written), 1), 1)
        chunks = [chunk for cells in written for chunk in cells[:share].chunks]
        return evident_marks(pa.chunked_array(chunks, pa.string()))

    def dates(self, column: Column) -> Dates:
        try:
            dates = parse_dates(
                self.text(column),
                self.missing,
                pattern=self.settings.date_format,
                timezone=self.settings.timezone,
                other_orders=lambda: self._orders(
                    other for other in self.of_kind(Kind.DATE) if other != column
                ),
            )
        except CellError as error:
            raise self.bad_cell(column, error.index, error.cause) from None
        if "%y" in dates.format:
            span = f"{np.nanmin(dates.days)} to {np.nanmax(dates.days)}"
            self.note("two_digit_years", "info", f"Years have two digits, and were read to run from {span}.")
        return dates

    def evident_dates(self, column: Column) -> Dates | None:
        """The column's dates, if it can be read as dates on its own."""
        try:
            return parse_dates(self.text(column), self.missing)
        except CellError:
            return None

    def _orders(self, columns: Iterable[Column]) -> set[str]:
        """The orders of day and month that other columns prove. ISO dates say nothing of local habit."""
        found = (self.evident_dates(column) for column in columns)
        return {
            dates.order
            for dates in found
            if dates and "%m" in dates.format and not dates.format.startswith("%Y") and _is_proved(dates)
        }


def _is_proved(dates: Dates) -> bool:
    return bool((dates.days - dates.days.astype("datetime64[M]") >= np.timedelta64(12, "D")).any())
