"""Reads a portfolio's positions: each file is detected once, and always applied and checked."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.sources.holdings.apply.currencies import are_by_currency
from riskpipe.sources.holdings.apply.positions import how_read, positions_table
from riskpipe.sources.holdings.apply.roles import Market
from riskpipe.sources.holdings.apply.rows import Rows
from riskpipe.sources.holdings.apply.steps import read_rows
from riskpipe.sources.holdings.checks.currencies import (
    check_book_currency,
    check_currencies,
    check_unused_rates,
)
from riskpipe.sources.holdings.checks.dates import check_dated_titles, check_dates
from riskpipe.sources.holdings.checks.repeats import check_overlaps, check_repeats, check_totals
from riskpipe.sources.holdings.checks.sides import check_sides
from riskpipe.sources.holdings.checks.sizes import check_sizes
from riskpipe.sources.holdings.checks.types import check_types
from riskpipe.sources.holdings.detect.layout import detect
from riskpipe.sources.holdings.files import Statement, joined, with_file_date
from riskpipe.sources.holdings.settings import PositionsFile, PositionsLayout
from riskpipe.sources.holdings.tables import open_tables, record_tables, share_layouts
from riskpipe.sources.layout_file import reading
from riskpipe.sources.limits import OVERSIZE, is_oversize
from riskpipe.sources.locations import each_file
from riskpipe.sources.source import Source
from riskpipe.sources.table.table import Table
from riskpipe.wording import listed, option, quote

_RULES = (check_sides, check_dates, check_sizes, check_currencies, check_types, check_repeats)


def read_positions(
    settings: PositionsFile,
    priced: Collection[str] = (),
    has_curves: bool = False,
    rates: Collection[str] = (),
    currency: str | None = None,
) -> Source:
    """Return the table `positions`. `priced` are the series that have prices, and `rates` exchange rates.

    Each row has exactly one of quantity, value and weight, which is negative if it is short. A weight is a
    fraction: `25%` is 0.25. A value beside a quantity becomes its `stated_value`. In a folder, a pattern or
    a list, each file is the list of its date.

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in more than one way.
    """
    market, files = Market(frozenset(priced), has_curves, rates, currency), each_file(settings)
    statements = [_read_file(file, market) for file in files]
    if files[0].file == settings.file:
        return Source(with_file_date(statements[0]), statements[0].notes, (statements[0].layout,))
    return joined(settings, statements)


def _read_file(settings: PositionsFile, market: Market) -> Statement:
    """Return one file's positions and notes: detect its layout if need be, apply it, and check the rows."""
    with reading(settings, PositionsLayout) as draft:
        tables, day = open_tables(draft)
        try:
            if draft.layout.detect:
                for table in tables:
                    detect(table, market)
                share_layouts(tables)
            parts = _apply(tables, market)
            positions = [positions_table(rows, day) for rows in parts]
            _check(parts, positions, market)
            notes = [note for rows in parts for note in rows.table.all_notes(*how_read(rows))]
        finally:
            record_tables(draft, tables)
    # In a list as short as a portfolio, one row that is misread can be much of the risk.
    notes = [replace(note, material=True) if note.code == "possible_total" else note for note in notes]
    return Statement(pa.concat_tables(positions), tuple(dict.fromkeys(notes)), draft.result(), day)


def _apply(tables: Sequence[Table], market: Market) -> list[Rows]:
    """Return each table's positions. A fund of funds lists its holdings, and then theirs again."""
    by_title = are_by_currency(tables)
    parts = [read_rows(table, market, by_title) for table in tables]
    if len(parts) != 2 or any(table.size < 2 for table in tables):
        return parts
    first, second = (np.nansum(rows.held.value) for rows in parts)
    if not first or abs(second / first - 1) > 0.01:
        return parts
    if tables[0].is_confirmed("header_row"):
        return parts[:1]
    lines = " or ".join(str(table.layout.header_row) for table in tables)
    raise InputError(
        f"{tables[0].name} has two tables of the same worth, which may be two accounts or one portfolio "
        f"listed twice; choose one with {option('header_row')} as {lines}, or join them under one row of "
        "headings"
    )


def _check(parts: Sequence[Rows], positions: Sequence[pa.Table], market: Market) -> None:
    """Run every rule on a file's tables, each alone and then together."""
    for rows, held in zip(parts, positions, strict=True):
        for size in ("quantity", "value", "weight", "multiplier"):
            rows.table.refuse(is_oversize(held[size].to_numpy()), f"the {size} {OVERSIZE}")
        for rule in _RULES:
            rule(rows)
        check_book_currency(rows, market.currency)
    tables = [rows.table for rows in parts]
    for name in tables[0].layout.breakdown_columns:
        if not any(table.matching(name) for table in tables):
            columns = listed(tables[0].columns, limit=20)
            raise tables[0].error(f"`breakdown_columns` names {quote(name)}, but the columns are {columns}")
    check_dated_titles(tables)
    check_totals(parts)
    check_overlaps(tables, positions)
    check_unused_rates(parts, market.rates)
