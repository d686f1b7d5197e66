"""The rules on the currency that a file says its amounts are in.

`currency` is always that of the book, if it is known.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.currencies import (
    MINOR_UNITS,
    SIGNS,
    TRADED,
    currency_code,
    currency_in,
    currency_named,
    has_sign,
    is_currency_code,
    major_currency,
)
from riskpipe.notes import Note
from riskpipe.sources.arrays import matches, strings, thinned
from riskpipe.sources.cells import CURRENCY as SIGN
from riskpipe.sources.cells import Kind
from riskpipe.sources.scales import without_scales
from riskpipe.sources.table.margins import margins
from riskpipe.sources.table.stack import files_of
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import CURRENCY, mentions, stem_lists, word_lists
from riskpipe.wording import listed

Stated = dict[str, str]  # each currency that is named, and by what

_STEMS = stem_lists("common")
_OF_AMOUNTS = word_lists("common")["of_amounts"]
_CLAUSE = re.compile(
    r"[,:;()\[\]–—|]|\. | - | (?=(?:USD|EUR|GBP|CHF|JPY)\b)"
    r"|(?i:\b(?:in|en|of|to|into|unless|as at)\b|(?<=currency) )"
)
_SHARED_SIGNS = {"$": "USD", "¥": "JPY"}
_NAMED = rf"(?i)^(?:{SIGN}|{_STEMS['currency_name'].pattern})$"
_SAMPLE = 1000


def as_code(text: str, currency: str | None) -> str:
    """Return the code for a cell that names a currency.

    A bare $ or ¥ stays as it is, unless the book is in US dollars or yen: beside CAD, it may mean USD.
    """
    if usual := _SHARED_SIGNS.get(text):
        return usual if currency in (None, usual) else text
    code = currency_code(text.strip())
    return code if code in MINOR_UNITS else code.upper()


def code_in(text: str, currency: str | None) -> str | None:
    """Return the currency that a heading or an amount has in it. A $ or ¥ that may be the book's is none."""
    code = currency_in(text)
    sign = "¥" if code == "JPY" and "¥" in text else code
    return None if sign in _SHARED_SIGNS and (currency is None or has_sign(currency, sign)) else code


def code_in_margins(texts: Iterable[str], currency: str | None) -> str | None:
    """Return the currency that titles or footnotes give the amounts. Of several, the book's goes first."""
    found = [code for text in texts if (code := _code_said(text, currency))]
    return currency if currency in found else next(iter(found), None)


def _code_said(text: str, currency: str | None) -> str | None:
    """Return the one currency in a remark, if that says nothing else or speaks of the amounts."""
    clauses = [without_scales(clause).strip(" .'’*") for clause in _CLAUSE.split(text)]
    named = {clause: _code_of_clause(clause, currency) for clause in clauses if clause}
    codes = set(filter(None, named.values()))
    if len(codes) != 1 or mentions(text, _STEMS["not_the_currency"], brackets=True):
        return None
    rest = " ".join(clause for clause, code in named.items() if not code)
    return codes.pop() if not rest or mentions(rest, _OF_AMOUNTS, CURRENCY) else None


def _code_of_clause(clause: str, currency: str | None) -> str | None:
    """Return the currency whose code, sign or name is the whole clause."""
    if len(clause) > 3:
        return code if (code := currency_named(clause)) in TRADED else None
    return None if re.search(r"\d", clause) else code_in(clause, currency)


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
    """Return the currencies that a column names, without entries such as `Local` or `Nominal`."""
    texts = table.text(column).unique()
    pairs = zip((as_code(text, currency) for text in strings(texts)), matches(texts, _NAMED), strict=True)
    return {code for code, is_named in pairs if is_named or is_currency_code(code)}


def may_be_of_others(column: Column) -> bool:
    """Return whether a column of currencies is headed as something else's, as `Original currency` is."""
    return mentions(column.heading, _STEMS["not_the_currency"], brackets=True)


def stated_beside_amounts(table: Table, amounts: Column | None, currency: str | None) -> Stated:
    """Return the currency that the heading of the amounts names, or else a sign in them."""
    if amounts is None:
        return {}
    sample = table.in_rows(table.grid.columns[amounts.index])
    sample = thinned(sample, _SAMPLE).cast(pa.string())
    signs = pc.struct_field(pc.extract_regex(sample, f"(?P<sign>{SIGN})"), "sign").drop_null()
    written = [code_in(sign, currency) if currency_in(sign) else sign for sign in strings(signs[:1])]
    code = code_in(amounts.full_name, currency) or next(iter(written), None)
    return {code: f"{amounts} of {table.name}"} if code else {}


def stated_in_margins(table: Table, currency: str | None) -> Stated:
    """Return the currencies that the titles or footnotes of the table's files name."""
    found = ((name, code_in_margins(margins(own), currency)) for name, own in files_of(table))
    return {code: f"a title or remark of {name}" for name, code in found if code}


def stated_currencies(table: Table, amounts: Column | None, currency: str | None) -> Stated:
    """Return what the amounts are in: by themselves, else by a column of currencies, else by the margins.

    Of several columns, one that has only the book's currency is taken to be theirs, or else the most uniform.
    """
    columns = [each for each in table.columns if holds_currencies(table, each) and not may_be_of_others(each)]
    named = [
        dict.fromkeys(sorted(codes_in_column(table, column, currency)), f"{column} of {table.name}")
        for column in columns
    ]
    in_column = min(filter(None, named), key=lambda each: (len(each), currency not in each), default={})
    return stated_beside_amounts(table, amounts, currency) or in_column or stated_in_margins(table, currency)


def is_foreign(code: str, currency: str | None) -> bool:
    """Return whether a code or a sign surely names another currency than the book's. `Local` does not."""
    if currency is None:
        return False
    own = currency_in(currency) or currency_code(currency)  # a book may write €, or USD m
    if code in _SHARED_SIGNS:
        return code != own and not has_sign(own, code)
    if len(code) == 3 and code.isalpha() and not code.islower():
        return code not in (own, major_currency(own)) and not has_sign(code, own)
    # A sign such as kr has several currencies, but none of those that have a sign of their own.
    return own in SIGNS.values() and bool(matches(pa.array([code]), f"(?i)^{SIGN}$")[0])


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
