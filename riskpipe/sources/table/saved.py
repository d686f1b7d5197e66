"""What a saved layout does to any table: finds and checks its headings, and changes or adds cells."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.sources.arrays import Indices, compute, strings
from riskpipe.sources.grid.grid import Grid
from riskpipe.sources.layout import compare_headings, heading_key
from riskpipe.sources.table.table import Table, column_kind
from riskpipe.wording import listed, quote

_SEARCHED_ROWS = 1000


def saved_header_line(grid: Grid, rows: Indices, headings: tuple[str, ...]) -> int | None:
    """Return the line that has most of the saved headings, since titles above it may come and go."""
    wanted = {heading_key(heading) for heading in headings}
    # Under two rows of headings, a saved one such as `AAPL Close` ends in the lower.
    wanted |= {heading_key(heading.partition(" ")[2]) for heading in headings} - {""}
    head = rows[: max(_SEARCHED_ROWS * 20 // max(len(grid.columns), 20), 30)]
    cells = zip(*(strings(column.take(head)) for column in grid.columns), strict=True)
    counts = [sum(heading_key(cell) in wanted for cell in row if cell) for row in cells]
    return int(grid.lines[head[np.argmax(counts)]]) if max(counts) else None


def has_no_headings(headings: tuple[str, ...]) -> bool:
    """Return whether saved headings are only stand-ins such as `2nd column`, from a file that has none."""
    return all(heading.endswith(" column") and heading[0].isdigit() for heading in headings)


def check_headings(table: Table) -> None:
    """Refuse a table that lacks a heading of its layout. A new one is a finding, and is not read."""
    saved = table.layout.headings
    is_headed = any(column.heading for column in table.columns)
    # The first column may be an unnamed index, but any other can hold what matters.
    found = [column.full_name for column in table.columns if column.heading or column.index or not is_headed]
    if not saved:
        table.draft.settle(headings=tuple(dict.fromkeys(found)))
        return
    missing, new = compare_headings(saved, found)
    if is_headed:  # a column with no heading is not there at all while it is empty
        missing = [heading for heading in missing if not has_no_headings((heading,))]
    if missing:
        instead = f", and has {listed(map(quote, new), limit=12)}" if new else ""
        raise table.error(
            f"it lacks the layout's {listed(map(quote, missing), limit=12)}{instead}. Check that it is the "
            "right file; if its layout has changed, edit `headings`, or save the layout again"
        )
    if new:
        table.finding(
            "new_heading",
            f"{listed(map(quote, new), limit=12)} is new since the layout was saved, and is not read. Add it "
            "to the layout's `headings` to ignore it, or save the layout again to use it.",
        )
        table.columns = [column for column in table.columns if column.full_name not in new]


def replace_values(table: Table) -> None:
    """Replace the texts that the layout's `values` name, whatever their case."""
    for heading, replacements in table.layout.values.items():
        column = table.column_called(heading, "`values`")
        cells = compute.fill_null(table.grid.columns[column.index].cast(pa.string()), "")
        places = compute.index_in(
            pc.utf8_lower(cells), pa.array([old.lower() for old in replacements], pa.string())
        )
        replaced = compute.coalesce(pa.array(list(replacements.values()), pa.string()).take(places), cells)
        columns, stored = list(table.grid.columns), dict(table.grid.stored)
        columns[column.index] = replaced
        if column.index in stored:
            stored[column.index] = compute.if_else(pc.is_null(places), stored[column.index], np.nan)
        table.grid = replace(table.grid, columns=columns, stored=stored)
        changed = replace(column, kind=column_kind(table.text(column), table.missing))
        table.columns = [changed if each == column else each for each in table.columns]


def add_constants(table: Table) -> None:
    """Add the columns of the layout's `constants`."""
    for heading, value in table.layout.constants.items():
        if table.matching(heading):
            raise table.error(
                f"the file has {quote(heading)} itself; take it out of the layout's `constants`"
            )
        table.add_column(heading, pa.repeat(value, table.size))
