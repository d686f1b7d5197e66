"""The columns that a layout names, as they stand in one table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import NDArray

from riskpipe.instruments.terms import LINEAR, plain
from riskpipe.sources.arrays import Mask
from riskpipe.sources.cells import Kind
from riskpipe.sources.holdings.apply.names import count_priced
from riskpipe.sources.holdings.cells import cells, has_entry, no_rows
from riskpipe.sources.holdings.settings import FEATURES
from riskpipe.sources.holdings.words import WORDS, contract_named, type_named
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import bare_key, words
from riskpipe.wording import listed, option

Kinds = NDArray[np.str_]

SIZE_ROLES = ("quantity", "value", "weight")
# The contracts whose size is a face amount or a notional.
BY_FACE = ("bond", "swap", "cash_flow", "fx_forward")
_DEFINING = ("maturity", "coupon", "strike", "right", "exercise", "volatility", "fixing", *FEATURES)


@dataclass(frozen=True)
class Market:
    """What the book has beside its positions: the series with prices, curves, exchange rates, a currency."""

    priced: Collection[str] = ()
    has_curves: bool = False
    rates: Collection[str] = ()
    currency: str | None = None


@dataclass(frozen=True)
class ContractColumns:
    """Where a table gives the types and terms of contracts.

    In a `strict` table, which is written for riskpipe, a bad term is an error. In a broker's, whose terms
    were never meant to be complete, it leaves the row out. A `type` that `is_class` also labels shares.
    """

    type: Column
    terms: Mapping[str, Column]
    strict: bool
    is_class: bool
    multiplier: Column | None
    descriptions: Sequence[Column]

    @property
    def apart(self) -> list[Column]:
        """The columns that say nothing of any other kind of row."""
        return [column for term, column in self.terms.items() if term != "price"]

    def kinds(self, table: Table) -> list[str]:
        """Return each row's type of contract, or an empty text if it is none."""
        defining = [has_entry(table, column) for term, column in self.terms.items() if term in _DEFINING]
        has_terms = np.any([*defining, no_rows(table)], axis=0)
        has_multiplier = table.present(self.multiplier) if self.multiplier else no_rows(table)
        labels = [self._spelled_out(label) for label in cells(table, self.type)]
        if self.is_class:
            return self._by_class(table, labels, has_terms, has_multiplier)
        must_have_terms = self.strict and bool(defining)
        return [
            contract_named(label) or plain(label)
            if _is_contract(label, terms, multiplier, must_have_terms)
            else ""
            for label, terms, multiplier in zip(labels, has_terms, has_multiplier, strict=True)
        ]

    def _spelled_out(self, label: str) -> str:
        is_on_currency = "pay_currency" in self.terms or "forward" in words(str(self.terms.get("strike")))
        return "fx_forward" if is_on_currency and label.lower() in WORDS["forward"] else label

    def _by_class(self, table: Table, labels: list[str], has_terms: Mask, has_multiplier: Mask) -> list[str]:
        """Return each row's type of contract by its asset class, or "" where that does not settle it.

        Fixed Income also holds swaps and futures, which their names give away.
        """
        kinds = [contract_named(label) or "" for label in labels]
        found = np.where(has_terms | (np.equal(kinds, "future") & has_multiplier), kinds, "")
        for column in self.descriptions:
            named = [type_named(text) for text in cells(table, column)]
            found[(found == "bond") & np.isin(named, ("swap", "future", "option", "fx_forward"))] = ""
        return list(found.tolist())


def _is_contract(label: str, has_terms: bool, has_multiplier: bool, must_have_terms: bool) -> bool:
    kind = contract_named(label)
    if kind in ("bond", "future"):  # which without terms may be a series, like a share
        return has_terms or (kind == "future" and has_multiplier)
    if kind:
        return has_terms or must_have_terms
    if type_named(label) in ("fund", "share") or plain(label) in LINEAR or label.lower() == "money market":
        return False
    return has_terms or not WORDS["unpriced_type"].isdisjoint(words(label))


def contract_kinds(table: Table, contracts: ContractColumns | None) -> Kinds:
    """Return each row's type of contract, or an empty text if it is none."""
    return np.array(contracts.kinds(table) if contracts else [""] * table.size)


@dataclass(frozen=True)
class Roles:
    """Each role's column, if it has one. `types` includes the `classes`."""

    series: Column
    description: Column | None
    types: Sequence[Column]
    classes: Sequence[Column]
    legs: Sequence[Column]
    contracts: ContractColumns | None
    name: Column | None = None
    quantity: Column | None = None
    short_quantity: Column | None = None
    value: Column | None = None
    short_value: Column | None = None
    weight: Column | None = None
    price: Column | None = None
    multiplier: Column | None = None
    face: Column | None = None
    notional: Column | None = None
    currency: Column | None = None
    value_currency: Column | None = None
    local_value: Column | None = None
    side: Column | None = None
    group: Column | None = None
    proxy: Column | None = None
    date: Column | None = None
    # The table's columns, without those of the terms: a `curve` would pass for a currency.
    plain: Sequence[Column] = field(default_factory=list)

    @property
    def sizes(self) -> list[Column]:
        """The columns that say how much is held."""
        amounts = (self.quantity, self.short_quantity, self.value, self.short_value, self.weight, self.face)
        return [column for column in (*amounts, self.price, self.multiplier) if column]

    @property
    def columns(self) -> dict[str, Column]:
        """The columns of the roles that have one, by role."""
        return {name: column for name, column in vars(self).items() if isinstance(column, Column)}

    @property
    def counts_face(self) -> bool:
        """Whether the quantities are headed as face amounts."""
        return bool(self.quantity and bare_key(self.quantity.heading) in WORDS["face"])

    @property
    def has_own_keys(self) -> bool:
        """Whether the list was written for riskpipe, whose manual says what its keys mean."""
        return self.series.heading == "series"

    @property
    def is_own_list(self) -> bool:
        """Whether its names or its terms are under riskpipe's own keys."""
        return self.has_own_keys or bool(self.contracts and self.contracts.strict)


def roles_of(table: Table, market: Market) -> Roles:
    """Return the columns that the table's layout names."""
    series = _series(table, market.priced)
    contracts = _contracts(table, market.has_curves)
    classes = named_in(table, "class_columns")
    types = [role(table, "type"), *named_in(table, "other_type_columns"), *classes]
    roles = Roles(
        series,
        next((column for column in named_in(table, "description_columns") if column != series), None),
        [
            each
            for each in dict.fromkeys(types)
            if each and each != series and not table.declines("type_column")
        ],
        classes,
        [] if table.declines("side_column") else named_in(table, "leg_columns"),
        contracts,
        **{each.name: role(table, each.name) for each in fields(Roles) if each.default is None},
        plain=[column for column in table.columns if not (contracts and column in contracts.apart)],
    )
    require_size(table)
    return roles


def require_size(table: Table) -> None:
    """Refuse a table in which no column says how much is held."""
    if not any(role(table, name) for name in SIZE_ROLES):
        keys = ", ".join(option(f"{name}_column") for name in SIZE_ROLES)
        raise table.error(
            f"there is no column headed quantity, value or weight, only {listed(table.columns, limit=12)}; "
            f"add the heading, or give one of {keys}"
        )


def role(table: Table, name: str) -> Column | None:
    """Return the column of a role. One that is empty in this file plays no part, unless the user chose it."""
    column = table.role(f"{name}_column")
    has_short_side = getattr(table.layout, f"short_{name}_column", None)  # a book may be all short
    is_idle = column and column.kind == Kind.EMPTY and not has_short_side
    return None if is_idle and not table.is_confirmed(f"{name}_column") else column


def named_in(table: Table, setting: str) -> list[Column]:
    """Return the columns that a key with several of them names."""
    return [table.column_called(wanted, f"`{setting}`") for wanted in getattr(table.layout, setting)]


def _series(table: Table, priced: Collection[str]) -> Column:
    """Return the column of names. It is text, even if most of its cells are the dates of lots."""
    series = table.required("series_column")
    if priced and not table.is_confirmed("series_column") and not count_priced(table, series, priced):
        others = named_in(table, "other_series_columns")
        series = max([series, *others], key=lambda column: count_priced(table, column, priced))
    as_text = replace(series, kind=Kind.TEXT) if series.kind == Kind.DATE else series
    table.columns = [as_text if column == series else column for column in table.columns]
    return as_text


def _contracts(table: Table, has_curves: bool) -> ContractColumns | None:
    if table.is_confirmed("type_column"):
        return contract_columns(table, table.role("type_column"), has_curves, is_class=False)
    return contract_columns(
        table, table.role("contract_column"), has_curves, is_class=table.layout.contracts_by_class
    )


def contract_columns(
    table: Table, types: Column | None, has_curves: bool, *, is_class: bool
) -> ContractColumns | None:
    """Return the columns of the contracts under this column of types, or None if no row is one."""
    if types is None:
        return None
    layout = table.layout
    found = ContractColumns(
        types,
        {term: table.column_called(wanted, "`terms`") for term, wanted in layout.terms.items()},
        strict=layout.strict_terms or (has_curves and types.heading == "type"),
        is_class=is_class,
        multiplier=role(table, "multiplier"),
        descriptions=named_in(table, "description_columns"),
    )
    return found if any(found.kinds(table)) else None
