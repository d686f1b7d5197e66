"""Reads a portfolio's positions from a file."""

from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.books.market.reading import headings
from riskpipe.books.market.reading.settings import PositionsFile
from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Cells, is_filled
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.dates import read_dates
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.columns.totals import skip_totals
from riskpipe.sources.source import Source
from riskpipe.sources.table.layout import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, DATE, NAME, SYMBOL, Terms, key, mentions
from riskpipe.wording import listed, option

_SIZES = {"quantity": headings.QUANTITY, "value": headings.VALUE, "weight": headings.WEIGHT}
_LABELS = {"currency": CURRENCY, "group": headings.GROUP, "proxy": headings.PROXY}
_DATE = DATE - {"tradedate"} | {"asof", "asofdate", "positiondate", "valuationdate", "stichtag"}
_SIDE = frozenset({"side", "direction", "longshort", "ls", "buysell", "position"})


def read_positions(settings: PositionsFile) -> Source:
    """The columns date, series, quantity, value, weight, currency, group and proxy, in the file's order.

    Each row has exactly one of quantity, value and weight. A weight is a fraction: `25%` is 0.25.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    table = open_table(settings, headings.KNOWN)
    sizes = _find_sizes(table)
    series = _find_series(table, list(sizes.values()))
    skip_totals(table, list(sizes.values())[-1], tickers=series)
    names = table.labels(series)
    table.refuse(~is_filled(table.text(series)), f"{series} is empty; name every position")
    found = {name: _find(table, name, words) for name, words in (_LABELS | {"date": _DATE}).items()}
    values = {name: _sizes(table, name, column, found["currency"]) for name, column in sizes.items()}
    _check_one_size(table, values)
    _check_sides(table, values)

    columns: dict[str, Any] = {"date": _dates(table, found["date"]), "series": names}
    for name in _SIZES:
        columns[name] = pa.array(values.get(name, np.full(table.size, np.nan)), from_pandas=True)
    for name in _LABELS:
        columns[name] = table.labels(column) if (column := found[name]) else pa.nulls(table.size, pa.string())
    used = {"series": series, **sizes, **found}
    facts = [f"{name} from {column}" for name, column in used.items() if column]
    if unused := [column for column in table.columns if column not in used.values()]:
        facts.append(f"not used: {listed(unused)}")
    return Source(pa.table(columns), table.all_notes(*facts))


def _find(table: Table, name: str, words: Terms) -> Column | None:
    setting = f"{name}_column"
    if table.declines(setting):
        return None
    if named := table.named(setting):
        return named
    kinds = (Kind.NUMBER,) if name in _SIZES else (Kind.TEXT, Kind.NUMBER, Kind.DATE)
    found = table.headed(frozenset({name}), Kind.TEXT, *kinds) or table.headed(words, *kinds)
    return table.only(f"each position's {name}", found, setting) if found else None


def _find_sizes(table: Table) -> dict[str, Column]:
    """The columns of sizes that are named or, if none is, that have a usual heading."""
    named = {name: column for name in _SIZES if (column := table.named(f"{name}_column"))}
    found = named or {name: column for name, words in _SIZES.items() if (column := _find(table, name, words))}
    if not found:
        raise table.error(
            f"there is no column headed quantity, value or weight, only {listed(table.columns, limit=12)}; "
            f"add the heading, or give {option('quantity_column')}, `value_column` or `weight_column`"
        )
    return found


def _find_series(table: Table, sizes: list[Column]) -> Column:
    if named := table.named("series_column"):
        return named
    free = [column for column in table.of_kind(Kind.TEXT, Kind.NUMBER) if column not in sizes]
    known = _DATE.union(*_LABELS.values())
    for found in (
        [column for column in free if key(column.heading) == "series"],
        [column for column in free if key(column.heading) in SYMBOL],
        [column for column in free if key(column.heading) in NAME],
        [column for column in free if column.kind == Kind.TEXT and key(column.heading) not in known],
    ):
        if found:
            break
    return table.only("the names of the positions' prices", found, "series_column")


def _sizes(table: Table, name: str, column: Column, currency: Column | None) -> Floats:
    numbers = read_numbers(table, column, percent=name == "weight", currencies=currency is not None)
    if name != "weight":
        return numbers.values
    given = ~np.isnan(numbers.values) & (numbers.values != 0)
    in_percent = "%" in column.heading or mentions(column.heading, frozenset({"percent", "pct"}))
    if not in_percent and numbers.percent.any():
        table.refuse(given & ~numbers.percent, "has no % sign, though others have; write them alike", column)
    if in_percent or numbers.percent.any():
        return numbers.values / 100
    cause = "is too large for a fraction; write percentages with a % sign, in each cell or in the heading"
    table.refuse(np.abs(numbers.values) > 5, cause, column)
    return numbers.values


def _check_one_size(table: Table, values: dict[str, Floats]) -> None:
    counts = np.sum([~np.isnan(sizes) for sizes in values.values()], axis=0)
    table.refuse(counts == 0, f"the position has no {' or '.join(values)}; give it one")
    if (counts > 1).any():
        place = int(np.argmax(counts > 1))
        given = [name for name, sizes in values.items() if not np.isnan(sizes[place])]
        settings = " or ".join(option(f"{name}_column") for name in given)
        cause = f"the position has a {' and a '.join(given)}; delete all but one, or choose with {settings}"
        raise table.error(cause, place)


def _check_sides(table: Table, values: dict[str, Floats]) -> None:
    """A short position with a positive size would count as long."""
    is_long = np.nansum(list(values.values()), axis=0) > 0
    for column in table.headed(_SIDE, Kind.TEXT):
        is_short = table.matches(column, "(?i)^(?:short|s|sell)$")
        table.refuse(is_short & is_long, "has a positive size; give a short position a negative one", column)


def _dates(table: Table, column: Column | None) -> Cells:
    if column is None:
        return pa.nulls(table.size, pa.date32())
    days = read_dates(table, column).days
    table.refuse(np.isnat(days), f"{column} has no date; date every position, or none")
    return pa.array(days)
