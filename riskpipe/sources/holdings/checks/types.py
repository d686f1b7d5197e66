"""The rules on what the rows are: contracts' terms, types that were ignored, and shared tickers."""

from dataclasses import replace

import numpy as np

from riskpipe.instruments.terms import a, doubted_units
from riskpipe.sources.cells import Kind
from riskpipe.sources.holdings.apply.rows import Rows
from riskpipe.sources.holdings.apply.types import type_of
from riskpipe.sources.holdings.cells import cells
from riskpipe.sources.holdings.words import WORDS
from riskpipe.sources.vocabulary import mentions, words
from riskpipe.wording import listed, option, quote


def check_types(rows: Rows) -> None:
    _check_units_of_terms(rows)
    _check_unused_quotes(rows)
    _check_ignored_types(rows)
    _check_shared_tickers(rows)


def _check_units_of_terms(rows: Rows) -> None:
    def bare(term: str) -> list[float]:
        unsigned = [each for each in rows.contracts if term not in each.in_percent]
        return [each.terms[term] for each in unsigned if each.terms.get(term)]

    for code, message in doubted_units(bare("coupon"), bare("spread")):
        rows.table.finding(code, message)


def _check_unused_quotes(rows: Rows) -> None:
    """Find a yield or the like beside a bond that has neither price nor spread, and so has the bare curve."""
    table, columns = rows.table, rows.roles.contracts
    bonds = [each for each in rows.contracts if each.kind == "bond" and not each.cause]
    bare = [each.place for each in bonds if each.terms["price"] is None and each.terms["spread"] is None]
    if not (columns and bare):
        return
    for column in table.of_kind(Kind.NUMBER):
        heading = column.heading
        is_quote = mentions(heading, WORDS["quote"]) and not mentions(
            heading, WORDS["cost"], WORDS["book_value"]
        )
        if is_quote and column not in columns.terms.values() and table.present(column)[bare].any():
            table.finding(
                "quotes_unused",
                f"{column} was not used, so bonds with no `price` or `spread` are valued on their curve "
                "alone. Give them either, or a `spread` of 0 if that is right.",
            )


def _check_ignored_types(rows: Rows) -> None:
    """Find what was held like a share though the file says otherwise, unless its value bears that out."""
    table, held = rows.table, rows.held
    if not table.declines("type_column"):
        return
    columns = [
        each for each in table.of_kind(Kind.TEXT) if mentions(each.heading, WORDS["type"], WORDS["class"])
    ]
    texts = [cells(table, column) for column in columns]
    is_checked = (abs(held.quantity) > 0) & (abs(held.value) > 0)
    found = {}
    for place in np.flatnonzero(rows.is_plain & (held.quantity != 0)).tolist():
        row = replace(rows.labels[place], classes=[each[place] for each in texts])
        kind = type_of(row, is_in_units=True, priced=())
        is_sized = np.isnan(held.quantity[place]) or np.isfinite(held.multiplier[place])
        if kind and not (is_checked[place] and kind != "future") and not (kind == "bond" and is_sized):
            found[row.name] = f"{row.name} looks like {a(kind)}"
    if found:
        table.finding(
            "type_ignored",
            f"{listed(found.values(), limit=3)}, but with {option('type_column')} as none it is held like a "
            "share. A bond's price is per 100 of face amount, and a future or an option has a multiplier. "
            "Give its type and terms or, if it is worth its units times its price, a column of values.",
        )


def _check_shared_tickers(rows: Rows) -> None:
    """Find one ticker for two companies. Only one of them can have its prices."""
    units, prices = abs(rows.held.quantity), abs(rows.held.unit_values)
    places = rows.places_by_name(rows.is_plain)
    shared = {name: each for (name, _), each in places.items() if len(each) > 1 and _differ(rows, each)}
    if not shared:
        return
    # At worst, all are valued at the highest of their prices.
    gap = sum((units[each] * (prices[each].max() - prices[each])).sum() for each in shared.values())
    share = min(float(gap / (np.nansum((units * prices)[rows.is_latest]) or 1)), 1.0)
    companies = (
        f"{name} ({listed(dict.fromkeys(quote(rows.labels[place].description) for place in each), limit=2)})"
        for name, each in shared.items()
    )
    message = (
        f"The rows of {listed(companies, limit=4)} differ in name and in price or currency, but share one "
        "series of prices. Give each company a ticker of its own, here and in the prices, or use ISINs."
    )
    rows.table.warn("shared_ticker", message, share if share > 0 else None)


def _differ(rows: Rows, places: list[int]) -> bool:
    names = {words(rows.labels[place].description)[:2] for place in places} - {()}
    prices = abs(rows.held.unit_values[places])
    has_two_currencies = len({rows.currencies[place] for place in places} - {None}) > 1
    are_valued = np.isfinite(rows.held.value[places]).all()  # a price alone may be each lot's cost
    return len(names) > 1 and bool(has_two_currencies or (are_valued and prices.max() > 1.1 * prices.min()))
