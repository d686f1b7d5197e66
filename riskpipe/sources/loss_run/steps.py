"""The one way from an open loss run to typed rows, for claims and for reserves: detect, apply, check."""

from dataclasses import replace

import numpy as np

from riskpipe.notes import Note, is_material
from riskpipe.sources.checks.scale import check_scale, scale_of
from riskpipe.sources.loss_run.apply.rows import Rows, Values, read_rows, read_values
from riskpipe.sources.loss_run.checks import amounts, dates, labels, repeats
from riskpipe.sources.loss_run.detect.accumulation import detect_accumulation
from riskpipe.sources.loss_run.detect.amounts import detect_cost
from riskpipe.sources.loss_run.detect.dates import detect_later_dates, detect_loss_dates
from riskpipe.sources.loss_run.detect.rows import claim_numbers, detect_by_evidence, detect_labels
from riskpipe.sources.loss_run.files import date_files
from riskpipe.sources.loss_run.findings import share_of
from riskpipe.sources.loss_run.roles import amount_columns, is_open_role, unused_columns, used_columns
from riskpipe.sources.source import Denomination
from riskpipe.sources.table.stack import Stack
from riskpipe.sources.table.table import Table


def typed_rows(table: Table, book: Denomination) -> Rows:
    """Return the checked rows of a loss run.

    Detection takes turns with reading, since the later roles are told by the amounts and dates of loss.
    """
    is_detected = table.layout.detect
    if is_detected and not table.layout.develops:  # a reserves book finds these as for any triangle
        detect_loss_dates(table)
        detect_cost(table)
    values = read_values(table)
    if is_detected:
        _detect_other_roles(table, values)
    if isinstance(table, Stack):
        for column in used_columns(table):
            table.require_everywhere(column)
        date_files(table, values)
    rows = read_rows(table, values, book.currency)
    if is_detected:
        detect_accumulation(table, rows)
    check_scale(table, scale_of(table, amount_columns(table)), book)
    _check(table, rows)
    return rows


def _detect_other_roles(table: Table, values: Values) -> None:
    if is_open_role(table, "id_column"):
        table.settle(id_column=claim_numbers(unused_columns(table)))
    if not table.layout.develops:
        detect_later_dates(table, values.losses)
        detect_by_evidence(table, values)
    detect_labels(table)


def _check(table: Table, rows: Rows) -> None:
    """Run the rules on loss runs: first those of both kinds of book, then this kind's own."""
    sizes = rows.main * rows.factors
    dates.check_loss_dates(table, rows)
    amounts.check_amounts(table, are_comparable=rows.are_totals(table) or not table.layout.develops)
    labels.check_labels(table, rows, sizes)
    labels.check_types(table, rows)
    labels.check_one_status(table, rows)
    repeats.check_copies(table, rows, sizes)
    repeats.check_accumulation(table, rows, sizes)
    repeats.check_vanished(table, rows, sizes)
    if table.layout.develops:
        dates.check_thin_end(table, rows)
        amounts.check_blanks(table, rows)
    else:  # these concern each claim's size, which a triangle adds up
        amounts.note_basis(table, rows)
        repeats.check_rows_are_claims(table, rows, sizes)
        amounts.check_counts(table)
        amounts.check_unreserved(table, rows)
        amounts.check_reserves_run_down(table, rows)


def all_notes(table: Table, rows: Rows, *facts: str) -> tuple[Note, ...]:
    """End the reading: return the notes, with the warnings that any table can have sized for a loss run."""
    files = [part.table for part in table.parts] if isinstance(table, Stack) else [table]
    is_short = np.isin(table.rows, table.short)
    shares: dict[str, float | None] = {
        "remark_rows": max(1 - file.size / float(file.rows[-1] + 1 - file.rows[0]) for file in files),
        "short_rows": max(float(is_short.mean()), share_of(rows.main, is_short)),
        # A wrong decimal mark, or data above the headings, may move a figure by any amount.
        "decimal_assumed": None,
        "title_rows": None,
    }
    if not table.layout.develops:  # an undated row may be a claim, but is no transaction
        shares["unlabelled_total"] = None

    def sized(note: Note) -> Note:
        if note.severity != "warning" or note.code not in shares:
            return note
        share = shares[note.code]
        return replace(note, share=share, material=share is None or is_material(share))

    return tuple(map(sized, table.all_notes(*facts)))
