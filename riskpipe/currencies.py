"""The one table of currencies: ISO 4217 from Babel, minor units, signs and names."""

import re
from functools import cache

# The codes that are recognised within other text. Many of the rest are also words or tickers: ALL, TOP, AMD.
_TRADED = """
    USD EUR GBP CHF JPY CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON BGN TRY RUB UAH ILS ZAR EGP NGN KES AED
    SAR QAR KWD INR PKR CNY CNH HKD TWD KRW SGD MYR THB IDR PHP VND BRL MXN CLP COP PEN ARS
"""
TRADED = frozenset(_TRADED.split())
MINOR_UNITS = {
    unit: currency
    for currency, units in {
        "GBP": "GBp GBX GBx",
        "ZAR": "ZAc ZAC ZAX",
        "ILS": "ILa ILA ILs",
        "USD": "USX USc USd",
    }.items()
    for unit in units.split()
}
DOLLARS = frozenset({"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"})
BASE = "base"  # the book's currency, in a file that does not say which that is
# The longest first. A bare $ is left for the book to settle.
SIGNS = {"US$": "USD", "CA$": "CAD", "HK$": "HKD", "C$": "CAD", "A$": "AUD", "R$": "BRL"}
SIGNS |= {"€": "EUR", "£": "GBP", "¥": "JPY", "$": "$"}

_WRITTEN_IN_LOWER_CASE = ("usd", "eur", "gbp", "chf", "jpy")
_EVERYDAY_NAMES = {"sterling": "GBP", "poundsterling": "GBP", "poundssterling": "GBP", "ukpound": "GBP"}
_EVERYDAY_NAMES |= {"yen": "JPY", "unitedstatesdollar": "USD", "schweizerfranken": "CHF"}
_EVERYDAY_NAMES |= {"pence": "GBp", "agorot": "ILa"}


def major_currency(currency: str) -> str:
    """Return the currency of a minor unit, such as GBP for GBp. Any other currency is returned as it is."""
    return MINOR_UNITS.get(currency, currency)


def is_currency_code(text: str) -> bool:
    """Return whether the text is an ISO 4217 code, past or present, or that of a minor unit."""
    return text in TRADED or text in MINOR_UNITS or (len(text) == 3 and text in _iso_codes())


def currency_named(text: str) -> str | None:
    """Return the code of the currency whose English name is the whole text, as USD for `US Dollars`."""
    name = _letters(text)
    return _codes_by_name().get(name) or _codes_by_name().get(name.removesuffix("s"))


def currency_code(text: str) -> str:
    """Return the code for a cell that has a currency's code, sign or name. Any other text stays as it is.

    Only a minor unit, such as GBp, depends on its case.
    """
    if text in MINOR_UNITS:
        return text
    code = SIGNS.get(text, text.upper())
    return code if code == "$" or is_currency_code(code) else currency_named(text) or text


def currency_in(text: str) -> str | None:
    """Return the first currency that a heading, a title or an amount has as a code or as a sign."""
    for word in re.findall(r"[A-Za-z]+", re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text)):
        if word in MINOR_UNITS or word in TRADED:
            return str(word)
        if word in _WRITTEN_IN_LOWER_CASE:
            return str(word.upper())
    return next((code for sign, code in SIGNS.items() if sign in text), None)


def has_sign(currency: str, sign: str) -> bool:
    """Return whether a currency is written with this one of the signs that several share: $ or ¥."""
    if sign not in ("$", "¥"):
        return False
    from babel.numbers import get_currency_name

    names = "Dollar|Peso|Real" if sign == "$" else "Yen|Yuan"
    return bool(re.search(names, get_currency_name(currency, locale="en")))


@cache
def _iso_codes() -> frozenset[str]:
    from babel.numbers import list_currencies

    return frozenset(list_currencies())


@cache
def _codes_by_name() -> dict[str, str]:
    from babel import Locale

    return {_letters(name): code for code, name in Locale("en").currencies.items()} | _EVERYDAY_NAMES


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.casefold()))
