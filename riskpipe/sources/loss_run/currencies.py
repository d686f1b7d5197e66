"""Brings a loss run's amounts to one currency, at the rates that the user gives."""

from collections.abc import Mapping

import numpy as np

from riskpipe.currencies import currency_in, has_sign
from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import distinct, is_among, strings
from riskpipe.sources.checks.currency import (
    as_code,
    codes_in_column,
    currency_notes,
    holds_currencies,
    is_foreign,
    may_be_of_others,
    stated_beside_amounts,
    stated_in_margins,
)
from riskpipe.sources.loss_run.roles import main_formula, unused_columns
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import listed, option, quote


def exchange_rates(table: Table, currency: str | None) -> Floats | float:
    """Return each row's rate into the report's `currency`, from the layout's `rates`, or 1 if none is used.

    A column of currencies is checked even where a layout ignores it, so that they are never added unnoticed.
    """
    rates = {as_code(text, currency): rate for text, rate in (table.layout.rates or {}).items()}
    amounts, column = main_formula(table).added[0], table.role("currency_column")
    if column is None and not table.declines("currency_column"):
        column = _unused_currencies(table, currency_in(amounts.full_name))
        if table.layout.detect:
            table.settle(currency_column=column)
    if rates and table.role("currency_column") is None:
        raise table.error(f"`rates` needs each row's currency; name it with {option('currency_column')}")
    if column is None:
        stated = stated_beside_amounts(table, amounts, currency) or stated_in_margins(table, currency)
        table.notes += currency_notes(table.name, [stated], currency)
        return 1.0
    texts, places = distinct(table.text(column))
    codes = [as_code(text, currency) for text in strings(texts)]
    codes = np.where(is_among(texts, table.missing), "", codes).tolist()
    _check_unrated(table, column, set(codes) - {""}, rates, currency)
    if not (used := sorted(set(codes) & set(rates))):
        return 1.0
    is_blank = np.array([not code for code in codes])[places]
    table.refuse(is_blank & table.present(amounts), f"{column} has no currency; give one")
    told = listed(f"{code} = {rates[code]:g}" for code in used)
    table.note("converted", "info", f"Amounts were converted at {told}.")
    return np.array([rates.get(code, 1.0) for code in codes])[places]


def _unused_currencies(table: Table, headed: str | None) -> Column | None:
    """Return a column of currencies. Beside amounts `headed` with one, it has those before conversion.

    But a heading's $ does not say which of a column's dollars it is.
    """
    if headed not in (None, "$"):
        return None
    column = next((each for each in unused_columns(table) if holds_currencies(table, each)), None)
    if column is None or headed is None:
        return column
    are_dollars = all(has_sign(code, "$") for code in codes_in_column(table, column, None))
    return column if are_dollars and not may_be_of_others(column) else None


def _check_unrated(
    table: Table, column: Column, codes: set[str], rates: Mapping[str, float], currency: str | None
) -> None:
    """Refuse amounts in several currencies that lack a rate, and find all in another than the report's."""
    unrated = sorted(codes - set(rates))
    foreign = [code for code in unrated if is_foreign(code, currency)]
    if len(unrated) > 1 or (rates and foreign):
        code = (foreign or unrated)[0][:8]
        raise table.error(
            f"{column} names the currencies {listed(map(quote, sorted(codes)))}, whose amounts cannot be "
            f"added up. Give a rate for each but that of the report, as `rates = {{ {code} = 0.9 }}` "
            f"(--rates {code}=0.9); or, if they are converted already, {option('currency_column')} as `none`"
        )
    if foreign:
        message = f"{column} says {foreign[0]}, and not {currency}. Correct `currency`, or give `rates`."
        table.finding("other_currency", message)
