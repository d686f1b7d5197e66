"""Splits the rows under one set of headings into triangles, by the columns of labels beside the amounts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.currency import holds_currencies, may_be_of_others
from riskpipe.sources.checks.scale import check_one_unit
from riskpipe.sources.columns.period_labels import readings
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.triangles.headings import has_word
from riskpipe.sources.triangles.parts import MOST_LINES, Part, chosen_lines, each_cell_once
from riskpipe.sources.triangles.shapes.sheet import Sheet

QUARTER = r"(?i)^(q|qtr)? ?([1-4])$"
QUARTER_KEYS = {"origin": "origin_quarter_column", "development": "development_quarter_column"}


@dataclass(frozen=True, eq=False)
class Block:
    """The cells of some rows of a table, as one `part`, and the columns `beside` its origins and amounts.

    The cells' `row` is their place among the table's rows.
    """

    table: Table
    part: Part
    beside: tuple[Column, ...]

    def labels(self, column: Column) -> pd.Series:
        """Return each cell's label in a column. In a wide table, a merged cell names the rows below it."""
        if self.part.is_long:
            return names_in(self.table, column)
        texts = text_of(self.table, column).str.split().str.join(" ")
        filled = texts.mask(texts == "").ffill().fillna("")
        return filled.iloc[self.part.cells["row"]].reset_index(drop=True)

    def columns(self, *headings: str | None) -> list[Column]:
        """Return the columns with these headings. Of several wide tables, each may lack some."""
        wanted = [heading for heading in headings if heading not in (None, "none")]
        if self.part.is_long:
            return [self.table.column_called(str(heading), "the layout") for heading in wanted]
        return [column for heading in wanted for column in self.table.matching(str(heading))[:1]]


def text_of(table: Table, column: Column) -> pd.Series:
    cells: pd.Series = table.text(column).to_pandas()
    return cells


def names_in(table: Table, column: Column) -> pd.Series:
    """Return a column of labels. Those that differ only in case or spacing take the first one's spelling."""
    codes, texts = pd.factorize(text_of(table, column))
    plain = pd.Series([" ".join(text.split()) for text in texts], dtype=object)
    return pd.Series(plain.groupby(plain.str.casefold()).transform("first").to_numpy()[codes])


def with_quarters(block: Block) -> pd.DataFrame:
    """Return the cells, with each year joined to its quarter where a column has those."""
    cells = block.part.cells
    for side, key in QUARTER_KEYS.items():
        for column in block.columns(getattr(block.table.layout, key)):
            labels = block.labels(column)
            cells = cells.assign(**{side: cells[side] + "Q" + labels.str.extract(QUARTER)[1].fillna(labels)})
    return cells


def split(block: Block) -> Iterator[Part]:
    """Yield a part for each line and measure that the layout's columns of labels name."""
    table, lines = block.table, _line_columns(block)
    measures = [block.labels(column) for column in block.columns(*table.layout.measure_columns)]
    texts = [each for each in block.beside if each.kind == Kind.TEXT and not has_word(each.heading, "line")]
    remarks = [block.labels(column) for column in texts if column not in lines]
    captions = (*block.part.captions, *(labels[0] for labels in remarks if labels.nunique() == 1))
    cells = _with_exposure(block, with_quarters(block)).assign(line=_line_names(block, lines))
    cells = _of_few_lines(table, cells)
    check_one_unit(table)
    # A long table's currencies are converted or refused as it is read.
    beside = [] if block.part.is_long else [each for each in texts if each not in lines]
    currencies = [
        block.labels(column)
        for column in beside
        if holds_currencies(table, column) and not may_be_of_others(column)
    ]
    for _, rows in cells.groupby([*measures, cells["line"]], sort=False):
        own = {label for labels in currencies for label in labels[rows.index]}
        yield replace(
            block.part,
            cells=each_cell_once(table, rows),
            captions=(*(labels[rows.index[0]] for labels in measures), *captions),
            line=rows["line"].iloc[0],
            declared=_are_declared(table, lines),
            currencies=frozenset(own - {""}) or block.part.currencies,
        )


def _line_columns(block: Block) -> list[Column]:
    """Return the columns that name lines. In a wide table, one label alone leaves that to titles."""
    layout = block.table.layout
    columns = block.columns(layout.line_column, *layout.more_line_columns)
    if block.part.is_long or "line_column" in layout.confirmed:
        return columns
    return [column for column in columns if block.labels(column).nunique() > 1]


def _line_names(block: Block, columns: list[Column]) -> pd.Series | str:
    names = [block.labels(column).replace("", "(blank)") for column in columns]
    return reduce(lambda left, right: left + " / " + right, names) if names else ""


def _are_declared(table: Table, columns: list[Column]) -> bool:
    """Return whether the columns are known to name lines of business: by their headings, or by the user."""
    detected = columns[1:] if table.is_confirmed("line_column") else columns
    return bool(columns) and all(has_word(column.heading, "line") for column in detected)


def _of_few_lines(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """Return only the chosen lines' cells, if all are too many or have origins of different kinds."""
    names, kinds = (
        cells["line"].unique().tolist(),
        {bool(readings(each)) for each in cells["origin"].unique()},
    )
    if len(names) > MOST_LINES or (len(kinds) > 1 and set(table.layout.lines) & set(names)):
        return cells[cells["line"].isin(chosen_lines(table, names))]
    return cells


def _with_exposure(block: Block, cells: pd.DataFrame) -> pd.DataFrame:
    """Return a wide triangle's cells with the exposure that the layout names, if it has one such column."""
    table, wanted = block.table, block.table.layout.exposure_column or "none"
    found = [] if block.part.is_long else block.columns(wanted) or block.columns(*wanted.split(" + "))
    if len(found) != 1 or len(table.matching(wanted)) > 1:
        return cells
    values = Sheet(table, ()).numbers(table.rows, np.full(table.size, found[0].index)).values
    return cells.assign(exposure=values[cells["row"]])
