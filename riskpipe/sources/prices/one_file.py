"""Reads one price file in three steps: detect its layout, apply it, and check the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from riskpipe.notes import Note
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.dated import dated_rows
from riskpipe.sources.columns.dates import Dates
from riskpipe.sources.file_dates import title_date
from riskpipe.sources.layout_file import reading
from riskpipe.sources.prices.apply import read_rows
from riskpipe.sources.prices.checks import check_file
from riskpipe.sources.prices.detect import detect_columns, detect_dates
from riskpipe.sources.prices.fields import FIELDS, WORDS
from riskpipe.sources.prices.returns import as_log_returns
from riskpipe.sources.prices.roles import Roles, series_roles
from riskpipe.sources.prices.rows import Prices
from riskpipe.sources.prices.settings import PriceFile, PriceLayout
from riskpipe.sources.prices.stated import with_statements
from riskpipe.sources.table.opening import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import listed, option

_KNOWN = FIELDS | WORDS["beside_a_price"] | WORDS["other_heading"]


@dataclass(frozen=True)
class FilePrices:
    """What one file holds, and how it was read. Declared returns are log returns, not yet compounded."""

    prices: Prices
    layout: PriceLayout
    notes: tuple[Note, ...]
    date_format: str
    empty_columns: Sequence[str]


def read_file(settings: PriceFile, date_in_name: Callable[[str], date | None]) -> FilePrices:
    """Return the prices of one file or query. `date_in_name` is asked only if no column has dates."""
    with reading(settings, PriceLayout) as draft:
        table = open_table(draft, _KNOWN, dated=True)
        if draft.layout.detect:
            detect_dates(table)
        dates = _shared_dates(table, date_in_name)
        days = dates.days if dates else None
        if draft.layout.detect:
            detect_columns(table, days)
        roles = series_roles(table)
        prices = read_rows(table, roles, days)
        check_file(table, roles, prices, dates)
        prices = (
            as_log_returns(table, prices) if draft.layout.returns else with_statements(table, roles, prices)
        )
        notes = table.all_notes(*_facts(table, roles, dates), checks_letters=False)
    date_format = dates.format if dates else listed(dict.fromkeys(draft.date_formats.values()))
    empty = [each.price.full_name for each in roles if each.price.kind == Kind.EMPTY]
    return FilePrices(prices, draft.result(), notes, date_format, empty)


def _shared_dates(table: Table, date_in_name: Callable[[str], date | None]) -> Dates | None:
    """Return the date of each row, or None if the series have their own."""
    if any(each.date for each in series_roles(table, required=False)):
        return None
    if not table.declines("date_column"):
        return dated_rows(table, table.required("date_column"))
    if not (day := title_date(table) or date_in_name(table.layout.stem)):
        raise table.error(
            f"cannot find the dates among {listed(table.columns, limit=12)}, a title or the file's name; "
            f"name their column with {option('date_column')}, or the file like 2024-06-28.csv"
        )
    return Dates(np.full(table.size, np.datetime64(day, "D")), "")


def _facts(table: Table, roles: Sequence[Roles], dates: Dates | None) -> list[str]:
    """Return how the file was read, in phrases."""
    layout, when = table.layout, table.role("date_column")
    if layout.series and not layout.series_column:
        roles = [each for each in roles if (each.name or layout.stem) in layout.series]
    used: dict[str, list[Column | None]] = {
        f"dates as {dates.format}" if dates else "own dates": [when, *(each.date for each in roles)],
        "series": [table.role("series_column")],
        "currencies": [table.role("currency_column")],
        "returns" if layout.returns else "prices": [each.price for each in roles],
        "values of units": [each.close for each in roles],
        "splits": [each.split for each in roles],
        "dividends": [each.dividend for each in roles],
    }
    facts = [f"all of {dates.days[0]}"] if dates and not when else []
    facts += [f"quotes in {kind}" for kind in sorted(set(layout.quotes.values()) - {"decimal"})]
    if layout.scale:
        facts.append(f"multiplied by {layout.scale:,.10g}")
    return [*table.column_facts(used), *facts]
