"""Reads prices from a file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from riskpipe.books.market.reading import headings, price_columns
from riskpipe.books.market.reading.returns import price_index
from riskpipe.books.market.reading.settings import PriceFile
from riskpipe.distributions.arrays import Floats
from riskpipe.notes import Note
from riskpipe.sources.arrays import Cells, Days, Indices, distinct, matches, strings, trailing
from riskpipe.sources.cells import Kind, kinds
from riskpipe.sources.columns.dates import Dates, read_dates
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.source import Source
from riskpipe.sources.table.layout import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import counted, listed, option, quote

_CHUNK = 1 << 20  # rows of names, which keeps each array far below Arrow's 2 GB
_BATCH = 64  # columns that are turned into rows at a time, within the cache


@dataclass(frozen=True)
class PriceReading:
    """The prices in date order, and how they were found.

    `codes` index the series. Of each series, `names` has the name that the file gives it, `columns` the
    heading of its prices and `missing` its number of rows without a price.
    """

    days: Days
    codes: Indices
    prices: Floats
    names: Sequence[str | None]
    columns: Sequence[str]
    missing: Indices
    date_format: str
    empty_columns: Sequence[str] = ()
    notes: tuple[Note, ...] = ()


def read_prices(settings: PriceFile) -> Source:
    """The columns date, series and price, stably sorted by date.

    Rows without a price are left out. Duplicates and prices of zero or less are kept, for the analysis to
    judge. A file that names no instrument lends its own name to the series.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    reading = understand_prices(settings)
    names = pa.array([name or _stem(settings) for name in reading.names], pa.string())
    series = [
        names.take(reading.codes[start : start + _CHUNK]) for start in range(0, reading.codes.size, _CHUNK)
    ]
    columns: list[Cells] = [pa.array(reading.days), pa.chunked_array(series), pa.array(reading.prices)]
    return Source(pa.table(columns, names=["date", "series", "price"]), reading.notes)


def _stem(settings: PriceFile) -> str:
    file = settings.file
    return file.with_suffix("").stem if file.suffix.lower() in (".gz", ".zip") else file.stem


def understand_prices(settings: PriceFile) -> PriceReading:
    table = open_table(settings, headings.KNOWN, dated=True)
    date_column = price_columns.find_date_column(table)
    dates = _dated_rows(table, date_column)
    series_column = price_columns.find_series_column(table, date_column, dates.days)
    taken, long = (date_column, series_column), series_column is not None
    named = price_columns.find_price_columns(table, taken, long=long, returns=bool(settings.returns))
    used = {*taken, *(column for _, column in named)}
    facts = [f"dates from {date_column} as {dates.format}"]
    empty = [column for _, column in named if column.kind == Kind.EMPTY]
    if len(empty) == len(named):
        raise table.error(f"{listed(empty)} holds no prices; check {option('price_column')}")
    if empty:
        message = f"Skipped {counted(len(empty), 'empty column')}: {listed(empty)}."
        table.note("empty_columns", "info", message)
    named = [(name, column) for name, column in named if column.kind != Kind.EMPTY]
    if series_column is None:
        reading = _wide(table, settings, dates, named)
    else:
        only = table.only("the prices", [column for _, column in named], "price_column")
        facts.append(f"series from {series_column}")
        reading = _long(table, settings, dates, series_column, only)
    if not reading.prices.size:
        raise table.error(f"there are no prices; check {option('price_column')}")
    headed = listed(map(quote, dict.fromkeys(reading.columns)))
    facts.append(f"{'returns' if settings.returns else 'prices'} from {headed}")
    if unused := [column for column in table.of_kind(Kind.NUMBER, Kind.TEXT) if column not in used]:
        facts.append(f"not used: {listed(unused)}")
    _note_doubts(table, settings, dates, reading)
    if settings.returns:
        days, codes, prices = price_index(table, settings, reading.days, reading.codes, reading.prices)
        reading = replace(reading, days=days, codes=codes, prices=prices)
    notes = table.all_notes(*facts)
    return replace(reading, empty_columns=[column.full_name for column in empty], notes=notes)


def _dated_rows(table: Table, column: Column) -> Dates:
    """Skips the rows that have no date, and reads the dates of the rest."""
    # Averages and footnotes follow the prices. A word where a date belongs is otherwise an error.
    tail = table.text(column)[-50:]
    is_words = (kinds(tail, table.missing) <= Kind.TEXT) & ~matches(tail, r"^\W*\d|^\w+\W+\d+\W+\d+")
    is_footer = np.zeros(table.size, dtype=bool)
    is_footer[-len(tail) :] = trailing(is_words)
    if not is_footer.all():
        table.skip(is_footer, "footer_rows", "info", "without a date below the prices")
    dates = read_dates(table, column)
    undated = np.isnat(dates.days)
    table.skip(undated, "undated_rows", "warning", "without a date")
    return replace(dates, days=dates.days[~undated]) if undated.any() else dates


def _values(table: Table, settings: PriceFile, column: Column, *, long: bool) -> Floats:
    numbers = read_numbers(table, column, percent=True, currencies=long)
    if settings.returns_unit != "percent" and (settings.returns or not settings.price_column):
        remedy = f"declare returns with {option('returns')} and {option('returns_unit')} percent"
        table.refuse(numbers.percent, f"is a percentage; {remedy}", column)
    return numbers.values


def _selected(table: Table, settings: PriceFile, names: Sequence[str | None]) -> list[int]:
    known = [name or _stem(settings) for name in names]
    if unknown := sorted(set(settings.series) - set(known)):
        raise table.error(
            f"{option('series')} names {listed(map(quote, unknown))}, but the file has prices for "
            f"{listed(map(quote, known), limit=20)}"
        )
    wanted = set(settings.series or known)
    return [index for index, name in enumerate(known) if name in wanted]


def _wide(table: Table, settings: PriceFile, dates: Dates, named: price_columns.Named) -> PriceReading:
    named = [named[index] for index in _selected(table, settings, [name for name, _ in named])]
    names = [name for name, _ in named]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise table.error(f"several columns are headed {quote(repeated[0])}; give each series its own name")
    order = np.argsort(dates.days, kind="stable")
    matrix = np.empty((table.size, len(named)))
    for start in range(0, len(named), _BATCH):
        batch = [_values(table, settings, column, long=False) for _, column in named[start : start + _BATCH]]
        matrix[:, start : start + _BATCH] = np.array(batch).T[order]
    present = ~np.isnan(matrix)
    days = np.repeat(dates.days[order], present.sum(axis=1))
    codes = np.broadcast_to(np.arange(len(named), dtype=np.int32), matrix.shape)[present]
    prices = matrix.ravel() if present.all() else matrix[present]
    columns = [
        column.name if column.heading != name or not column.group else column.group for name, column in named
    ]
    return PriceReading(days, codes, prices, names, columns, table.size - present.sum(axis=0), dates.format)


def _long(table: Table, settings: PriceFile, dates: Dates, series: Column, column: Column) -> PriceReading:
    prices = _values(table, settings, column, long=True)
    labels, codes = distinct(table.text(series))
    names, days = strings(labels), dates.days
    present = ~np.isnan(prices)
    if "" in names:
        unnamed = present & (codes == names.index(""))
        table.refuse(unnamed, f"{series} is empty; name the series of every price")
    chosen = [index for index in _selected(table, settings, names) if names[index]]
    missing = np.bincount(codes[~present], minlength=len(names))[chosen]
    if len(chosen) < len(names):
        renumbered = np.full(len(names), -1, dtype=np.int32)
        renumbered[chosen] = np.arange(len(chosen))
        codes = renumbered[codes]
        present &= codes >= 0
    if not present.any():
        raise table.error(f"{column} has no prices for the chosen series; check {option('price_column')}")
    if not present.all():
        days, codes, prices = days[present], codes[present], prices[present]
    days, order = _in_date_order(days)
    names, columns = [names[index] for index in chosen], [column.name] * len(chosen)
    return PriceReading(days, codes[order], prices[order], names, columns, missing, dates.format)


def _in_date_order(days: Days) -> tuple[Days, Indices]:
    """The days sorted, and the stable order that sorts them. Small integers are sorted in linear time."""
    first, last = (int(end) for end in (days.view(np.int64).min(), days.view(np.int64).max()))
    offsets = np.empty(days.size, np.min_scalar_type(last - first))
    np.subtract(days.view(np.int64), first, out=offsets, casting="unsafe")
    order = np.argsort(offsets, kind="stable")
    return np.arange(first, last + 1).astype("datetime64[D]").repeat(np.bincount(offsets)), order


def _note_doubts(table: Table, settings: PriceFile, dates: Dates, reading: PriceReading) -> None:
    if total := int(reading.missing.sum()):
        order = np.argsort(-reading.missing, kind="stable")[: np.count_nonzero(reading.missing)]
        each = (f"{reading.missing[index]:,} of {quote(reading.names[index])}" for index in order)
        which = f": {listed(each, limit=4)}" if len(reading.names) > 1 else ""
        table.note("missing_prices", "info", f"Skipped {counted(total, 'empty or missing price')}{which}.")
    if not settings.returns and np.count_nonzero(reading.prices < 0) * 4 > reading.prices.size:
        message = f"Many values are negative. If they are returns, declare them with {option('returns')}."
        table.note("negative_values", "warning", message)
    if dates.zoned and not settings.timezone:
        weekdays = np.bincount((dates.days.view(np.int64) + 3) % 7, minlength=7)
        if weekdays[6] > 2 and not weekdays[4]:
            message = (
                "The timestamps fall on Sundays and never on Fridays, as midnight east of Greenwich does in "
                f"UTC. If the dates are a day early, give the market's {option('timezone')}."
            )
            table.note("dates_may_be_early", "warning", message)
