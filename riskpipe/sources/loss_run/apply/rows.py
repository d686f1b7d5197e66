"""Reads a loss run's rows into typed values, which serve a claims book and a reserves book alike."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.typing import SeriesGroupBy

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.sources.arrays import Cells, Days, Indices, is_filled
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.columns.periods import Periods
from riskpipe.sources.columns.totals import skip_totals
from riskpipe.sources.limits import OVERSIZE, is_oversize
from riskpipe.sources.loss_run.apply import claims as identity
from riskpipe.sources.loss_run.apply.dates import (
    read_development,
    read_later_dates,
    read_loss_dates,
    read_origins,
)
from riskpipe.sources.loss_run.apply.labels import Types, read_status, read_types
from riskpipe.sources.loss_run.currencies import exchange_rates
from riskpipe.sources.loss_run.findings import share_of
from riskpipe.sources.loss_run.formulas import as_negative
from riskpipe.sources.loss_run.roles import (
    development,
    file_dates,
    formulas,
    main_formula,
    type_columns,
)
from riskpipe.sources.table.stack import each_part
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import counted, option


@dataclass(frozen=True, eq=False)
class Values:
    """What every row has: its period of loss, and its amounts by measure as the file writes them."""

    losses: Periods | None
    amounts: Mapping[str, Floats]

    @property
    def main(self) -> Floats:
        """The first of the amounts: a claim's cost or, for reserves, the payments if there are any."""
        return next(iter(self.amounts.values()))


@dataclass(frozen=True, eq=False)
class Rows(Values):
    """The values, and what ties the rows together. Times `factors`, the amounts are in the report's unit.

    `claims` numbers the rows' claims, and is None if each row is a claim of its own; `numbers` does so for
    recurring claim numbers that were not taken for one claim. `later` is the date of each row's valuation or
    transaction, and `is_periodic` says that all claims share a few such dates.
    """

    factors: Floats | float = 1.0
    claim_ids: Cells | None = None
    claims: Indices | None = None
    numbers: Indices | None = None
    valued: Days | None = None
    transacted: Days | None = None
    is_periodic: bool = False
    is_open: Cells | None = None
    types: Types | None = None

    @property
    def later(self) -> Days | None:
        return self.transacted if self.valued is None else self.valued

    @property
    def has_one_row_each(self) -> bool:
        """Whether no claim has a second row."""
        return self.claims is None or not pd.Index(self.claims).has_duplicates

    def by_claim(self, values: Floats) -> SeriesGroupBy[float, Any]:
        """Return the known values of each claim in the order of their dates. The index is their row."""
        order = np.arange(values.size) if self.later is None else np.argsort(self.later, kind="stable")
        known = order[~np.isnan(values[order])]
        return pd.Series(values[known], known).groupby(np.asarray(self.claims)[known])

    def changes(self, balances: Floats) -> Floats:
        """Return how far each row moves its claim's balance."""
        steps = self.by_claim(balances).diff().reindex(range(balances.size)).to_numpy(float)
        return np.where(np.isnan(steps), balances, steps)

    def are_totals(self, table: Table) -> bool:
        """Return whether a claim's later row replaces its earlier ones. By default, a valuation does."""
        incremental = table.layout.incremental
        return self.valued is not None if incremental is None else not incremental


def read_values(table: Table) -> Values:
    """Leave out the rows that are no data, and read the others' amounts and dates of loss."""
    layout, named = table.layout, formulas(table)
    if not named.keys() - {"outstanding"} or not (layout.develops or "amount" in named):
        table.required(layout.amount_key)
    when = table.required(layout.loss_date_key) if layout.develops else table.role(layout.loss_date_key)
    main = next(iter(named.values()))
    first = _skip_summaries(table, main.added[0], when)
    # A claims book keeps a lone column to its last decimal.
    is_read = len(main.columns) == 1 and not layout.develops
    amounts = {name: first if is_read and each == main else each.read(table) for name, each in named.items()}
    sizes = next(iter(amounts.values()))
    if np.isnan(sizes).all():
        raise table.error(f"{main.added[0]} holds no amounts; check {option(layout.amount_key)}")
    is_absurd = np.any([is_oversize(each) for each in amounts.values()], axis=0)
    table.refuse(is_absurd, f"an amount {OVERSIZE}")
    read = read_origins if layout.develops else read_loss_dates
    return Values(read(table, when, sizes) if when else None, amounts)


def read_rows(table: Table, values: Values, currency: str | None) -> Rows:
    """Return the rows with their claims, later dates, statuses and types. `currency` is the report's."""
    status = table.role("status_column")
    rows = Rows(values.losses, values.amounts, exchange_rates(table, currency) * (table.layout.scale or 1))
    rows = replace(rows, is_open=read_status(table, status) if status else None)
    rows = _with_development(table, rows) if table.layout.develops else _with_claims(table, rows)
    if (columns := type_columns(table)) and rows.claims is not None:
        rows = _by_type(table, rows, read_types(table, columns))
    return _turned_round(table, rows)


def _skip_summaries(table: Table, amounts: Column, when: Column | None) -> Floats:
    """Skip each file's totals and appendix, and return what the column holds in the rows that are left."""
    rows, values = [], []
    for part in each_part(table):
        if when:
            _skip_appendix(part, when, amounts)
        values.append(skip_totals(part, amounts))
        rows.append(part.rows)
    table.rows = np.concatenate(rows)
    return np.concatenate(values)


def _skip_appendix(table: Table, when: Column, amounts: Column) -> None:
    """Skip a block without dates that stands apart below dated claims: a summary would count them twice.

    Unless it adds up to the claims, it may be claims itself, and its share of the amounts is at stake.
    """
    dated = is_filled(table.text(when))
    start = int(np.argmin(dated))
    if start < 2 or table.size - start < 2 or dated[start:].any():
        return
    steps = np.diff(table.lines[: start + 1])
    if steps[-1] <= np.median(steps[:-1]):
        return
    share = 1.0
    with suppress(InputError):
        values = read_numbers(table.trial(), amounts).values
        ratio = abs(np.nansum(values[start:]) / (np.nansum(values[:start]) or 1))
        share = 0.0 if round(ratio) and abs(ratio - round(ratio)) < 0.005 else share_of(values, ~dated)
    message = (
        f"Skipped {counted(table.size - start, 'row')} without dates that stand apart below the claims "
        f"({table.where(~dated)}). If they are claims, give them dates."
    )
    table.warn("summary_rows", message, share)
    table.rows = table.rows[dated]


def _with_development(table: Table, rows: Rows) -> Rows:
    """Add what a reserve needs. Without claim numbers, the claims of one day stand together."""
    assert rows.losses
    days, is_periodic = read_development(table, development(table), rows.losses, rows.main)
    numbers = table.role("id_column")
    labels = table.text(numbers).to_pandas() if numbers else rows.losses.first
    # Among several files, the claims' order must not depend on which of them are there.
    claims = pd.factorize(labels, sort=table.layout.each_file == "valuation")[0]
    rows = replace(rows, claims=claims, claim_ids=table.labels(numbers) if numbers else None)
    if is_periodic or file_dates(table):
        return replace(rows, valued=days, is_periodic=True)
    return replace(rows, transacted=days)


def _with_claims(table: Table, rows: Rows) -> Rows:
    """Add the later dates, and the claim numbers if they tie rows together or the user has named them."""
    valued, transacted = (
        read_later_dates(table, column, rows.main) if column else None
        for column in (
            file_dates(table) or table.role("valuation_date_column"),
            table.role("transaction_date_column"),
        )
    )
    rows = replace(rows, valued=valued, transacted=transacted)
    column, codes = table.role("id_column"), identity.recurring_claims(table)
    is_sure = table.is_confirmed("id_column") or file_dates(table)
    is_ledger = rows.later is not None
    if column and (
        is_sure or (codes is not None and identity.are_of_one_claim(codes, rows.losses, is_ledger=is_ledger))
    ):
        rows = replace(rows, claim_ids=table.labels(column), claims=codes)
    else:
        rows = _with_stand_ins(table, replace(rows, numbers=codes))
    if valued is not None and rows.claims is None and (valued != valued[0]).any() and not file_dates(table):
        return replace(rows, valued=None)  # it says when each claim was last touched
    return replace(rows, is_periodic=valued is not None)


def _with_stand_ins(table: Table, rows: Rows) -> Rows:
    """Number the claims of several valuations by their order within each day of loss."""
    if rows.losses is None or rows.valued is None:
        return rows
    if not file_dates(table) and (rows.valued == rows.valued[0]).all():
        return rows
    places = identity.places_in_listings(rows.losses, rows.valued)
    codes = places["claim"].to_numpy()
    if file_dates(table):  # a later file must not renumber the claims
        labels = places["loss"].astype(str).fillna("") + " " + (places["place"] + 1).astype(str)
        return replace(rows, claim_ids=pa.array(labels, pa.string()), claims=codes)
    if table.is_confirmed("valuation_date_column") or identity.are_listings(codes, rows.valued, rows.main):
        return replace(rows, claim_ids=pa.array(codes + 1).cast(pa.string()), claims=codes)
    return rows


def _by_type(table: Table, rows: Rows, types: Types) -> Rows:
    """Split the one amount by the types of transaction. Recoveries reduce the payments."""
    signed = rows.main.copy()
    signed[types == "recovery"] = as_negative(signed[types == "recovery"])
    measures = np.where(types == "recovery", "paid", types)
    amounts = {
        measure: np.where(measures == measure, signed, np.nan)
        for measure in ("paid", "incurred", "outstanding")
        if (measures == measure).any()
    }
    if table.layout.develops:
        if not amounts.keys() & {"paid", "incurred"}:
            raise table.error("no row is a payment or an incurred amount; check the types of transaction")
        return replace(rows, amounts=amounts, types=types)
    if (types == "paid").all():
        return replace(rows, types=types)
    is_cost = measures == "incurred" if "incurred" in amounts else measures != "other"
    cost = {"amount": np.where(is_cost, signed, 0)}
    if "incurred" not in amounts:
        cost["outstanding"] = np.where(measures == "outstanding", signed, 0)
    return replace(rows, amounts=cost, types=types)


def _turned_round(table: Table, rows: Rows) -> Rows:
    """Turn round the signs of a ledger, in which nearly every cost is negative."""
    has_deductions = main_formula(table).deducted
    if has_deductions or (rows.main < 0).sum() <= 10 * max((rows.main > 0).sum(), 1):
        return rows
    table.note("signs", "info", "The amounts are negative, as a ledger has them, and were turned round.")
    return replace(rows, amounts={name: -as_negative(values) for name, values in rows.amounts.items()})
