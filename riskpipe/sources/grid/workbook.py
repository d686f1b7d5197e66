"""The cells of an Excel worksheet."""

import datetime
import io
import warnings
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.sources.cells import Kind, kinds, missing_values
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.limits import check_shape
from riskpipe.wording import listed, option, quote

_MAX_ROWS = 1_048_576

Cell = tuple[str, float | None]


def read_worksheet(content: bytes, name: str, sheet: str | None) -> Grid:
    """The named worksheet, or the only one that holds a table. A formula gives its last saved result."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for worksheet in book.worksheets:
                worksheet.reset_dimensions()  # some programs record a wrong size
            return _grid(_choose(book.worksheets, name, sheet), name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip layers raise
        raise InputError(f"{name} is damaged, or is no .xlsx workbook; save it again, or as CSV") from error


def _choose(worksheets: list[Any], name: str, sheet: str | None) -> Any:
    if sheet is not None:
        for worksheet in worksheets:
            if worksheet.title.strip().casefold() == sheet.strip().casefold():
                return worksheet
        titles = listed((quote(worksheet.title) for worksheet in worksheets), limit=20)
        raise InputError(f"{name} has no worksheet {quote(sheet)}; it has {titles}")
    visible = [worksheet for worksheet in worksheets if worksheet.sheet_state == "visible"] or worksheets
    sizes = [_rows_with_values(worksheet) for worksheet in visible]
    tables = [worksheet for worksheet, size in zip(visible, sizes, strict=True) if size >= min(2, max(sizes))]
    if len(tables) > 1:
        titles = listed((quote(worksheet.title) for worksheet in tables), limit=20)
        raise InputError(f"{name} has the worksheets {titles}; choose one with {option('sheet')}")
    return tables[0]


def _rows_with_values(worksheet: Any) -> int:
    missing = missing_values()
    rows = (pa.array([_cell(cell)[0] for cell in row], pa.string()) for row in islice(worksheet.rows, 100))
    return sum(bool((kinds(row, missing) >= Kind.NUMBER).any()) for row in rows)


def _cell(cell: Any) -> Cell:
    """The cell as text and, if it is stored as a number, that number."""
    value = cell.value
    if value is None:
        return "", None
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00"), None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip(), None
    if "%" in cell.number_format and '%"' not in cell.number_format and "\\%" not in cell.number_format:
        return f"{value * 100:.15g}%", value * 100
    return str(value).removesuffix(".0"), float(value)


def _grid(worksheet: Any, name: str) -> Grid:
    rows: dict[int, dict[int, Cell]] = {}
    width = filled = 0
    for line, row in enumerate(islice(worksheet.rows, _MAX_ROWS), start=1):
        check_shape(name, line, len(row), filled=filled + 5 * line)  # formatting alone makes cells, too
        if cells := {index: _cell(cell) for index, cell in enumerate(row) if cell.value is not None}:
            rows[line], width, filled = cells, max(width, max(cells) + 1), filled + len(cells)
            check_shape(name, len(rows), width, filled=filled)
    if not rows:
        raise InputError(f"the worksheet {quote(worksheet.title)} of {name} is empty")
    columns, stored = [], {}
    for index in range(width):
        texts, numbers = zip(*(cells.get(index, ("", None)) for cells in rows.values()), strict=True)
        columns.append(pa.chunked_array([pa.array(texts, pa.string())]))
        if numbers.count(None) < len(numbers):
            stored[index] = pa.chunked_array([pa.array(numbers, pa.float64())])
    description = f"the worksheet {quote(worksheet.title)}"
    return Grid(columns, np.array(list(rows)), description, row_word="row", stored=stored)
