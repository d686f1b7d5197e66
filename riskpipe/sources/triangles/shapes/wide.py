"""Finds triangles that are laid out as such: below or beside one another, under titles, above totals."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from riskpipe.currencies import currency_in
from riskpipe.errors import InputError
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.numbers import Numbers
from riskpipe.sources.columns.period_labels import as_numbers, numbered, readings
from riskpipe.sources.table.saved import add_constants
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.triangles.headings import Measure, measure_of
from riskpipe.sources.triangles.parts import DASHES, Part
from riskpipe.sources.triangles.shapes.blocks import Block
from riskpipe.sources.triangles.shapes.runs import Run, header_rows
from riskpipe.sources.triangles.shapes.sections import Area, Section, counted_labels, sections
from riskpipe.sources.triangles.shapes.sheet import Sheet
from riskpipe.wording import listed, option, quote

_MOST_TRIANGLES = 500


def wide_blocks(sheet: Sheet, earlier: int) -> list[Block]:
    """Return the sheet's triangles, if it is laid out in this way. The `earlier` sheets have so many."""
    found = list(islice(_triangles(sheet), _MOST_TRIANGLES + 1))
    if earlier + len(found) > _MOST_TRIANGLES:
        raise sheet.table.error(
            f"there are more than {_MOST_TRIANGLES} triangles, which is the limit; split it"
        )
    if not found and sheet.names:
        sheet.skipped[:] = [f"the worksheet {quote(sheet.names[0])}"]
    return [_block(area, section) for area, section in found]


def _triangles(sheet: Sheet) -> Iterator[tuple[Area, Section]]:
    """Yield the rows of each triangle, under each run of ages."""
    headers, start = header_rows(sheet), 0
    for header, end in pairwise([*headers, len(sheet.cells)]):
        taken = {column for run in headers[header] for column in run.columns}
        others = tuple(column for column in range(sheet.width) if column not in taken)
        above, left = range(start, header), 0
        for run in headers[header]:
            area = Area(sheet, header, range(header + 1, end), above, run, others, left)
            if found := _with_origins(area):
                for section in sections(found):
                    start = max(start, section.rows[-1] + 1)
                    yield found, section
            elif start and len(set(sheet.is_number[area.body][:, run.columns].sum(axis=1))) > 3:
                sheet.table.finding(
                    "no_origins",
                    f"The amounts under {sheet.place(header)} have no origins, and are left out. Label "
                    "their rows, or delete them.",
                )
            left = (found or area).run.columns[-1] + 1


def _with_origins(area: Area) -> Area | None:
    """Return the area with its column of origins, and with every column of its triangle."""
    if area.run.is_bare:
        return area
    table, evident = area.sheet.table, _evident_origins(area)
    is_named = table.layout.origin_column not in (None, "none") and table.is_confirmed("origin_column")
    if evident is None and not is_named:
        return None
    headed = replace(table, columns=[Column(each, area.heading(each), "", Kind.TEXT) for each in area.others])
    named = [each.index for each in headed.matching(table.layout.origin_column or "none")]
    if is_named and not named:
        raise no_such_column(table, "origin_column", headed.columns)
    origins = (
        max((index for index in named if index < area.run.columns[0]), default=named[0]) if named else evident
    )
    return _widened(replace(area, origins=origins))


def no_such_column(table: Table, key: str, columns: Sequence[Column]) -> InputError:
    known = (
        listed(dict.fromkeys(quote(column.heading) for column in columns if column.heading)) or "no others"
    )
    return table.error(
        f"{option(key)} names {quote(getattr(table.layout, key))}, but beside the ages there are {known}"
    )


def _evident_origins(area: Area) -> int | None:
    """Return the column that holds origins. Periods go before mere numbers, and then the nearest column."""
    rows = [row for row in area.body if area.has_amounts(row)]
    ranks = {}
    for column in (column for column in area.others if column < area.run.columns[0]):
        labels = [area.sheet.cells[row][column] for row in rows]
        periods, counted = [label for label in labels if readings(label)], counted_labels(labels)
        if len(set(periods)) > 1 and 3 * len(periods) > sum(map(bool, labels)):
            ranks[column] = True, len(set(periods)), column
        elif 2 * len(counted) > min(len(labels), len(area.run.columns) + 1) and as_numbers(counted):
            ranks[column] = False, len(set(counted)), column
    return max(ranks, key=ranks.__getitem__, default=None)


def _widened(area: Area) -> Area:
    """Take in a column that carries on the triangle's steps, whatever its heading: `N`, or `Ult`."""
    rows = [row for row, label in area.labels.items() if readings(label) or numbered(label)]
    filled, run = area.sheet.is_number[rows].sum(axis=0), area.run
    for edge, inner, side in ((0, 1, -1), (-1, -2, 1)):
        column, step = run.columns[edge] + side, filled[run.columns[edge]] - filled[run.columns[inner]]
        is_free = column != area.origins and column in area.others
        if is_free and _passes_last_age(area, column):
            raise area.sheet.error(
                area.header, "the ages go past 999, which is the limit; give them in years"
            )
        ages = as_numbers(run.labels)
        age = 2 * ages[run.labels[edge]] - ages[run.labels[inner]] if ages else -1
        # In a rectangle no step shows it, but its heading may be the next age with a remark, as `12*` is.
        is_next = is_free and (step or re.match(rf"{age:g}(?![\d.,])", area.heading(column)))
        if not (is_next and 0 < filled[column] == filled[run.columns[edge]] + step):
            continue
        if step > 0 and measure_of(area.heading(column)) in (Measure.EXPOSURE, Measure.OTHER):
            continue  # next year's premium or estimate
        if age < 0:
            cause = f"column {column + 1} carries on the triangle, but is not headed like the others"
            raise area.sheet.error(area.header, f"{cause}; correct its heading, or delete it")
        cells = dict(zip(run.columns, run.labels, strict=True)) | {column: f"{age:g}"}
        run = Run(tuple(sorted(cells)), tuple(cells[place] for place in sorted(cells)), run.words)
    return replace(area, run=run)


def _passes_last_age(area: Area, column: int) -> bool:
    """Return whether the column carries the ages on to four digits, where they would pass for no ages."""
    before, heading = area.sheet.cells[area.header][max(column - 1, 0)], area.sheet.cells[area.header][column]
    return bool(re.fullmatch(r"99\d,100\d", f"{before},{heading}"))


def _block(area: Area, section: Section) -> Block:
    """Return one triangle's rows as a table of the columns beside its ages, with the origins first."""
    sheet, run = area.sheet, area.run
    beside = [column for column in area.others if column != area.origins and column not in run.columns]
    kinds = sheet.kinds[section.rows]
    columns = [
        Column(
            each,
            area.heading(each),
            "",
            Kind.TEXT if Kind.TEXT in kinds[:, each] else Kind(kinds[:, each].max()),
        )
        for each in beside
    ]
    origins = Column(
        area.origins or 0, "" if area.origins is None else area.heading(area.origins), "", Kind.TEXT
    )
    table = replace(sheet.table, columns=[origins, *columns], rows=np.array(section.rows))
    add_constants(table)
    cells, numbers = _cells(area, section.rows)
    is_percent = 2 * numbers.percent.sum() > np.isfinite(numbers.values).sum()
    across = " ".join([run.words, sheet.title(area.header - 1, range(run.columns[0], run.columns[-1] + 1))])
    part = Part(
        cells,
        captions=tuple(filter(None, section.captions)),
        axes=(origins.heading, across),
        currencies=frozenset(filter(currency_in, set(numbers.currencies) - {"$"})),
        margins=sheet.margins,
        sheets=sheet.names,
        measure=Measure.OTHER if is_percent else None,
    )
    return Block(table, part, tuple(table.columns[1:]))


def _cells(area: Area, rows: list[int]) -> tuple[pd.DataFrame, Numbers]:
    """Return the cells of these rows, and their numbers as they are written."""
    sheet, run = area.sheet, area.run
    down, across = np.repeat(rows, len(run.columns)), np.tile(run.columns, len(rows))
    numbers = sheet.numbers(down, across)
    cells = {
        "origin": [area.labels[row] for row in down],
        "development": run.labels * len(rows),
        "amount": numbers.values,
        "exposure": np.nan,
        "dash": [sheet.cells[row][column] in DASHES for row, column in zip(down, across, strict=True)],
        "place": [sheet.place(row) for row in down],
        "row": np.searchsorted(rows, down),
        "column": across,
    }
    return pd.DataFrame(cells), numbers
