"""Brings a loss run's amounts to one currency, at the rates that the user gives."""

import re
from collections.abc import Mapping

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import distinct, matches, strings
from riskpipe.sources.cells import CURRENCY as SIGN
from riskpipe.sources.cells import Kind
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, mentions
from riskpipe.wording import listed, option, quote

_ENTRY = rf"^(?:{SIGN}|(?i:(?:\w+ )?(?:euro|dollar|pound|sterling|franc|franken|yen|kron[aeo]r?|peso)s?))$"


def exchange_rates(
    table: Table, given: Mapping[str, float] | None, free: list[Column], amounts: Column, currency: str | None
) -> Floats | float:
    """What each row's amounts are to be multiplied by. `currency` is that of the report, if it is known."""
    rates = {code.upper(): rate for code, rate in (given or {}).items()}
    column = (
        None
        if table.declines("currency_column")
        else table.named("currency_column") or _find(table, free, amounts)
    )
    if column is None:
        if rates:
            raise table.error(f"`rates` needs each row's currency; name it with {option('currency_column')}")
        return 1.0
    texts, places = distinct(table.text(column))
    blanks = set(strings(table.missing))
    codes = ["" if text in blanks else text.strip().upper() for text in strings(texts)]
    unrated = sorted(set(codes) - set(rates) - {""})
    foreign = [
        code for code in unrated if currency and code != currency.upper() and re.fullmatch("[A-Z]{3}", code)
    ]
    if len(unrated) > 1 or (rates and foreign):
        code, found = (foreign or unrated)[0][:8], listed(map(quote, sorted(set(codes) - {""})))
        raise table.error(
            f"{column} names the currencies {found}, whose amounts cannot be added up. Give a rate for each "
            f"but that of the report, as `rates = {{ {code} = 0.9 }}` (--rates {code}=0.9); or, if the "
            f"amounts are converted already, {option('currency_column')} as `none`"
        )
    if foreign:
        message = f"{column} says {foreign[0]}, and not {currency}. Correct `currency`, or give `rates`."
        table.note("other_currency", "warning", message, material=True)
    if not (used := sorted(set(codes) & set(rates))):
        return 1.0
    table.refuse(
        np.array([not code for code in codes])[places] & table.present(amounts),
        f"{column} has no currency; give one",
    )
    table.note(
        "converted",
        "info",
        f"Amounts were converted at {listed(f'{code} = {rates[code]:g}' for code in used)}.",
    )
    return np.array([rates.get(code, 1.0) for code in codes])[places]


def _find(table: Table, free: list[Column], amounts: Column) -> Column | None:
    """A column of currencies, by its heading or its entries; unless the amounts' heading names their own."""
    if re.search(r"\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD)\b|[$€£]", amounts.full_name.replace("_", " ")):
        return None
    for column in (column for column in free if column.kind == Kind.TEXT):
        cells = table.labels(column)[:1000].drop_null()
        if mentions(column.heading, CURRENCY) or (len(cells) and matches(cells, _ENTRY).mean() > 0.6):
            return column
    return None
