"""A file's rows of data under their headings. It keeps the notes on how they were read."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.errors import InputError
from riskpipe.notes import Note, Severity, is_material
from riskpipe.sources.arrays import (
    Chunk,
    Chunked,
    Indices,
    Mask,
    compute,
    is_among,
    matches,
    or_empty,
    thinned,
    without,
)
from riskpipe.sources.cells import MARK_NAMES, Kind, kinds, missing_values, possible_marks, usual_kinds
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.layout import Draft, fits_wildcard, heading_key
from riskpipe.sources.vocabulary import Terms, bare_key, fold, key
from riskpipe.wording import counted, listed, option, ordinal, quote

# Another code page read as cp1252: a sign within a word, or a run of accented letters.
_GARBLED = re.compile(r"[^\W\d_][¹³¿¥£¯][^\W\d_]|[^\x00-\x7f]{3}|[ÃÂ][^\x00-\x7f]")


@dataclass(frozen=True)
class Column:
    """A column of a table. `group` is its entry in a second row of headings, such as its ticker."""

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


def column_kind(cells: Chunked, missing: Chunk) -> Kind:
    """Return the commonest kind among the cells that have a value."""
    given = without(cells.cast(pa.string()), missing).drop_null()
    return Kind(usual_kinds(kinds(thinned(given, 60), missing)[:, None])[0]) if len(given) else Kind.EMPTY


@dataclass
class Table:
    """A file's rows of data under their headings, with the notes on how they were read.

    `rows` are the grid's rows of data, and `short` those among them that lack their last fields. `marks` are
    the decimal marks that its numbers were read with.
    """

    draft: Draft[Any]
    grid: Grid
    columns: Sequence[Column]
    rows: Indices
    description: str
    notes: list[Note]
    short: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    marks: set[str] = field(default_factory=set)

    @property
    def layout(self) -> Any:
        """The layout as it stands, of the class of the table's shape."""
        return self.draft.layout

    @property
    def name(self) -> str:
        return str(self.layout.name)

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
        return missing_values(self.layout.missing)

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def headed(self, terms: Terms, *kinds: Kind, qualified: bool = False) -> list[Column]:
        """Return the columns, of these kinds or of any, whose whole heading is one of the terms.

        A heading that may be `qualified` can also name a currency or a scale, as `Value in EUR` does.
        """
        return [
            column
            for column in self.of_kind(*(kinds or Kind))
            if key(column.heading) in terms or (qualified and bare_key(column.heading) in terms)
        ]

    def error(self, cause: str, place: int | None = None) -> InputError:
        """Return an error that names the file and, given a `place` among the rows of data, its line."""
        where = "" if place is None else f", {self.grid.row_word} {self.lines[place]}"
        return InputError(f"{self.name}{where}: {cause}")

    def bad_cell(self, column: Column, place: int, cause: str) -> InputError:
        return self.error(f"{quote(self.text(column)[place].as_py())} in {column} {cause}", place)

    def refuse(self, bad: Mask, cause: str, column: Column | None = None) -> None:
        """Raise an error for the first bad row, if there is one. With a column, it quotes the cell."""
        if bad.any():
            place = int(np.argmax(bad))
            raise self.bad_cell(column, place, cause) if column else self.error(cause, place)

    def only(self, what: str, candidates: Sequence[Column], setting: str) -> Column:
        """Return the one candidate for a role, or refuse the file if there are none or several."""
        if len(candidates) != 1:
            raise self.undecided(what, candidates, setting)
        return candidates[0]

    def undecided(self, what: str, candidates: Sequence[Column], setting: str) -> InputError:
        """Return the error for a role that has no candidate column, or more than one."""
        if candidates:
            found = f"{what} may be in {listed(candidates, limit=12)}"
        else:
            found = f"cannot find {what} among {listed(self.columns, limit=12)}"
        return self.error(f"{found}; name the column with {option(setting)}")

    def note(self, code: str, severity: Severity, message: str, *, material: bool = False) -> None:
        """Add a note, unless there is one of this code: a wide file would repeat it for every column."""
        if all(note.code != code for note in self.notes):
            self.notes.append(Note(code, severity, self.name, message, material))

    def finding(self, code: str, message: str, share: float | None = None) -> None:
        """Add what a rule found. It is material unless its `share` of the amount is known to be small."""
        material = share is None or is_material(share)
        # One note of a code is enough, but a slight case must not hide a material one.
        if not any(note.code == code and (note.material or not material) for note in self.notes):
            self.notes.append(
                Note(code, "warning" if material else "info", self.name, message, material, share)
            )

    def warn(self, code: str, message: str, share: float | None) -> None:
        """Add a finding that stays a warning even where its `share` is too small to be material."""
        self.notes.append(
            Note(code, "warning", self.name, message, share is None or is_material(share), share)
        )

    def trial(self, chosen: Mask | slice = slice(None)) -> Self:
        """Return a copy with the chosen rows, on which a reading can be tried without leaving notes."""
        return replace(self, rows=self.rows[chosen], notes=[], marks=set())

    def where(self, chosen: Mask) -> str:
        """Return the chosen rows as a message names them, such as "lines 4 and 9"."""
        lines = self.lines[chosen]
        noun = f"{self.grid.row_word}s" if lines.size > 1 else self.grid.row_word
        return f"{noun} {listed(lines, limit=4)}"

    def skip(self, chosen: Mask, code: str, severity: Severity, why: str) -> None:
        """Drop the chosen rows with a note that says `why`, and refuse the file if no row is left."""
        if count := int(np.count_nonzero(chosen)):
            self.note(code, severity, f"Skipped {counted(count, 'row')} {why} ({self.where(chosen)}).")
            self.rows = self.rows[~chosen]
        if not self.size:
            raise self.error(f"there are no rows of data, only rows {why}")

    def remove(self, chosen: Mask) -> None:
        """Take the chosen rows out of the grid too, so that they do not pass for titles or footnotes."""
        kept = np.ones(self.grid.lines.size, dtype=bool)
        kept[self.rows[chosen]] = False
        places = np.cumsum(kept) - 1
        self.rows, self.short = places[self.rows[~chosen]], places[self.short[kept[self.short]]]
        self.grid = self.grid.only(kept)

    def all_notes(self, *facts: str, checks_letters: bool = True) -> tuple[Note, ...]:
        """End the reading: return the notes, led by one that says how the file was read.

        Turn `checks_letters` off for a shape that reports garbled headings itself.
        """
        if checks_letters:
            self._check_letters()
        if len(self.marks) == 1 and all(note.code != "decimal_assumed" for note in self.notes):
            self.draft.settle(decimal=next(iter(self.marks)))
        if self.short.size and (short := np.isin(self.rows, self.short)).any():
            message = f"Fields are lacking on {self.where(short)}, and were taken to be the last ones."
            self.note("short_rows", "warning", f"{message} Check that the file is not cut short.")
        marks = [f"decimal {MARK_NAMES[mark]}" for mark in sorted(self.marks)]
        by = f", by the layout {self.layout.layout.name}" if self.layout.layout else ""
        message = f"{self.name} was read as {self.description}{by}: {'; '.join([*facts, *marks])}."
        return (Note("file_read", "info", self.name, message), *self.notes)

    def column_facts(self, used: Mapping[str, Iterable[Column | None]]) -> list[str]:
        """Return phrases that say what was read from which columns, and which columns were not used."""
        found = {what: list(filter(None, columns)) for what, columns in used.items()}
        facts = [f"{what} from {listed(columns)}" for what, columns in found.items() if columns]
        taken = {column for columns in found.values() for column in columns}
        unused = [column for column in self.columns if column not in taken and column.kind != Kind.EMPTY]
        return [*facts, f"not used: {listed(unused)}"] if unused else facts

    def garbled(self, columns: Sequence[Column]) -> list[Column]:
        """Return those of the columns whose headings seem to be of another code page than was assumed."""
        is_assumed = self.draft.encoding == "cp1252" and not self.layout.encoding
        return [column for column in columns if is_assumed and _GARBLED.search(column.heading)]

    def _check_letters(self) -> None:
        """Warn of unused numbers under a garbled heading, since detection could not tell what they are."""
        if not (garbled := self.garbled(self.of_kind(Kind.NUMBER))):
            return
        roles = repr(self.layout.model_dump(exclude={"headings"}))
        if unused := [column for column in garbled if column.heading not in roles]:
            self.notes[:] = [note for note in self.notes if note.code != "encoding_assumed"]
            self.finding(
                "encoding_assumed",
                f"The letters of {listed(unused, limit=3)} came out wrong, so those numbers were not "
                f"understood or used. Give the file's {option('encoding')}, such as cp1250.",
            )

    def matching(self, wanted: str) -> list[Column]:
        """Return the columns with this heading, by the strictest match that finds any, or of this number."""
        for reduce in (str.strip, fold, heading_key, key):
            target = reduce(wanted.strip())
            found = [each for each in self.columns if target in map(reduce, (each.name, each.full_name))]
            if found and target:
                return found
        return [
            column
            for column in self.columns
            if str(column.index + 1) == wanted.strip() or fits_wildcard(wanted, column.full_name)
        ]

    def column_called(self, wanted: str, by: str) -> Column:
        """Return the one column with this heading or number. `by` is the key that names it."""
        found = self.matching(wanted)
        if len(found) > 1:
            numbers = listed(column.index + 1 for column in found)
            raise self.error(f"{quote(wanted)} heads the columns {numbers}; give {by} as a number")
        if not found:
            raise self.error(
                f"{by} names {quote(wanted)}, but the columns are {listed(self.columns, limit=20)}"
            )
        return found[0]

    def named(self, setting: str) -> Column | None:
        """Return the column that a key such as `date_column` names, if the layout has the key."""
        wanted = getattr(self.layout, setting)
        return None if wanted is None else self.column_called(wanted, option(setting))

    def role(self, setting: str) -> Column | None:
        """Return the column that has this role in the layout, if any has."""
        return None if self.declines(setting) else self.named(setting)

    def required(self, setting: str) -> Column:
        """Return the column of a role that the shape cannot do without."""
        if (column := self.named(setting)) is None:
            raise self.error(
                f"the layout has no {option(setting)}; name one of {listed(self.columns, limit=20)}"
            )
        return column

    def reference(self, column: Column) -> str:
        """Return how a layout names the column: by its heading or, if that is not its alone, its number."""
        is_own = column.heading and column.full_name != "none" and self.matching(column.full_name) == [column]
        return column.full_name if is_own else str(column.index + 1)

    def references(self) -> dict[Column, str]:
        """Return how a layout may name each column, in a time that suits thousands of them."""
        counts = Counter(column.full_name for column in self.columns)
        return {
            column: column.full_name
            if column.heading and counts[column.full_name] == 1
            else str(column.index + 1)
            for column in self.columns
        }

    def settle(self, **roles: Column | list[Column] | None) -> None:
        """Record the columns that detection has found for these roles. Some roles take a list."""
        for name, found in roles.items():
            if isinstance(found, list):
                self.draft.settle(**{name: tuple(map(self.reference, dict.fromkeys(found)))})
            elif found:
                self.draft.settle(**{name: self.reference(found)})

    def is_confirmed(self, setting: str) -> bool:
        """Return whether the user chose this key, so that no rule need ask about it. Detection does not."""
        return setting in self.layout.confirmed or getattr(self.layout, setting) == "none"

    def declines(self, setting: str) -> bool:
        """Return whether the setting is `none`, which says that no column is to be used."""
        return str(getattr(self.layout, setting)) == "none" and not self.matching("none")

    def in_rows(self, cells: Chunked) -> Chunked:
        """Return those cells of a grid's column that lie in the rows of data."""
        first, last = int(self.rows[0]), int(self.rows[-1])
        return cells[first : last + 1] if last - first + 1 == self.size else cells.take(self.rows)

    def text(self, column: Column) -> Chunked:
        """Return the column's cells in the rows of data as text, which is empty where there is no value."""
        cells = self.in_rows(self.grid.columns[column.index])
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        return cells if cells.type == pa.string() else or_empty(cells.cast(pa.string()))

    def rewrite(self, column: Column, cells: Chunk) -> None:
        """Put these cells, one for each row of data, in place of the column's. Its titles stay."""
        columns = list(self.grid.columns)
        columns[column.index] = compute.coalesce(
            self._in_grid(cells), columns[column.index].cast(pa.string())
        )
        self.grid = replace(self.grid, columns=columns)

    def add_column(self, heading: str, cells: Chunk) -> None:
        """Add a column that the file lacks, given a cell for each row of data."""
        spread = or_empty(self._in_grid(cells))
        kind = column_kind(self.in_rows(spread), self.missing)
        self.columns = [*self.columns, Column(len(self.grid.columns), heading, "", kind)]
        self.grid = replace(self.grid, columns=[*self.grid.columns, spread])

    def _in_grid(self, cells: Chunk) -> Chunked:
        """Return the cells in their rows of the grid, with nulls in its other rows."""
        places = np.full(self.grid.lines.size, -1)
        places[self.rows] = np.arange(self.size)
        return pa.chunked_array([cells.take(pa.array(places, mask=places < 0))])

    def labels(self, column: Column) -> Chunked:
        """Return the column as names, null only where empty: `NA` is a bank's ticker, or North America."""
        return without(self.text(column), pa.array([""]))

    def matches(self, column: Column, pattern: str) -> Mask:
        return matches(self.text(column), pattern)

    def present(self, column: Column) -> Mask:
        """Return a mask of the rows in which the column's value is not missing."""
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
