"""Reads a loss run for a claims book."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from riskpipe.distributions.arrays import Floats
from riskpipe.notes import Note
from riskpipe.sources.arrays import Cells, Chunked, compute, without
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.columns.periods import PERIOD_NAMES, Periods, as_column
from riskpipe.sources.layout_file import reading
from riskpipe.sources.loss_run.apply.dates import read_later_dates
from riskpipe.sources.loss_run.apply.rows import Rows
from riskpipe.sources.loss_run.detect.dates import following_dates
from riskpipe.sources.loss_run.files import notes_by_valuation
from riskpipe.sources.loss_run.headings import KNOWN, WORDS
from riskpipe.sources.loss_run.roles import file_dates, main_formula, unused_columns
from riskpipe.sources.loss_run.settings import ClaimsFile, ClaimsLayout
from riskpipe.sources.loss_run.steps import all_notes, typed_rows
from riskpipe.sources.source import UNSTATED, Denomination, Source
from riskpipe.sources.table.stack import open_stack
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import key, mentions
from riskpipe.tables import BOOLEAN, DATE, INTEGER, TEXT, Schema, floats
from riskpipe.wording import listed, option

LOSS_RUN = Schema(
    "The file's rows as read, up to the as-of date, in the file's unit. Where a row is dated by its month or "
    "quarter, that runs from `first_day` to `last_day`; where by its year, it has only that. Rows of one "
    "`claim_id` and `valuation_date` add up, and a later valuation replaces an earlier. `paid_to_date` is "
    "`amount` less `outstanding`. An empty `event` means that the layout rules events out.",
    {"row": INTEGER, "date": DATE, "year": INTEGER, **floats("amount"), "claim_id": TEXT, "segment": TEXT}
    | floats("deductible", "limit")
    | dict.fromkeys(("first_day", "last_day", "report_date", "valuation_date", "transaction_date"), DATE)
    | floats("paid_to_date", "outstanding")
    | {"is_open": BOOLEAN, "event": TEXT},
)
# For the note on how the file was read: each of the table's columns, its role and what it is called.
_DESCRIBED = {
    "transaction_date": ("transaction_date_column", "transaction dates"),
    "claim_id": ("id_column", "identifiers"),
    "report_date": ("report_date_column", "report dates"),
    "valuation_date": ("valuation_date_column", "valuation dates"),
    "is_open": ("status_column", "statuses"),
    **{name: (f"{name}_column", f"{name}s") for name in ("segment", "deductible", "limit", "event")},
}


@dataclass(frozen=True, kw_only=True)
class LossRun(Source):
    """The rows, in the schema LOSS_RUN, and the headings of their amounts and dates."""

    amount_column: str
    date_column: str | None


def read_loss_run(settings: ClaimsFile, book: Denomination = UNSTATED) -> LossRun:
    """Return every row of data in the file's order, also where the amount is missing, zero or negative.

    Totals are not data.

    Raises
    ------
    InputError
        If the source cannot be read, or can be read in more than one way.
    """
    with reading(settings, ClaimsLayout) as draft:
        table = open_stack(draft, KNOWN)
        columns, notes = _read(table, book)
    if table.declines("event_column") and settings.event_column is None:
        columns["event"] = pa.repeat("", table.size)
    rows = {name: columns.get(name) or _nulls(table.size, kind) for name, kind in LOSS_RUN.types.items()}
    dated = notes_by_valuation(table, notes, lambda earlier: _read(earlier, book)[1])
    when = table.role("date_column")
    return LossRun(
        pa.table(list(rows.values()), list(rows)),
        () if dated else notes,
        (draft.result(),),
        dated,
        amount_column=str(main_formula(table)),
        date_column=when.full_name if when else None,
    )


def _read(table: Table, book: Denomination) -> tuple[dict[str, Cells], tuple[Note, ...]]:
    """Return those columns of LOSS_RUN that the file has, and all the notes."""
    rows = typed_rows(table, book)
    if rows.valued is not None and not rows.are_totals(table):  # each valuation lists its period's changes
        rows = replace(rows, valued=None, transacted=rows.valued)
    later = {"valuation_date": rows.valued, "transaction_date": rows.transacted}
    found: dict[str, Cells | None] = {
        "row": pa.array(table.lines, pa.int64()),
        "claim_id": rows.claim_ids,
        "is_open": rows.is_open,
        **_loss_dates(rows.losses),
        **{name: as_column(days) for name, days in later.items() if days is not None},
        **{name: _numbers(values * rows.factors) for name, values in _amounts(table, rows).items()},
        **_descriptions(table, rows),
    }
    columns = {name: cells for name, cells in found.items() if cells is not None}
    _note_unused(table, rows, columns)
    return columns, all_notes(table, rows, *_facts(table, rows.losses, columns))


def _amounts(table: Table, rows: Rows) -> dict[str, Floats]:
    """Return each row's cost and its parts, such that a claim's rows of one valuation add up."""
    cost, reserves = rows.main, rows.amounts.get("outstanding")
    if reserves is not None and rows.types is None:
        reserves = np.nan_to_num(reserves)
    paid = rows.amounts.get("paid")
    if rows.claims is not None and rows.valued is None:
        if rows.are_totals(table):
            cost = rows.changes(cost)
            reserves, paid = (None if each is None else rows.changes(each) for each in (reserves, paid))
        elif table.layout.balances and reserves is not None:
            stated = (
                reserves if rows.types is None else np.where(rows.types == "outstanding", reserves, np.nan)
            )
            changes = np.nan_to_num(rows.changes(stated))
            cost, reserves = cost - reserves + changes, changes
    if reserves is not None:
        return {"amount": cost, "outstanding": reserves, "paid_to_date": cost - reserves}
    return {"amount": cost} if paid is None else {"amount": cost, "paid_to_date": paid}


def _loss_dates(periods: Periods | None) -> dict[str, Cells]:
    if periods is None:
        return {}
    first = as_column(periods.first)
    columns = {"date": as_column(periods.written), "year": compute.year(first)}
    if periods.months and (periods.months < 12 or not np.isnat(periods.written).all()):
        columns |= {"first_day": first, "last_day": as_column(periods.last)}
    return columns


def _descriptions(table: Table, rows: Rows) -> dict[str, Cells]:
    """Return the columns that only a claims book uses."""
    found: dict[str, Cells] = {}
    if column := table.role("report_date_column"):
        found["report_date"] = as_column(read_later_dates(table, column, np.zeros(table.size)))
    if column := table.role("segment_column"):
        found["segment"] = table.labels(column)
    if column := table.role("event_column"):
        found["event"] = without(table.text(column), table.missing)
    for name in ("deductible", "limit"):
        if column := table.role(f"{name}_column"):
            found[name] = _numbers(read_numbers(table, column).values * rows.factors)
    return found


def _facts(table: Table, periods: Periods | None, columns: Mapping[str, Cells]) -> list[str]:
    """Return phrases that say what was read from which column, for the note on the file."""
    cost = main_formula(table)
    amounts = " less ".join(filter(None, (" plus ".join(map(str, cost.added)), listed(cost.deducted))))
    dates = "no dates"
    if periods and not np.isnat(periods.first).all():
        sources = listed(filter(None, map(table.role, ("date_column", "month_column", "quarter_column"))))
        dates = f"{PERIOD_NAMES.get(periods.months, 'dates')} from {sources}"
        dates += "" if periods.months else f" as {periods.format}"
    others = [(plural, table.role(role)) for name, (role, plural) in _DESCRIBED.items() if name in columns]
    facts = [
        f"amounts from {amounts}",
        dates,
        *(f"{plural} from {column}" for plural, column in others if column),
    ]
    return [*facts, "each one a valuation"] if file_dates(table) else facts


def _note_unused(table: Table, rows: Rows, columns: Mapping[str, Cells]) -> None:
    """Offer the columns that are used only if the user names them."""
    filled = [column for column in unused_columns(table) if column.kind != Kind.EMPTY]
    numeric = [column for column in filled if column.kind == Kind.NUMBER]
    is_reported = "report_date" in columns or table.declines("report_date_column")
    offers = {
        "id_column": None if "claim_id" in columns else table.role("id_column"),
        "segment_column": next((each for each in filled if key(each.heading) in WORDS["segment"]), None),
        "deductible_column": next(
            (each for each in numeric if mentions(each.heading, WORDS["deductible"])), None
        ),
        "limit_column": next((each for each in numeric if mentions(each.heading, WORDS["limit"])), None),
        "report_date_column": next(following_dates(table, rows.losses), None)
        if rows.losses and not is_reported
        else None,
    }
    hints = [
        f"{column} as {option(setting)}"
        for setting, column in offers.items()
        if column and setting.removesuffix("_column") not in columns
    ]
    if hints:
        table.note("unused_columns", "info", f"Not used unless you name it: {listed(hints)}.")


def _nulls(size: int, kind: pa.DataType) -> Chunked:
    """Return an empty column that takes no memory to speak of, as its chunks are all one."""
    chunk = pa.nulls(min(size, 1 << 16)).cast(kind)
    return pa.chunked_array([chunk] * (size // len(chunk) + 1))[:size]


def _numbers(values: Floats) -> Cells:
    return pa.array(values, from_pandas=True)
