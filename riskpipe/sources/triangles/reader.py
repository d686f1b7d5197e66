"""From the files of a reserves book to its input: detect, apply and check."""

from riskpipe.months import first_day, last_day
from riskpipe.sources.checks.scale import check_scale
from riskpipe.sources.layout_file import reading
from riskpipe.sources.loss_run.checks.amounts import check_amounts
from riskpipe.sources.source import UNSTATED, Denomination
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.apply import contents, cumulative, lines, pieces, timing
from riskpipe.sources.triangles.changes import read_changes
from riskpipe.sources.triangles.checks import contents as check_contents
from riskpipe.sources.triangles.checks import timing as check_timing
from riskpipe.sources.triangles.checks.wide import check_wide
from riskpipe.sources.triangles.detect import contents as detect_contents
from riskpipe.sources.triangles.detect import timing as detect_timing
from riskpipe.sources.triangles.detect.columns import detect_columns
from riskpipe.sources.triangles.detect.labels import detect_labels
from riskpipe.sources.triangles.files import open_files
from riskpipe.sources.triangles.parts import Part
from riskpipe.sources.triangles.schemas import INPUTS, Triangles
from riskpipe.sources.triangles.settings import TriangleFile, TriangleLayout
from riskpipe.sources.triangles.shapes.blocks import Block, split
from riskpipe.sources.triangles.shapes.long import describe_columns, long_blocks
from riskpipe.wording import counted


def read_triangle(settings: TriangleFile, book: Denomination = UNSTATED) -> Triangles:
    """Return the table `triangle` of cumulative cells, or `losses` of a loss run's changes.

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in ways that give different reserves.
    """
    with reading(settings, TriangleLayout) as draft:
        table, blocks = open_files(draft)
        if not blocks and draft.layout.detect:
            detect_columns(table)
        if draft.layout.rows == "loss_run":
            return read_changes(table, book)
        if blocks:
            check_wide(table, blocks)
        parts = _with_contents(table, _parts(table, blocks or long_blocks(table, book.currency)))
        if not blocks:
            check_amounts(table, are_comparable=False)
        parts = _by_line(table, _as_running_totals(table, _dated(table, parts)), book.currency)
        check_scale(table, scale := check_contents.scale_of_parts(table, parts), book)
        cells = lines.all_cells(table, parts)
        check_timing.check_span(table, cells)
        notes = table.all_notes(*([counted(len(parts), "triangle")] if blocks else describe_columns(table)))
    dates = {"origin_start": cells["start"].map(first_day), "valued": cells["end"].map(last_day)}
    rows = cells.assign(**dates, origin_months=cells["months"])[list(INPUTS["triangle"].columns)]
    return Triangles({"triangle": INPUTS["triangle"].build(rows)}, notes, (draft.result(),), scale)


def _parts(table: Table, blocks: list[Block]) -> list[Part]:
    """Return the triangles that have any amounts, each once if several files or worksheets have it."""
    if table.layout.detect:
        detect_labels(table, blocks)
    parts = [part for block in blocks for part in split(block)]
    return pieces.joined(table, contents.with_amounts(table, parts))


def _with_contents(table: Table, parts: list[Part]) -> list[Part]:
    """Return the triangles that are to be read, each with its title and its measure."""
    parts = contents.with_titles(table, parts)
    if table.layout.detect:
        detect_contents.detect_measures(table, parts)
    check_contents.check_measures(table, parts)
    return contents.with_measures(table, parts)


def _dated(table: Table, parts: list[Part]) -> list[Part]:
    """Return the triangles with their origins down, and each cell placed in time."""
    if table.layout.detect:
        detect_timing.detect_directions(table, parts)
    check_timing.check_directions(table, parts)
    parts = [timing.upright(table, part) for part in parts]
    if table.layout.detect:
        table.draft.settle(**detect_timing.evident_labels(table, parts))
    check_timing.check_labels(table, parts)
    return [cumulative.without_future(table, part) for part in timing.dated(table, parts)]


def _as_running_totals(table: Table, parts: list[Part]) -> list[Part]:
    """Return the dated triangles as cumulative ones."""
    if table.layout.detect:
        detect_timing.detect_increments(table, parts)
    check_timing.check_blank_origins(table, parts)
    check_timing.check_increments(table, parts)
    return [cumulative.cumulative(table, part) for part in parts]


def _by_line(table: Table, parts: list[Part], currency: str | None) -> list[Part]:
    """Return one triangle for each line and measure, checked to be such as can be added up."""
    if table.layout.detect:
        detect_contents.detect_lines(table, parts)
    parts = lines.by_line(table, parts)
    check_contents.check_currencies(table, parts, currency)
    check_contents.check_overlap(table, parts)
    return parts
