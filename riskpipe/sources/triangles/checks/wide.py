"""The rules on a file of wide triangles: its headings, the keys that name its columns, and its last line."""

from collections.abc import Sequence
from dataclasses import replace

from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.file_dates import mask_dates
from riskpipe.sources.table.last_line import cut_cause, is_truncated, note_cut
from riskpipe.sources.table.saved import check_headings
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.triangles.shapes.blocks import Block
from riskpipe.sources.triangles.shapes.wide import no_such_column
from riskpipe.wording import option

_OF_LONG_TABLES = ("paid_column", "incurred_column", "id_column", "currency_column", "rates")


def check_wide(table: Table, blocks: Sequence[Block]) -> None:
    """Check the headings beside the ages, the keys that name columns, and the last line."""
    columns = [column for block in blocks for column in block.table.columns]
    for key in _OF_LONG_TABLES:
        if getattr(table.layout, key):
            raise table.error(
                f"the ages run across, so there is no column for {option(key)}; leave it out, and say what "
                f"the amounts are in a title, or with {option('basis')}"
            )
    for key in ("exposure_column", "line_column"):
        wanted = getattr(table.layout, key)
        if wanted not in (None, "none") and not any(
            block.columns(wanted, *wanted.split(" + ")) for block in blocks
        ):
            raise no_such_column(table, key, columns)
    # A title above the corner is no heading, and nor is a column that the layout adds.
    titles = {
        each.heading for block in blocks if (each := block.table.columns[0]).heading in block.part.captions
    }
    headings = [
        each.heading for each in columns if each.heading not in {"", *titles, *table.layout.constants}
    ]
    own = [Column(0, heading, "", Kind.TEXT) for heading in dict.fromkeys(map(mask_dates, headings or [""]))]
    check_headings(replace(table, columns=own))
    _check_last_line(blocks[-1])


def _check_last_line(block: Block) -> None:
    """Find a last row with no line end that lacks fields, or digits, which the rows above it have."""
    table = block.table
    if not table.ends_open or table.size < 2:
        return
    width = len(table.grid.columns) - len(table.layout.constants)
    counts = [table.grid.fields.get(int(row), width) for row in table.rows]
    texts = strings(table.in_rows(table.grid.columns[counts[-1] - 1]))
    lacks_fields = counts[-1] < min(counts[:-1]) == max(counts)
    is_cut = bool(texts[-1]) and is_truncated(texts[-1], texts[:-1])
    if cause := cut_cause(texts, lacks_fields=lacks_fields, is_cut=is_cut):
        note_cut(table, f"Kept {block.part.cells['place'].iloc[-1]}", cause)
