"""What headings, rows of units and titles state about each series: its currency, its scale, or a rate."""

import re
from collections.abc import Sequence
from dataclasses import replace

from riskpipe.currencies import MINOR_UNITS, currency_in
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.currency import code_in, code_in_margins
from riskpipe.sources.prices.fields import PRICES, WORDS
from riskpipe.sources.prices.roles import Roles
from riskpipe.sources.prices.rows import Prices, Series
from riskpipe.sources.scales import scale_in
from riskpipe.sources.table.margins import footnotes, lines_above, titles
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import key, mentions, stem_lists, words

_STEMS = stem_lists("prices")
_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]|[ _]in[ _]([^()\[\]]+)$|[ _]([^ _()\[\]]+)$")
# COP or PEN alone is a ticker, and a portfolio's currency is not that of its prices.
_SAYS_IN = re.compile(
    r"(?i)^(?!.*\b(?:portfolio|base|account|report|holding|position)).*\b(?:in|en|currency)\b"
)
_SHORT = 6  # words of a remark that says no more than its scale


def with_statements(table: Table, roles: Sequence[Roles], prices: Prices) -> Prices:
    """Return the prices with what the file states of each series. Nothing is applied to their values."""
    lines = lines_above(table)
    lone = [cells[0] for cells in lines if cells[0] and not any(cells[1:])]
    columns = {each.name: each.price for each in roles}
    has_others = len(table.of_kind(Kind.NUMBER)) > len(roles)
    below = [*footnotes(table), table.grid.sheet]
    of_all = [unit for text in lone + below if (unit := _unit_in_title(text, has_others=has_others))]
    of_all += filter(None, [code_in_margins(filter(_SAYS_IN.search, titles(table) + below), None)])
    is_of_rates = any(map(_names_a_rate, lone))
    signs = {column: _sign_in_cells(table, column) for column in columns.values()}
    series = []
    for each in prices.series:
        column = columns.get(each.name, roles[0].price)
        units = [
            *_units_in_heading(column, each.name),
            *_units_above(lines, column),
            *signs.get(column, []),
            *of_all,
        ]
        is_rate = is_of_rates or _names_a_rate(f"{each.name or ''} {column.full_name}", units)
        stated = _with_units(each, units, is_scaled=table.layout.scale is not None)
        series.append(replace(stated, is_rate=True) if is_rate else stated)
    return replace(prices, series=series)


def _units_in_heading(column: Column, name: str | None) -> list[str]:
    """Return the parts of a heading that may be a unit. The end of a name, as in BTC USD, is none."""
    units = []
    for in_brackets, after_in, last_word in _UNIT.findall(column.heading[:200]):
        is_in_name = last_word == name or (column.heading == name and _currency(last_word) not in MINOR_UNITS)
        if not (last_word and is_in_name and last_word != "%"):
            units.append(in_brackets or after_in or last_word)
    return units


def _units_above(lines: Sequence[list[str]], column: Column) -> list[str]:
    """Return the column's cells in the rows of units, currencies and multipliers."""
    units = []
    for cells in lines:
        label, cell = key(cells[0]), cells[column.index] if column.index < len(cells) else ""
        if cell and cell not in (column.heading, column.group):
            if label in WORDS["multiplier_row"]:
                units.append(f"x{cell}" if cell[0].isdigit() else cell)
            elif not label or label in WORDS["unit_row"]:
                units.append(cell.strip("()[]").removeprefix("in "))
    return units


def _sign_in_cells(table: Table, column: Column) -> list[str]:
    """Return the currency that the column's last price is written with, if it is one series'."""
    last = table.grid.columns[column.index][int(table.rows[-1])].as_py()
    code = isinstance(last, str) and not table.role("series_column") and code_in(last, None)
    return [code] if code else []


def _unit_in_title(title: str, *, has_others: bool) -> str | None:
    """Return the scale that a title gives the prices. Thousands are more often of other numbers, if any."""
    if (currency := currency_in(title)) in MINOR_UNITS and currency != "GBX":  # GBX is also a share
        return currency
    if not (scale := scale_in(title)):
        return None
    if scale.factor < 1:
        return "pence" if mentions(title, WORDS["pence"] - {"p"}, brackets=True) else scale.name
    is_of_prices = mentions(title, *PRICES[:3]) or (not has_others and len(words(title)) <= _SHORT)
    return scale.name if is_of_prices and not mentions(title, WORDS["activity"], brackets=True) else None


def _with_units(series: Series, units: Sequence[str], *, is_scaled: bool) -> Series:
    if not units and not series.currencies and not is_scaled:
        return series
    stated = sorted(filter(None, map(_currency, units)), key=lambda code: code not in MINOR_UNITS)
    currencies = series.currencies or tuple(stated[:1])
    is_minor = any(code in MINOR_UNITS for code in currencies[-1:])
    scale = 0.01 if is_minor else next(filter(None, map(_factor, units)), None)
    return replace(series, currencies=currencies, scale=scale, is_scaled=is_scaled)


def _currency(unit: str) -> str | None:
    """Return the currency that is the whole unit. A $ or a ¥ could be that of several countries."""
    if unit.islower() and unit.split()[0] in WORDS["pence"]:
        return "GBp"
    return currency_in(unit) if re.fullmatch(r"[A-Za-z]{3}|[€£]", unit) else None


def _factor(unit: str) -> float | None:
    if multiplier := re.fullmatch(r"x(0\.0*1|10+|1[eE]\+?0?\d)", unit):
        return float(multiplier[1])
    is_share_class = re.fullmatch("[A-Z]+", unit) and len(unit) <= 2
    scale = None if is_share_class else scale_in(f"({unit.replace('¢', 'cents')})")
    return scale.factor if scale else None


def _names_a_rate(text: str, units: Sequence[str] = ()) -> bool:
    is_percent = any(mentions(unit, _STEMS["percent"]) for unit in units)
    is_rate = is_percent or mentions(text, _STEMS["interest_rate"], brackets=True)
    return is_rate and not mentions(text, _STEMS["no_rate"], brackets=True)
