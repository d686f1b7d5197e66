"""Reads a portfolio's positions from a file."""

import numpy as np
import pyarrow as pa

from riskpipe.books.market.reading.settings import PositionsFile
from riskpipe.distributions.arrays import Floats
from riskpipe.sources import vocabulary as terms
from riskpipe.sources.cells import Kind
from riskpipe.sources.layout import open_table
from riskpipe.sources.source import Source
from riskpipe.sources.table import Column, Table
from riskpipe.sources.totals import skip_totals
from riskpipe.sources.vocabulary import key
from riskpipe.wording import listed, option

_SIZES = {"quantity": terms.QUANTITY, "value": terms.VALUE, "weight": terms.WEIGHT}
_LABELS = {"currency": terms.CURRENCY, "group": terms.GROUP, "proxy": terms.PROXY}
_DATE = terms.DATE - {"tradedate"} | {"asof", "asofdate", "positiondate", "valuationdate", "stichtag"}
_SIDE = frozenset({"side", "direction", "longshort", "ls", "buysell", "position"})


def read_positions(settings: PositionsFile) -> Source:
    """The columns date, series, quantity, value, weight, currency, group and proxy, in the file's order.

    Each row has exactly one of quantity, value and weight. A weight is a fraction: `25%` is 0.25.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    table = open_table(settings)
    sizes = _find_sizes(table)
    series = _find_series(table, list(sizes.values()))
    skip_totals(table, list(sizes.values())[-1], tickers=series)
    names = table.labels(series)
    if names.null_count:
        raise table.error(f"{series} is empty; name every position", int(np.argmax(names.is_null())))
    found = {name: _find(table, name, words) for name, words in (_LABELS | {"date": _DATE}).items()}
    values = {name: _sizes(table, name, column, found["currency"]) for name, column in sizes.items()}
    _check_one_size(table, values)
    _check_sides(table, values)

    columns = {"date": _dates(table, found["date"]), "series": names}
    for name in _SIZES:
        columns[name] = pa.array(values.get(name, np.full(table.size, np.nan)), from_pandas=True)
    for name in _LABELS:
        columns[name] = table.labels(column) if (column := found[name]) else pa.nulls(table.size, pa.string())
    used = {"series": series, **sizes, **found}
    facts = [f"{name} from {column}" for name, column in used.items() if column]
    if unused := [column for column in table.columns if column not in used.values()]:
        facts.append(f"not used: {listed(unused)}")
    return Source(pa.table(columns), table.all_notes(*facts))


def _find(table: Table, name: str, words: frozenset[str]) -> Column | None:
    setting = f"{name}_column"
    if table.declines(setting):
        return None
    if named := table.named(setting):
        return named
    kinds = (Kind.NUMBER,) if name in _SIZES else (Kind.TEXT, Kind.NUMBER, Kind.DATE)
    exact = [column for column in table.of_kind(Kind.TEXT, *kinds) if key(column.heading) == name]
    found = exact or [column for column in table.of_kind(*kinds) if key(column.heading) in words]
    if len(found) > 1:
        raise table.undecided(f"each position's {name}", found, setting)
    return found[0] if found else None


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
        [column for column in free if key(column.heading) in terms.SYMBOL],
        [column for column in free if key(column.heading) in terms.NAME],
        [column for column in free if column.kind == Kind.TEXT and key(column.heading) not in known],
    ):
        if found:
            break
    if len(found) != 1:
        raise table.undecided("the names of the positions' prices", found, "series_column")
    return found[0]


def _sizes(table: Table, name: str, column: Column, currency: Column | None) -> Floats:
    numbers = table.numbers(column, percent=name == "weight", currencies=currency is not None)
    if name != "weight":
        return numbers.values
    given = ~np.isnan(numbers.values) & (numbers.values != 0)
    in_percent = "%" in column.heading or terms.mentions(column.heading, frozenset({"percent", "pct"}))
    if not in_percent and numbers.percent.any() and (bare := given & ~numbers.percent).any():
        raise table.bad_cell(
            column, int(np.argmax(bare)), "has no % sign, though others have; write them alike"
        )
    if in_percent or numbers.percent.any():
        return numbers.values / 100
    if (large := np.abs(numbers.values) > 5).any():
        cause = "is too large for a fraction; write percentages with a % sign, in each cell or in the heading"
        raise table.bad_cell(column, int(np.argmax(large)), cause)
    return numbers.values


def _check_one_size(table: Table, values: dict[str, Floats]) -> None:
    counts = np.sum([~np.isnan(sizes) for sizes in values.values()], axis=0)
    if (counts == 0).any():
        raise table.error(f"the position has no {' or '.join(values)}; give it one", int(np.argmin(counts)))
    if (counts > 1).any():
        place = int(np.argmax(counts > 1))
        given = [name for name, sizes in values.items() if not np.isnan(sizes[place])]
        settings = " or ".join(option(f"{name}_column") for name in given)
        raise table.error(
            f"the position has a {' and a '.join(given)}; delete all but one, or choose with {settings}",
            place,
        )


def _check_sides(table: Table, values: dict[str, Floats]) -> None:
    """A short position with a positive size would count as long."""
    is_long = np.nansum(list(values.values()), axis=0) > 0
    for column in table.of_kind(Kind.TEXT):
        if key(column.heading) in _SIDE:
            is_short = np.isin(
                [cell.lower() for cell in table.text(column).to_pylist()], ["short", "s", "sell"]
            )
            if (wrong := is_short & is_long).any():
                cause = "has a positive size; give a short position a negative one"
                raise table.bad_cell(column, int(np.argmax(wrong)), cause)


def _dates(table: Table, column: Column | None) -> pa.Array:
    if column is None:
        return pa.nulls(table.size, pa.date32())
    days = table.dates(column).days
    if np.isnat(days).any():
        raise table.error(
            f"{column} has no date; date every position, or none", int(np.argmax(np.isnat(days)))
        )
    return pa.array(days)
