"""The rules on sizes: their scale, their unit, and what one contract stands for."""

import re
from collections.abc import Sequence

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Mask
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.scale import unit_labels
from riskpipe.sources.columns.numbers import evident_numbers
from riskpipe.sources.holdings.apply.amounts import Amounts, in_percent_remedy
from riskpipe.sources.holdings.apply.rows import Rows
from riskpipe.sources.holdings.cells import cells, stated_scale
from riskpipe.sources.holdings.words import ANY_PRICE, NAMES, WORDS, says
from riskpipe.sources.scales import scale_in
from riskpipe.sources.table.margins import margins
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, IDENTIFIER, key, mentions
from riskpipe.wording import listed, option, quote

LABELS = NAMES | IDENTIFIER | CURRENCY | ANY_PRICE | WORDS["group"] | WORDS["label"]
_CONTRACT_SIZES = (1, 5, 10, 20, 25, 50, 100, 250, 500, 1000, 5000, 10_000, 100_000, 125_000)
_MOST_GROSS = 10  # times the portfolio's value


def check_sizes(rows: Rows) -> None:
    _check_values(rows)
    _check_scales(rows)
    _check_weights(rows)
    _check_multipliers(rows)
    _check_unused_factors(rows)


def _check_values(rows: Rows) -> None:
    """Warn if the column of values cannot be read, or may count units."""
    table, roles = rows.table, rows.roles
    if not roles.value:
        return
    if (
        np.isnan(rows.written.value).all()
        and np.isnan(evident_numbers(table, roles.value)).all()
        and roles.quantity
    ):
        message = f"{roles.value} has a cell that is no number, so the units were not checked against it."
        table.note("values_unread", "warning", message)
    is_open = not roles.quantity and not table.is_confirmed("value_column")
    if is_open and roles.price and key(roles.value.heading) == "amount":
        table.finding(
            "amount_or_units",
            f"{roles.value} was read as money, but beside {roles.price} it may count units. Name it with "
            f"{option('quantity_column')} or {option('value_column')}.",
        )


def _check_scales(rows: Rows) -> None:
    """Find a scale that a heading or a title states, and that was not applied.

    A title speaks of money, unless it names units. Beside units, the prices show what the values are in.
    """
    table, roles = rows.table, rows.roles
    titles = [] if table.layout.scale and roles.quantity else [*margins(table), *unit_labels(table)]
    of_units = [title for title in titles if mentions(title, WORDS["units_in_a_title"]) and not roles.value]
    _check_scale(table, "scale", roles.value, [] if roles.quantity else titles)
    _check_scale(table, "quantity_scale", roles.quantity, titles if roles.counts_face else of_units)
    _check_scale(table, "face_scale", roles.face, titles)


def _check_scale(table: Table, setting: str, column: Column | None, titles: Sequence[str]) -> None:
    """Warn of a scale in a heading or a title that was not applied to the column."""
    applied = getattr(table.layout, setting)
    if column is None or applied == 1 or table.is_confirmed(setting):
        return
    stated = {column.heading: stated_scale(column)}
    stated |= {title: scale.factor for title in titles if (scale := scale_in(title)) and scale.factor > 1}
    text = next(filter(stated.get, stated), None)
    if text and stated[text] != applied:
        table.finding(
            "scale_in_title",
            f"{quote(text)} gives a scale, which was not applied to {column}. Add it to that heading, or put "
            f"`{setting} = {stated[text]:.0f}` in a {option('layout')}. If it does not apply, put "
            f"`{setting} = 1` there.",
        )


def _check_weights(rows: Rows) -> None:
    """Warn if the weights' sum does not fit the unit that they were read in."""
    table, column, unit = rows.table, rows.roles.weight, rows.table.layout.weight_unit
    weights = rows.held.weight[rows.is_latest & np.isfinite(rows.held.weight)]
    if (
        not column
        or not weights.size
        or table.is_confirmed("weight_unit")
        or table.matches(column, "%").any()
    ):
        return
    most_net = 3 if rows.roles.has_own_keys else 2.02  # riskpipe's manual says that weights are fractions
    if unit == "percent" and abs(100 * weights.sum() - 1) < 0.02 and abs(weights).max() <= 0.01:
        table.finding(
            "weights_add_to_one",
            f"{column} was read in per cent, but adds up to 1. If it holds fractions, put "
            f'`weight_unit = "fraction"` in a {option("layout")}.',
        )
    elif unit == "percent" and not says(column.heading, "percent"):
        table.note("weights_in_percent", "info", f"{column} was read in per cent.")
    elif unit in (None, "fraction") and (weights.sum() > most_net or abs(weights).sum() > _MOST_GROSS):
        table.finding(
            "weights_may_be_percent",
            f"{column} was read as fractions, so that the positions are {abs(weights).sum():.3g} times the "
            f'portfolio. If they are in per cent, {in_percent_remedy()}; if not, "fraction".',
        )


def _check_multipliers(rows: Rows) -> None:
    """Find futures and bonds that were held like shares, with nothing to show what one unit is."""
    table, held = rows.table, rows.held
    if table.declines("multiplier_column"):
        return
    is_unsized = rows.is_plain & (abs(held.quantity) > 0) & np.isnan(held.multiplier) & ~(abs(held.value) > 0)
    unsized = {place: rows.labels[place] for place in np.flatnonzero(is_unsized).tolist()}
    counts_lots = rows.roles.quantity and key(rows.roles.quantity.heading) in WORDS["lots"]
    remedy = f"or, if that is right, give {option('multiplier_column')} as none"
    if futures := [row.name for row in unsized.values() if counts_lots or row.is_called("future")]:
        table.finding(
            "no_multiplier",
            f"Each contract of {listed(futures, limit=3)} was taken to be on one unit. Add a column of "
            f"multipliers {remedy}.",
        )
    is_per_100 = _quoted_per_100(rows)
    bonds = [
        row.name
        for place, row in unsized.items()
        if (row.is_called("bond") or is_per_100[place])
        and not row.is_fund
        and _may_be_face(row.name, held, place)
    ]
    if bonds:
        table.finding(
            "price_may_be_per_100",
            f"The price of {listed(bonds, limit=3)} was taken as that of one unit, but a bond's is usually "
            f"per 100 of face amount. Add a column of multipliers, with 0.01 for such a bond, {remedy}.",
        )


def _quoted_per_100(rows: Rows) -> Mask:
    """Return the rows that count face amounts, or have a price in per cent. Nominal may also count shares."""
    roles = rows.roles
    is_face = roles.counts_face and key(str(roles.quantity)) != "nominal"
    return np.array([is_face or "%" in text for text in cells(rows.table, roles.price)])


def _may_be_face(name: str, held: Amounts, place: int) -> bool:
    """Return whether a size may be a face amount. A fund has a ticker, and seldom a round number of units."""
    is_far_from_par = held.price[place] < 20 or held.price[place] > 200
    return not is_far_from_par and bool(held.quantity[place] % 1000 == 0 or re.search(r"\d", name))


def _check_unused_factors(rows: Rows) -> None:
    """Warn of an unused column that looks like the size of a contract."""
    table, roles = rows.table, rows.roles
    if roles.value or roles.multiplier or table.declines("multiplier_column") or not roles.quantity:
        return
    for column in rows.unused(Kind.NUMBER):
        numbers = evident_numbers(table, column)
        numbers = numbers[np.isfinite(numbers)]
        if _are_factors(column.heading, numbers) and (numbers != 1).any():
            table.finding(
                "possible_multiplier",
                f"{column} looks like the size of a contract, but was not used. Give "
                f"{option('multiplier_column')} as that column, or as none.",
            )


def _are_factors(heading: str, numbers: Floats) -> bool:
    if mentions(heading, WORDS["factor"]):
        return True
    if mentions(heading, LABELS) and key(heading) != "lot":
        return False
    if mentions(heading, WORDS["ratio"]):
        return bool((numbers % 1 == 0).all() and (numbers > 0).all())
    return bool(np.isin(numbers, _CONTRACT_SIZES).all() and numbers.max(initial=0) >= 10)
