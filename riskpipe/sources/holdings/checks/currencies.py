"""The rules on currencies that a statement leaves unsaid."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from riskpipe.currencies import BASE, TRADED, currency_in
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.currency import currency_notes, stated_in_margins
from riskpipe.sources.columns.numbers import evident_numbers
from riskpipe.sources.holdings.apply.rows import Rows
from riskpipe.sources.holdings.cells import stated_scale
from riskpipe.sources.holdings.words import WORDS, says
from riskpipe.sources.table.margins import margins
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import mentions, words
from riskpipe.wording import option, quote


def check_currencies(rows: Rows) -> None:
    if rows.roles.value and not rows.table.is_confirmed("value_currency"):
        _check_values(rows, rows.roles.value)
    if _is_silent(rows) and rows.roles.quantity:
        for column in _exchange_rates(rows.table):
            if (abs(evident_numbers(rows.table, column) - 1) > 0).any():
                _find_no_currencies(rows.table, str(column))


def check_unused_rates(parts: Sequence[Rows], rates: Collection[str]) -> None:
    """Find exchange rates in the book, beside a broker's file that names no currency."""
    # Under riskpipe's own keys, no currency means the book's.
    are_silent = all(
        _is_silent(rows) and not (rows.roles.contracts or rows.roles.has_own_keys) for rows in parts
    )
    if rates and are_silent and not any(name in rates for rows in parts for name in rows.names):
        _find_no_currencies(parts[0].table, "`fx`")


def check_book_currency(rows: Rows, currency: str | None) -> None:
    """Find values that were taken to be in the book's currency, under a title that names another."""
    table = rows.table
    pairs = zip(rows.currencies, rows.value_currencies, strict=True)
    is_in_books = np.array([(of_value or own or BASE) == BASE for own, of_value in pairs])
    if (is_in_books & rows.held.is_by_value).any() and not table.is_confirmed("value_currency"):
        table.notes += currency_notes(table.name, [stated_in_margins(table, currency)], currency)


def _is_silent(rows: Rows) -> bool:
    """Return whether nothing names a currency, and no values would show that one is missing."""
    return not (
        any(rows.currencies) or any(rows.value_currencies) or (rows.roles.quantity and rows.roles.value)
    )


def _exchange_rates(table: Table) -> list[Column]:
    return [each for each in table.of_kind(Kind.NUMBER) if mentions(each.heading, WORDS["exchange_rate"])]


def _find_no_currencies(table: Table, hint: str) -> None:
    if not table.declines("currency_column"):
        table.finding(
            "possible_currencies",
            f"{hint} suggests foreign prices, but all were taken to be in the book's currency. Add a column "
            f"of currencies, or give {option('currency_column')} as none.",
        )


def _check_values(rows: Rows, column: Column) -> None:
    """Warn if the values were taken to be in the book's currency, or may be though they were not."""
    table, are_used = rows.table, rows.held.is_by_value.any()
    if table.layout.value_currency == BASE and not says(column.heading, "base"):
        if rows.has_several_currencies and rows.is_added_as_written:
            message = (
                f"{column} was taken to be in the book's currency, since the file's total or weights add it "
                f"up across currencies. If it is not, give {option('value_currency')} as local."
            )
            table.note("values_in_base", "warning" if are_used else "info", message)
    elif are_used and not any(rows.value_currencies) and (hint := next(_hints_at_base(rows, column), None)):
        table.finding(
            "values_may_be_in_base",
            f"{column} was read in each position's own currency, but {hint}. Give "
            f"{option('value_currency')} as local or base.",
        )


def _hints_at_base(rows: Rows, column: Column) -> Iterator[str]:
    table = rows.table
    for rates in _exchange_rates(table)[:1]:
        if (evident_numbers(table, rates) != 1).any():
            yield f"{rates} may have been applied to it"
    if rows.has_several_currencies:
        yield from (
            f"{quote(text)} may be said of it" for text in margins(table) if currency_in(text) in TRADED
        )
        in_brackets = set(words(column.heading, brackets=True)) - set(words(column.heading))
        if in_brackets and not in_brackets & WORDS["local"] and not stated_scale(column):
            yield "its heading may name another"
