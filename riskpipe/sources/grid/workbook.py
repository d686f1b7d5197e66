"""The cells of a worksheet: .xlsx, .xls or .ods."""

import datetime
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from riskpipe.errors import InputError
from riskpipe.sources.cells import Kind, kinds, missing_values
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.grid.workbook_marks import Marks, cell_name, read_marks
from riskpipe.sources.vocabulary import TOTAL
from riskpipe.wording import listed, option, quote

_DAYS_FROM_1900_TO_1904 = 1462

Rows = Sequence[Sequence[object]]


def read_worksheet(content: bytes, name: str, sheet: str | None) -> Grid:
    """Return the cells of the named worksheet, or of the only one that holds a table.

    A formula gives its last saved result.
    """
    with _opened(content, name, sheet) as (titles, rows, marks):
        if len(titles) > 1:
            several = listed(map(quote, titles), limit=20)
            raise InputError(f"{name} has the worksheets {several}; choose one with {option('sheet')}")
        title = titles[0]
        cells = rows(title)
    _refuse_unsaved(cells, marks[title], f"{name}, worksheet {quote(title)}")
    return replace(
        _grid(cells, marks[title], name, f"the worksheet {quote(title)}"), sheet=title.replace("_", " ")
    )


def table_titles(content: bytes, name: str) -> list[str]:
    """Return the titles of the worksheets that hold a table."""
    with _opened(content, name, None) as (titles, _, _):
        return titles


@contextmanager
def _opened(
    content: bytes, name: str, sheet: str | None
) -> Iterator[tuple[list[str], Callable[[str], Rows], Mapping[str, Marks]]]:
    """Open a workbook, and yield the titles that may be meant, a reader of a sheet's rows, and the marks."""
    try:
        marks = read_marks(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

        def rows(title: str, count: int | None = None) -> Rows:
            marks[title].check_shape(name)  # calamine lays out every cell, and cannot survive too many
            cells = book.get_sheet_by_name(title, load_merged_cells=False)
            return cells.to_python(skip_empty_area=False, nrows=count)

        titles = _candidates(book, name, sheet)
        if len(titles) > 1:
            sizes = [_rows_with_values(rows(title, 100), marks[title]) for title in titles]
            titles = [title for title, size in zip(titles, sizes, strict=True) if size >= min(2, max(sizes))]
        yield titles, rows, marks
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries let through whatever their XML and zip layers raise
        cause = "is damaged, has a password, or is no .xlsx, .xls or .ods workbook"
        raise InputError(f"{name} {cause}; save it again, or as CSV") from error


def _candidates(book: CalamineWorkbook, name: str, wanted: str | None) -> list[str]:
    """Return the title of the wanted worksheet or, if none is named, those of the visible ones."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or titles
    if found := [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]:
        return found[:1]
    raise InputError(
        f"{name} has no worksheet {quote(wanted)}; it has {listed(map(quote, titles), limit=20)}"
    )


def _rows_with_values(rows: Rows, marks: Marks) -> int:
    """Return how many rows hold a number, a date or a formula with no saved result."""
    missing = missing_values()
    found = (kinds(pa.array(map(_text, row), pa.string()), missing) for row in rows)
    with_values = {index for index, row in enumerate(found) if (row >= Kind.NUMBER).any()}
    return len(with_values | {row for row, _ in marks.unsaved})


def _refuse_unsaved(rows: Rows, marks: Marks, where: str) -> None:
    """Refuse a formula with no saved result, unless it is in a row of totals.

    A program that writes a formula seldom works it out.
    """
    for row, column in sorted(marks.unsaved):
        labels = rows[row] if row < len(rows) else ()
        if not any(re.fullmatch(rf"(?i)\W*{TOTAL}\W*", str(label)) for label in labels):
            raise InputError(
                f"{where}: the cell {cell_name(row, column)} holds a formula with no saved result; open the "
                "file in a spreadsheet program, recalculate and save it, or write values in place of formulas"
            )


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).strip()


def _grid(rows: Rows, marks: Marks, name: str, description: str) -> Grid:
    """Return a worksheet's filled rows as a grid, with percentages and errors as the user sees them."""
    with_errors = {row for row, _ in marks.errors}  # which calamine leaves empty
    lines = [index for index, row in enumerate(rows) if row.count("") < len(row) or index in with_errors]
    if not lines:
        raise InputError(f"{description} of {name} is empty")
    values = list(zip(*(rows[index] for index in lines), strict=True))
    texts = [list(map(_text, column)) for column in values]
    numbers = [[value if type(value) in (float, int) else None for value in column] for column in values]
    places = {row: place for place, row in enumerate(lines)}
    for row, column in marks.percent:
        if row in places and column < len(values) and (number := numbers[column][places[row]]) is not None:
            texts[column][places[row]] = f"{number * 100:.15g}%"
    for (row, column), text in (marks.errors | dict.fromkeys(marks.unsaved, "")).items():
        if row in places and column < len(values):
            texts[column][places[row]], numbers[column][places[row]] = text, None
    stored = {
        index: pa.chunked_array([pa.array(np.array(column, dtype=float))])
        for index, column in enumerate(numbers)
        if column.count(None) < len(column)
    }
    columns = [pa.chunked_array([pa.array(column, pa.string())]) for column in texts]
    return Grid(
        columns,
        np.array(lines) + 1,
        description,
        row_word="row",
        stored=stored,
        serial_offset=_DAYS_FROM_1900_TO_1904 if marks.counts_from_1904 else 0,
    )
