"""Reads the rows of one price file by its layout: a column for each series, or a row for each price."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from riskpipe.currencies import MINOR_UNITS, currency_code, is_currency_code, major_currency
from riskpipe.sources.arrays import Chunked, Days, distinct, or_empty, strings
from riskpipe.sources.cells import CURRENCY, Kind
from riskpipe.sources.checks.currency import holds_currencies
from riskpipe.sources.columns.dated import dated_rows
from riskpipe.sources.limits import MAX_SERIES
from riskpipe.sources.prices.roles import Roles
from riskpipe.sources.prices.rows import Prices, Series, joined
from riskpipe.sources.prices.values import read_extra, read_values
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import counted, listed, option, quote

_BATCH = 64  # columns that are turned into rows at a time, within the cache
_EXTRAS = ("close", "split", "dividend")


def read_rows(table: Table, series: Sequence[Roles], days: Days | None) -> Prices:
    """Return the prices of the chosen series in date order. `days` are None if each series has its own."""
    series = _filled(table, series)
    if names := table.role("series_column"):
        only = table.only("the prices", [each.price for each in series], "price_column")
        days = dated_rows(table, table.required("date_column")).days if days is None else days
        prices = _read_long(table, series[0], days, names)
        if not prices.values.size:
            raise table.error(f"{only} has no prices for the chosen series; check {option('price_column')}")
        return prices
    series = [series[code] for code in _chosen(table, [each.name for each in series])]
    prices = _side_by_side(table, series) if days is None else _read_wide(table, series, days)
    if not prices.values.size:
        raise table.error(f"there are no prices; check {option('price_column')}")
    return prices


def _filled(table: Table, series: Sequence[Roles]) -> list[Roles]:
    empty = [each.price for each in series if each.price.kind == Kind.EMPTY]
    if len(empty) == len(series):
        raise table.error(f"{listed(empty)} holds no prices; check {option('price_column')}")
    if empty:
        table.note(
            "empty_columns", "info", f"Skipped {counted(len(empty), 'empty column')}: {listed(empty)}."
        )
    return [each for each in series if each.price.kind != Kind.EMPTY]


def _chosen(table: Table, names: Sequence[str | None]) -> list[int]:
    """Return the places of the names that `series` asks for, or of all."""
    known = [table.layout.stem if name is None else name for name in names]
    if unknown := sorted(set(table.layout.series) - set(known)):
        raise table.error(
            f"{option('series')} names {listed(map(quote, unknown))}, but the file has prices for "
            f"{listed(map(quote, filter(None, known)), limit=20)}"
        )
    wanted = set(table.layout.series or known) - {""}
    if len(wanted) > MAX_SERIES:
        raise table.error(
            f"there are more than {MAX_SERIES:,} series, which is the limit; choose with {option('series')}"
        )
    return [place for place, name in enumerate(known) if name in wanted]


def _side_by_side(table: Table, series: Sequence[Roles]) -> Prices:
    """Read series that each have their own dates, and so their own length."""
    table.short = table.short[:0]
    parts = []
    for dates, group in groupby(series, lambda each: each.date or table.required("date_column")):
        own = list(group)
        is_used = np.any([table.present(column) for column in (dates, *(each.price for each in own))], axis=0)
        if is_used.any():
            block = replace(table, rows=table.rows[is_used])
            parts.append(_read_wide(block, own, dated_rows(block, dates).days))
    return joined(parts)


def _read_wide(table: Table, series: Sequence[Roles], days: Days) -> Prices:
    """Return the prices of a table that has a column for each series."""
    order = np.argsort(days, kind="stable")
    matrix = np.empty((table.size, len(series)))
    for start in range(0, len(series), _BATCH):
        batch = [
            read_values(table, each.price, is_long=False).values for each in series[start : start + _BATCH]
        ]
        matrix[:, start : start + _BATCH] = np.array(batch).T[order]
    present = ~np.isnan(matrix)
    extras = {
        role: np.array([read_extra(table, each, role) for each in series]).T[order][present]
        for role in _EXTRAS
        if any(getattr(each, role) for each in series)
    }
    currencies = [
        _currency_codes(strings(table.text(each).take(order).unique())) for each in _currency_columns(table)
    ]
    own = _of_prices(table, currencies)
    missing = (table.size - present.sum(axis=0)).tolist()
    return Prices(
        np.repeat(days[order], present.sum(axis=1)),
        np.broadcast_to(np.arange(len(series), dtype=np.int32), matrix.shape)[present],
        matrix.ravel() if present.all() else matrix[present],
        [Series(each.name, _heading(each), n, own) for each, n in zip(series, missing, strict=True)],
        extras,
    )


def _heading(roles: Roles) -> str:
    """Return the field's part of the heading, which may be either of two rows."""
    column = roles.price
    return column.group if column.group and column.heading == roles.name else column.name


def _read_long(table: Table, roles: Roles, days: Days, names: Column) -> Prices:
    """Return the prices of a table whose rows each name their series."""
    numbers = read_values(table, roles.price, is_long=True)
    labels, codes = distinct(table.text(names))
    found, present = strings(labels), ~np.isnan(numbers.values)
    if "" in found:
        table.refuse(
            present & (codes == found.index("")), f"{names} is empty; name the series of every price"
        )
    missing = np.bincount(codes[~present], minlength=len(found)).tolist()
    series = [Series(name, roles.price.name, n) for name, n in zip(found, missing, strict=True)]
    extras = {role: read_extra(table, roles, role) for role in _EXTRAS if getattr(roles, role)}
    prices = Prices(days, codes, numbers.values, series, extras)
    found_in = [_by_series(prices, table.text(column)) for column in _currency_columns(table)]
    own = [_of_prices(table, each) for each in zip(*found_in, strict=True)]
    if numbers.currencies not in ((), ("$",)) and not table.role("currency_column"):
        signs = pc.extract_regex(table.text(roles.price), f"(?P<sign>{CURRENCY})")
        own = _by_series(prices, or_empty(pc.struct_field(signs, "sign")))
    if own:
        prices = replace(
            prices, series=[replace(each, currencies=named) for each, named in zip(series, own, strict=True)]
        )
    return (prices if present.all() else prices.take(present)).only(_chosen(table, found)).in_date_order()


def _currency_columns(table: Table) -> list[Column]:
    """Return the layout's column of currencies or, if it has none, any others that hold some."""
    if column := table.role("currency_column"):
        return [column]
    others = [each for each in table.of_kind(Kind.TEXT) if each != table.role("series_column")]
    return (
        []
        if table.declines("currency_column")
        else [each for each in others if holds_currencies(table, each)]
    )


def _of_prices(table: Table, named: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """Return a series' currencies, given what each of those columns names for it.

    A column with no role may be that of a company's accounts, so it counts only where it changes.
    """
    return named[0] if table.role("currency_column") else next((each for each in named if len(each) > 1), ())


def _by_series(prices: Prices, cells: Chunked) -> list[tuple[str, ...]]:
    """Return each series' currencies in date order, given the currency of each row."""
    labels, codes = distinct(cells)
    texts, present = strings(labels), np.flatnonzero(~np.isnan(prices.values))
    rows = present[np.argsort(prices.days[present], kind="stable")] if len(texts) > 1 else present
    found: list[list[str]] = [[] for _ in prices.series]
    for pair in pd.unique(prices.codes[rows].astype(np.int64) * len(texts) + codes[rows]).tolist():
        found[pair // len(texts)].append(texts[pair % len(texts)])
    return list(map(_currency_codes, found))


def _currency_codes(texts: Sequence[str]) -> tuple[str, ...]:
    """Return each currency once, however it is spelled."""
    spellings = {(major_currency(code), code in MINOR_UNITS): code for code in map(currency_code, texts)}
    return tuple(code for code in spellings.values() if is_currency_code(code) or code == "$")
