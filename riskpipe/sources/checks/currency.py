"""The rules on the currency that a file says its amounts are in.

`currency` is always that of the book, if it is known.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa

from riskpipe.currencies import (
    MINOR_UNITS,
    TRADED,
    currency_code,
    currency_in,
    currency_named,
    has_sign,
    is_currency_code,
    major_currency,
)
from riskpipe.notes import Note
from riskpipe.sources.arrays import matches, strings, thinned, without
from riskpipe.sources.cells import CURRENCY as SIGN
from riskpipe.sources.cells import Kind
from riskpipe.sources.scales import without_scales
from riskpipe.sources.table.margins import margins
from riskpipe.sources.table.stack import files_of
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, mentions, stem_lists
from riskpipe.wording import listed

Stated = dict[str, str]  # each currency that is named, and by what

_STEMS = stem_lists("common")
_CLAUSE = re.compile(r"(?i)[,:;()\[\]–—|]|\. | - |\b(?:in|en|of|to|into|unless|as at|currency)\b")
_WIDELY_KNOWN = re.compile(r"\b(?:USD|EUR|GBP|CHF|JPY)$")
_SAMPLE = 1000


def as_code(text: str, currency: str | None) -> str:
    """Return the code for a cell that names a currency. A $ or a ¥ is the book's, if that is written so."""
    if has_sign(currency or "USD", text):
        return currency or "USD"
    code = currency_code(text.strip())
    return code if code in MINOR_UNITS else code.upper()


def code_in(text: str, currency: str | None) -> str | None:
    """Return the currency that a heading or an amount has in it. A $ or ¥ that may be the book's is none."""
    code = currency_in(text)
    sign = "¥" if code == "JPY" and "¥" in text else code
    return None if sign in ("$", "¥") and (currency is None or has_sign(currency, sign)) else code


def code_in_margins(texts: Iterable[str], currency: str | None) -> str | None:
    """Return the currency that titles or footnotes give the amounts. Of several, the book's goes first."""
    found = []
    for text in texts:
        codes = {_code_of_clause(clause, currency) for clause in _CLAUSE.split(text)} - {None}
        if len(codes) == 1 and not mentions(text, _STEMS["not_the_currency"], brackets=True):
            found.append(codes.pop())
    return currency if currency in found else next(iter(found), None)


def _code_of_clause(clause: str, currency: str | None) -> str | None:
    """Return the currency that is all of a clause but for a scale. RON and PEN may otherwise be words."""
    bare = without_scales(clause).strip(" .'’*")
    if last := _WIDELY_KNOWN.search(bare):
        return last[0]
    if len(bare) <= 3:
        return code_in(bare, currency) if not re.search(r"\d", bare) else None
    return code if (code := currency_named(bare)) in TRADED else None


def holds_currencies(table: Table, column: Column) -> bool:
    """Return whether the heading or most entries name currencies. A lone rare code may be a word, as ALL."""
    if column.kind != Kind.TEXT or mentions(column.heading, CURRENCY):
        return column.kind in (Kind.TEXT, Kind.EMPTY) and mentions(column.heading, CURRENCY)
    cells = table.labels(column)[:_SAMPLE].drop_null()
    texts = strings(cells.unique())
    is_named = matches(cells, rf"^(?:{SIGN}|(?i:{_STEMS['currency_name'].pattern}))$")
    return bool(len(cells) and is_named.mean() > 0.6) or (
        len(texts) > 1 and all(map(is_currency_code, texts))
    )


def codes_in_column(table: Table, column: Column, currency: str | None) -> set[str]:
    texts = strings(without(table.text(column), table.missing).unique())
    return {as_code(text, currency) for text in texts if text}


def stated_beside_amounts(table: Table, amounts: Column | None, currency: str | None) -> Stated:
    """Return the currency that the heading of the amounts names, or else a sign in them."""
    if amounts is None:
        return {}
    sample = table.in_rows(table.grid.columns[amounts.index])
    sample = thinned(sample, _SAMPLE).cast(pa.string())
    texts = (amounts.full_name, *strings(sample.filter(matches(sample, SIGN))[:1]))
    code = next(filter(None, (code_in(text, currency) for text in texts)), None)
    return {code: f"{amounts} of {table.name}"} if code else {}


def stated_in_margins(table: Table, currency: str | None) -> Stated:
    """Return the currencies that the titles or footnotes of the table's files name."""
    found = {name: code_in_margins(margins(own), currency) for name, own in files_of(table).items()}
    return {code: f"a title or remark of {name}" for name, code in found.items() if code}


def stated_currencies(table: Table, amounts: Column | None, currency: str | None) -> Stated:
    """Return what the amounts are in: by themselves, else by a column of currencies, else by the margins."""
    in_columns = {
        code: f"{column} of {table.name}"
        for column in table.columns
        if holds_currencies(table, column)
        for code in sorted(codes_in_column(table, column, currency))
    }
    return stated_beside_amounts(table, amounts, currency) or in_columns or stated_in_margins(table, currency)


def is_foreign(code: str, currency: str | None) -> bool:
    """Return whether a code surely stands for another currency than the book's. `Local` does not."""
    if currency is None or not (code == "$" or (len(code) == 3 and code.isalpha())):
        return False
    own = currency_in(currency) or currency_code(currency)  # a book may write €, or USD m
    return code not in (own, major_currency(own)) and not has_sign(code, own)


def currency_notes(
    subject: str,
    stated: Iterable[Mapping[str, str]],
    currency: str | None,
    *,
    if_mixed: str = "other_currency",
) -> Iterator[Note]:
    """Yield a finding if the files of one source name several currencies, or one that is not the book's."""
    found = {code: where for own in stated for code, where in own.items()}
    says = "; ".join(
        f"{where} says {listed((code for code in found if found[code] == where), limit=6)}"
        for where in list(dict.fromkeys(found.values()))[:4]
    )
    says = says[:1].upper() + says[1:]
    if len(found) > 1:
        remedy = "Convert them, or skip the others by a layout's `skip_rows`."
        yield Note(
            if_mixed, "warning", subject, f"{says}. All were read as one currency. {remedy}", material=True
        )
    elif found and is_foreign(next(iter(found)), currency):
        message = f"{says}, and not {currency}. Correct `currency`, or convert the amounts."
        yield Note("other_currency", "warning", subject, message, material=True)
