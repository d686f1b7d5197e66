"""Reads claims from a file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.reading import headings
from riskpipe.books.claims.reading.settings import ClaimsFile
from riskpipe.sources.arrays import Cells, Chunked, compute, is_filled, matches, strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.dates import Dates, read_dates
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.columns.totals import skip_totals
from riskpipe.sources.source import Source
from riskpipe.sources.table.layout import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, DATE, IDENTIFIER, TIME, YEAR, key, mentions, words
from riskpipe.wording import listed, option

_DATE = DATE - {"data", "dt"} | headings.LOSS_DATE
_YEAR = YEAR - {"an"} | headings.LOSS_YEAR
_NEVER_AMOUNT = _DATE | _YEAR | TIME | IDENTIFIER | headings.DESCRIPTION
_NOT_AMOUNT = _NEVER_AMOUNT | headings.DEDUCTIBLE | headings.LIMIT | {"insured", "coverage"}
_LOSS = frozenset({"loss", "losses"})  # as in "Insured loss"
_OPTIONAL = {
    "id_column": ("claim_id", "identifiers"),
    "segment_column": ("segment", "segments"),
    "deductible_column": ("deductible", "deductibles"),
    "limit_column": ("limit", "limits"),
}


@dataclass(frozen=True)
class ClaimsReading:
    """The claims, and the headings of their amounts and dates."""

    source: Source
    amount_column: str
    date_column: str | None


def read_claims(settings: ClaimsFile) -> Source:
    """The columns row, date, year, amount, claim_id, segment, deductible and limit, in the file's order.

    Every row of data is kept, also where the amount is missing, zero or negative; totals are not data.
    `row` is the line or row in the file. Where the file gives only years, `date` is null.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    return understand_claims(settings).source


def understand_claims(settings: ClaimsFile) -> ClaimsReading:
    table = open_table(settings, headings.KNOWN)
    optional = {setting: table.named(setting) for setting in _OPTIONAL}
    taken = [*optional.values(), table.named("amount_column")]
    when = _find_dates(table, [column for column in table.columns if column not in taken])
    free = [column for column in table.columns if column not in (when, *taken)]
    amounts = taken[-1] or _find_amounts(table, free)
    if when:
        _skip_appendix(table, when)
    values = skip_totals(table, amounts)
    if np.isnan(values).all():
        raise table.error(f"{amounts} holds no amounts; check {option('amount_column')}")
    dates = read_dates(table, when) if when else None
    columns: dict[str, Any] = {"row": pa.array(table.lines, pa.int64()), **_date_columns(dates, table.size)}
    columns["amount"] = pa.array(values, from_pandas=True)
    facts = [f"amounts from {amounts}"]
    if dates is None or not dates.format:
        facts.append("no dates")
    else:
        facts.append(f"years from {when}" if dates.years_only else f"dates from {when} as {dates.format}")
    for setting, (name, plural) in _OPTIONAL.items():
        columns[name] = _optional(table, optional[setting], is_text=name in ("claim_id", "segment"))
        if optional[setting]:
            facts.append(f"{plural} from {optional[setting]}")
    _note_unused(table, [column for column in free if column != amounts], optional)
    source = Source(pa.table(columns), table.all_notes(*facts))
    return ClaimsReading(source, amounts.full_name, when.full_name if when else None)


def _skip_appendix(table: Table, when: Column) -> None:
    """Skips a block without dates that stands apart below dated claims: a summary would count them twice."""
    dated = is_filled(table.text(when))
    start = int(np.argmin(dated))
    if start > 1 and table.size - start > 1 and not dated[start:].any():
        steps = np.diff(table.lines[: start + 1])
        if steps[-1] > np.median(steps[:-1]):
            table.skip(~dated, "summary_rows", "warning", "without dates that stand apart below the claims")


def _nulls(size: int, kind: pa.DataType) -> Chunked:
    """An empty column that takes no memory to speak of, as its chunks are all one."""
    chunk = pa.nulls(min(size, 1 << 16)).cast(kind)
    return pa.chunked_array([chunk] * (size // len(chunk) + 1))[:size]


def _date_columns(dates: Dates | None, size: int) -> dict[str, Cells]:
    nothing = _nulls(size, pa.date32())
    days = pa.array(dates.days, pa.date32(), from_pandas=True) if dates else nothing
    return {"date": nothing if dates and dates.years_only else days, "year": compute.year(days)}


def _optional(table: Table, column: Column | None, *, is_text: bool) -> Cells:
    if column is None:
        return _nulls(table.size, pa.string() if is_text else pa.float64())
    return table.labels(column) if is_text else pa.array(read_numbers(table, column).values, from_pandas=True)


def _has_digits(table: Table, column: Column) -> bool:
    """Whether most entries have digits, so that they are values, if badly written ones."""
    return column.kind >= Kind.NUMBER or (
        column.kind == Kind.TEXT and matches(table.text(column)[:1000], r"^\W*\w{0,3}\W*\d").mean() > 0.5
    )


def _find_dates(table: Table, free: list[Column]) -> Column | None:
    if table.declines("date_column"):
        return None
    if named := table.named("date_column"):
        return named
    dates = [column for column in free if _holds_dates(table, column)]
    years = [column for column in free if column not in dates and _holds_years(table, column)]
    # When the loss happened matters more than how finely some other event is dated.
    for candidates in (
        [column for column in dates if _is_of_loss(column)],
        [column for column in dates if key(column.heading) in DATE],
        [column for column in dates if not mentions(column.heading, headings.OTHER_DATE)],
        [column for column in years if _is_of_loss(column)],
        [column for column in years if not mentions(column.heading, headings.OTHER_DATE)],
        dates or years,
    ):
        if candidates:
            found = table.only("the dates of loss", candidates, "date_column")
            if mentions(found.heading, headings.OTHER_DATE):
                message = f"Claims are dated by {found}, which may not be when the losses happened."
                table.note("other_date", "warning", message)
            return found
    return None


def _is_of_loss(column: Column) -> bool:
    return mentions(column.heading, headings.OCCURRENCE) and not mentions(column.heading, headings.OTHER_DATE)


def _holds_dates(table: Table, column: Column) -> bool:
    heading = column.heading
    is_named = mentions(heading, _DATE) or key(heading) in DATE or key(heading).endswith("datum")
    if column.kind == Kind.DATE:
        return is_named or not mentions(heading, IDENTIFIER)
    if not heading and column.kind == Kind.NUMBER:
        return bool(table.matches(column, r"^(?:19|20)\d\d[01]\d[0-3]\d$").all())
    return is_named and "to" not in words(heading) and _has_digits(table, column)  # not "paid to date"


def _holds_years(table: Table, column: Column) -> bool:
    if key(column.heading) in _YEAR:
        return _has_digits(table, column)
    if not mentions(column.heading, _YEAR) and (column.heading or column.kind != Kind.NUMBER):
        return False
    if mentions(column.heading, frozenset({"built", "model", "vehicle", "construction", "birth"})):
        return False
    is_year = table.matches(column, r"^(?:[A-Z]{2} ?)?(?:19|20)\d\d(?:\.0|[-/]\d+)?$")
    return len(table.columns) > 1 and is_year.mean() > (0.3 if column.heading else 0.8)


def _find_amounts(table: Table, free: list[Column]) -> Column:
    possible = [
        column
        for column in free
        if column.kind != Kind.DATE
        and not mentions(re.sub(r"(?i)[ _]to[ _]date", "", column.heading), _NOT_AMOUNT)
        and (column.kind == Kind.EMPTY or _has_digits(table, column))
    ]
    numeric = [
        column for column in possible if column.kind == Kind.NUMBER and not _counts_rows(table, column)
    ]
    named = [column for column in possible if mentions(column.full_name, headings.AMOUNT)]
    # "Claim" also heads claim numbers, which have no decimals.
    vague = [column for column in numeric if mentions(column.heading, headings.CLAIM)]
    named += [column for column in vague if column not in named and table.matches(column, r"[.,]").any()]
    candidates = [column for column in named if column.kind != Kind.EMPTY] or named
    if not candidates:
        losses = [column for column in free if column.kind == Kind.NUMBER and mentions(column.heading, _LOSS)]
        candidates = numeric + [column for column in losses if not mentions(column.heading, _NEVER_AMOUNT)]
    return table.only("the claim amounts", candidates, "amount_column")


def _counts_rows(table: Table, column: Column) -> bool:
    cells = strings(table.text(column)[:50])[:-1]
    are_whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    if len(table.columns) == 1 or len(cells) < 2 or not are_whole:
        return False
    return bool((np.diff([int(cell) for cell in cells]) == 1).all())


def _note_unused(table: Table, unused: list[Column], optional: dict[str, Column | None]) -> None:
    def is_id(heading: str) -> bool:
        names_claim = mentions(heading, headings.CLAIM) and mentions(heading, IDENTIFIER - {"code"})
        return names_claim or key(heading) in ("id", "claimid", "claimno", "schadennummer")

    filled = [column for column in unused if column.kind != Kind.EMPTY]
    numeric = [column for column in filled if column.kind == Kind.NUMBER]
    obvious = {
        "id_column": [column for column in filled if is_id(column.heading)],
        "segment_column": [column for column in filled if key(column.heading) in headings.SEGMENT],
        "deductible_column": [column for column in numeric if mentions(column.heading, headings.DEDUCTIBLE)],
        "limit_column": [column for column in numeric if mentions(column.heading, headings.LIMIT)],
    }
    hints = [
        f"{found[0]} as {option(name)}" for name, found in obvious.items() if found and not optional[name]
    ]
    if hints:
        table.note("unused_columns", "info", f"Not used unless you name it: {listed(hints)}.")
    for column in table.headed(CURRENCY):
        if column in filled and (count := len(table.labels(column).drop_null().unique())) > 1:
            message = f"{column} names {count} currencies, but the amounts were read as one."
            table.note("mixed_currencies", "warning", f"{message} Convert them if they are not.")
