"""Reads one amount for each date from a fund's accounts, such as its NAV or its actual P&L."""

from typing import ClassVar

import numpy as np
import pyarrow as pa
from pydantic import Field

from riskpipe.settings.files import FileFormat
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.currency import stated_currencies
from riskpipe.sources.checks.scale import check_scale, scale_of, scale_to_apply
from riskpipe.sources.columns.dated import dated_rows, find_date_column
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.keyed_amounts import KeyedAmounts, joined
from riskpipe.sources.layout import Draft, Factor, Layout
from riskpipe.sources.layout_file import load_layout
from riskpipe.sources.limits import OVERSIZE, is_oversize
from riskpipe.sources.locations import each_file
from riskpipe.sources.scales import IN_FULL
from riskpipe.sources.source import UNSTATED, Source
from riskpipe.sources.table.header import row_cells
from riskpipe.sources.table.last_line import check_last_line
from riskpipe.sources.table.opening import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import DATE, bare_key, mentions, word_lists
from riskpipe.tables import DATE as DATE_TYPE
from riskpipe.tables import FLOAT
from riskpipe.wording import listed

_WORDS = word_lists("accounts")
_NAMES = {"nav": "NAV", "actual_pnl": "P&L"}


class DatedAmountsFile(FileFormat):
    """An amount for each date, in the book's currency."""

    date_column: str | None = Field(default=None, description="The column of dates.")
    amount_column: str | None = Field(default=None, description="The column of amounts.")
    scale: Factor | None = Field(
        default=None, description="What the amounts are multiplied by: 1000 for thousands."
    )


class DatedAmountsLayout(Layout, DatedAmountsFile):
    """How a file of dated amounts is read."""

    kind: ClassVar[str] = "accounts"


def read_dated_amounts(settings: DatedAmountsFile, what: str, currency: str | None) -> Source:
    """Return the columns `date` and `what`, in date order. A row without an amount is left out.

    `what` is `nav` or `actual_pnl`, and `currency` is the book's.

    Raises
    ------
    InputError
        If a file can be read in more than one way, or gives a date two amounts.
    """
    files = [_read_file(file, what, currency) for file in each_file(settings)]
    remedy = "keep one row for each date, with the amount of the whole fund"
    return joined(
        settings,
        files,
        currency,
        lambda day: f"{settings.name} gives {day} more than one {_NAMES[what]}; {remedy}",
    )


def _read_file(settings: DatedAmountsFile, what: str, currency: str | None) -> KeyedAmounts:
    """Return one file's rows. A refusal has no hint on layouts, as the settings' own keys answer it."""
    draft = Draft(load_layout(settings, DatedAmountsLayout))
    table = open_table(draft, DATE | _WORDS[what], dated=True)
    # Unlike a price or a NAV, a P&L is not near the day before's, and may be a bare 0.
    if what == "actual_pnl" and row_cells(table.grid, table.rows[-1])[-1] != "0":
        check_last_line(table, is_series=False)
    if draft.layout.detect:
        _detect(table, what)
    when, amounts = table.required("date_column"), table.required("amount_column")
    days = dated_rows(table, when).days
    factor = _factor(table, amounts)
    values = factor * read_numbers(table, amounts).values
    table.refuse(is_oversize(values), OVERSIZE, amounts)
    given = np.isfinite(values)
    rows = pa.table({"date": pa.array(days[given], DATE_TYPE), what: pa.array(values[given], FLOAT)})
    times = f", times {factor:,.10g}" if factor != 1 else ""
    notes = table.all_notes(f"dates from {when}", f"{_NAMES[what]} from {amounts}{times}")
    return KeyedAmounts(rows, notes, draft.result(), stated_currencies(table, amounts, currency))


def _factor(table: Table, amounts: Column) -> float:
    """Return what the amounts are multiplied by: the `scale` that was given, or else the file's own."""
    if given := table.layout.scale:
        check_scale(table, scale_of(table, [amounts]), UNSTATED)
        return float(given)
    return (scale_to_apply(table, amounts) or IN_FULL).factor


def _detect(table: Table, what: str) -> None:
    if (when := find_date_column(table)) is None:
        raise table.error(f"no column of {listed(table.columns)} has dates; name it with `date_column`")
    table.settle(
        date_column=when, amount_column=table.named("amount_column") or _find_amounts(table, when, what)
    )


def _find_amounts(table: Table, when: Column, what: str) -> Column:
    """Return the one column of numbers that is the fund's amount, and not one per share or to date."""
    numeric = [column for column in table.of_kind(Kind.NUMBER) if column != when]
    whole = [each for each in numeric if not mentions(each.heading, _WORDS["not_the_amount"], brackets=True)]
    found = [column for column in whole if bare_key(column.heading) in _WORDS[what]]
    found = found or [column for column in whole if mentions(column.heading, _WORDS[what])] or whole
    if not found:
        raise table.error(
            f"none of {listed(table.columns, limit=12)} seems to be the whole fund's {_NAMES[what]} of each "
            "day, in money; add that column or, if one is, name it with `amount_column`"
        )
    if len(found) > 1:
        raise table.error(
            f"cannot tell which of {listed(found, limit=12)} is the whole fund's "
            f"{_NAMES[what]} of each day; name the column with `amount_column`"
        )
    if what == "actual_pnl" and bare_key(found[0].heading) in _WORDS["loss"]:
        raise table.error(
            f"{found[0]} may give a loss as a positive amount, where the P&L has it negative; turn the signs "
            "round if so, and name the column with `amount_column`"
        )
    return found[0]
