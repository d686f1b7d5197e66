"""Detects the layout of one table of holdings, step by step."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskpipe.errors import InputError
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.holdings.apply.roles import BY_FACE, Market, Roles, contract_kinds, role, roles_of
from riskpipe.sources.holdings.apply.skipped import skip_closed, skip_other_rows
from riskpipe.sources.holdings.apply.steps import read_names
from riskpipe.sources.holdings.detect.choice import choose, first
from riskpipe.sources.holdings.detect.currencies import detect_currencies
from riskpipe.sources.holdings.detect.names import (
    detect_contracts,
    detect_descriptions,
    detect_series,
    detect_types,
)
from riskpipe.sources.holdings.detect.sides import detect_sides
from riskpipe.sources.holdings.detect.sizes import detect_sizes
from riskpipe.sources.holdings.list_dates import (
    PLAIN_DATE,
    find_dates,
    meaning_of_dates,
    read_list_dates,
)
from riskpipe.sources.holdings.words import WORDS, says
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import mentions


def detect(table: Table, market: Market) -> None:
    """Settle each key that the table's layout leaves open. Its rows stay as they are."""
    trial = table.trial()
    _detect_closed(trial)
    skip_closed(trial)
    roles = _detect_names_and_sizes(trial, market)
    # The rest is told by the positions alone, without the titles and totals among them.
    skip_other_rows(trial, roles, market.priced)
    detect_types(trial, roles.series)
    detect_currencies(trial, roles)
    detect_sides(trial, roles)
    _detect_labels(trial, roles)
    if lots := _detect_dates(trial, roles, market):
        table.note("lots", "info", f"{lots} was taken as each row's own date, so all the rows are held.")
    if roles.weight:
        _detect_weight_unit(trial, roles.weight)


def _detect_closed(table: Table) -> None:
    labels = table.of_kind(Kind.TEXT, Kind.EMPTY)
    table.settle(status_columns=[each for each in labels if mentions(each.heading, WORDS["status"])])
    known = (
        WORDS["sale_date"] | WORDS["close_date"] if table.headed(WORDS["open_date"]) else WORDS["sale_date"]
    )
    sold = first(table.headed(known, Kind.DATE, Kind.EMPTY))
    bought = first(
        each for each in table.of_kind(Kind.DATE) if mentions(each.heading, WORDS["purchase_date"])
    )
    if sold and bought:
        table.settle(sale_date_column=sold, purchase_date_column=bought)


def _detect_names_and_sizes(table: Table, market: Market) -> Roles:
    detect_descriptions(table)
    contracts = detect_contracts(table, market.has_curves)
    apart = contracts.apart if contracts else []
    plain = replace(table, columns=[column for column in table.columns if column not in apart])
    kinds = contract_kinds(plain, contracts)
    detect_sizes(plain, kinds != "", np.isin(kinds, BY_FACE))
    detect_series(plain, market.priced, contracts.type if contracts else None)
    return roles_of(table, market)


def _detect_labels(table: Table, roles: Roles) -> None:
    types = (table.layout.type_column, *table.layout.other_type_columns, *table.layout.class_columns)
    groups = table.headed(WORDS["group"], Kind.TEXT, Kind.NUMBER)
    groups.sort(key=lambda column: (column.heading.lower() != "group", table.reference(column) in types))
    choose(table, "group", groups[:1], WORDS["group"])
    choose(table, "proxy", table.headed(WORDS["proxy"], Kind.TEXT, Kind.NUMBER), WORDS["proxy"])
    if roles.contracts or roles.has_own_keys:
        table.settle(name_column=first(table.headed(frozenset({"name"}), Kind.TEXT, Kind.EMPTY)))


def _detect_dates(table: Table, roles: Roles, market: Market) -> Column | None:
    """Settle the column whose dates start lists. Return any that was passed over as each row's own."""
    if table.layout.date_column:
        return None
    names = read_names(table, roles, market)
    column = find_dates(table, names)
    if column and meaning_of_dates(table, column, names, roles.is_own_list) == "rows":
        return column
    choose(table, "date", [column] if column else [], WORDS["as_of"] | PLAIN_DATE)
    return None


def _detect_weight_unit(table: Table, column: Column) -> None:
    """Settle the unit by the heading or, if they add up to 100, by the first list's weights."""
    if says(column.heading, "percent"):
        table.draft.settle(weight_unit="percent")
    elif says(column.heading, "basis_points"):
        table.draft.settle(weight_unit="basis_points")
    with suppress(InputError):  # beside units or values, weights need not be readable
        numbers = read_numbers(table, column, percent=True)
        days = read_list_dates(table, role(table, "date")).view(np.int64)
        if not numbers.percent.any() and abs(np.nansum(numbers.values[days == days.min()]) - 100) < 2:
            table.draft.settle(weight_unit="percent")
