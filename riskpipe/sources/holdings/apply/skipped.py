"""Skips the rows of a statement that are no positions: closed ones, titles, lots and totals."""

import re
from collections.abc import Collection

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Mask, is_filled
from riskpipe.sources.cells import CURRENCY, Kind, kinds
from riskpipe.sources.columns.numbers import evident_numbers
from riskpipe.sources.columns.totals import StatedTotals, is_total_label, mentions_total, skip_totals
from riskpipe.sources.holdings.apply.roles import Roles, contract_kinds, named_in
from riskpipe.sources.holdings.cells import cells, has_entry, net, no_rows
from riskpipe.sources.holdings.titles import says_closed, titles_above
from riskpipe.sources.holdings.words import STEMS, WORDS, type_named
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import mentions, words

_ACCOUNT_NUMBER = re.compile(r"(?=.*\d{3})[A-Z]{0,3}[-\d*X.]{6,}")
_LOT = r"(?i)^(?:-*|(?:tax )?lot\W*\d*)$"
_WHY_LOTS = "with a lot of a listed position"


def skip_closed(table: Table) -> None:
    """Skip what is closed by its section's title or its status, or by a date of sale."""
    is_closed = np.array([says_closed(title) for title in titles_above(table)])
    for column in named_in(table, "status_columns"):
        if not table.matches(column, STEMS["purchase_as_status"].pattern).any():  # or Sold means short
            is_closed |= table.matches(column, STEMS["closed"].pattern)
    if sold := table.role("sale_date_column"):
        bought = table.role("purchase_date_column") or sold
        is_closed |= table.present(bought) & _has_date(table, sold)
    if not is_closed.all():
        table.skip(is_closed, "closed_rows", "info", "with a position that is not held")


def skip_labelled_lots(table: Table) -> None:
    """Skip the rows that are called lots, beside those that are called summaries."""
    for column in table.of_kind(Kind.TEXT):
        if table.matches(column, "(?i)^summary$").any():
            table.skip(table.matches(column, "(?i)^lot$"), "lot_rows", "info", _WHY_LOTS)


def skip_other_rows(table: Table, roles: Roles, priced: Collection[str]) -> StatedTotals:
    """Skip titles, lots and totals, and return the totals of the sizes.

    The table is left with its `plain` columns.
    """
    table.skip(_are_titles(table, priced), "section_rows", "info", "with the title of a section")
    table.columns = roles.plain
    table.skip(_are_blank(table, roles), "empty_rows", "info", "with neither a name nor a size")
    table.skip(_are_lots(table, roles), "lot_rows", "info", _WHY_LOTS)
    everything = table.trial()
    is_labelled = _skip_totals(table, roles, priced)
    is_stated = is_labelled & ~np.isin(everything.rows, table.rows)
    if not is_stated.any():
        return StatedTotals(everything.lines[is_stated], np.empty(0))
    amounts = _stated_amounts(everything, roles, table)
    is_stated &= np.isfinite(amounts)
    return StatedTotals(everything.lines[is_stated], amounts[is_stated])


def _stated_amounts(table: Table, roles: Roles, positions: Table) -> Floats:
    """Return what each row would state as a total: of the values, else the units, else weights in per cent.

    Below units or weights, a total may also be a sum of money or a count of the `positions`. That is NaN.
    """
    if roles.value:
        values = net(evident_numbers(table, roles.value), evident_numbers(table, roles.short_value))
        return values * float(table.layout.scale or 1)
    if not roles.quantity:
        weights = evident_numbers(table, roles.weight)
        return np.where(np.isclose(weights, 1, 0.01) | np.isclose(weights, 100, 0.01), 100.0, np.nan)
    units = evident_numbers(table, roles.quantity)
    are_whole = not (evident_numbers(positions, roles.quantity) % 1 > 0).any()
    is_money = table.matches(roles.quantity, CURRENCY) | (are_whole & (units % 1 > 0))
    return np.where(is_money | (units == positions.size), np.nan, units * (table.layout.quantity_scale or 1))


def _are_titles(table: Table, priced: Collection[str]) -> Mask:
    """Return the lone cells that name a type, a side, a sector or an account."""
    is_lone = np.sum([is_filled(table.text(column)) for column in table.columns], axis=0) == 1
    # An account's number opens the table, follows a gap, or has a title below it. A CUSIP may look the same.
    opens = np.append(True, np.diff(table.rows) > 1) | np.append(is_lone[1:], False)
    found = no_rows(table)
    for row in np.flatnonzero(is_lone).tolist():
        text = "".join(table.text(column)[row].as_py() for column in table.columns)
        is_kind = type_named(text) or text.lower().rstrip("s") in ("long", "short")
        is_account = opens[row] and len(table.columns) > 2 and _ACCOUNT_NUMBER.fullmatch(text)
        found[row] = bool(is_kind or is_account or _is_sector(text)) and text not in priced
    return found


def _is_sector(text: str) -> bool:
    may_be_ticker = text.isupper() and len(text) <= 5
    has_no_other_word = all(word in WORDS["sector"] or word.isdigit() for word in words(text))
    return not may_be_ticker and mentions(text, WORDS["sector"]) and has_no_other_word


def _are_blank(table: Table, roles: Roles) -> Mask:
    names = zip(cells(table, roles.series), cells(table, roles.description), strict=True)
    has_size = np.any([has_entry(table, column) for column in roles.sizes], axis=0)
    return np.asarray(~has_size & [not any(each) for each in names])


def _are_lots(table: Table, roles: Roles) -> Mask:
    """Return the runs of rows that add up to the position above, and are its lots by their names or dates."""
    names, found = np.array(cells(table, roles.series)), no_rows(table)
    is_dated = no_rows(table)
    for column in set(table.of_kind(Kind.DATE)) - {roles.date}:
        is_dated |= _has_date(table, column)
    is_nameless = _has_date(table, roles.series) | table.matches(roles.series, _LOT)
    # With no name at all, a row is a lot only if it has a date of its own. Otherwise it is a total.
    is_nameless &= (is_nameless & (is_dated | table.present(roles.series))).any()
    starts = np.flatnonzero(~is_nameless & ~(is_dated & np.append(False, names[1:] == names[:-1])))
    if starts.size == table.size or not roles.quantity:
        return found
    units, longest = evident_numbers(table, roles.quantity), 0
    for start, end in zip(starts, [*starts[1:], table.size], strict=False):
        adds_up = np.isclose(units[start + 1 : end].cumsum(), units[start], rtol=1e-4, atol=0)
        if adds_up.any() and (is_nameless[start + 1] or not is_dated[start]):
            found[start + 1 : start + 2 + np.argmax(adds_up)] = True
            longest = max(longest, 1 + int(np.argmax(adds_up)))
    return found if longest > 1 else found & is_nameless  # two rows of one name and size may both be lots


def _has_date(table: Table, column: Column) -> Mask:
    return np.asarray(kinds(table.text(column), table.missing) == Kind.DATE)


def _skip_totals(table: Table, roles: Roles, priced: Collection[str]) -> Mask:
    """Skip the totals, and return which of the rows as they were had a word for one."""
    texts = [cells(table, column) for column in dict.fromkeys([roles.series, *table.of_kind(Kind.TEXT)])]
    labels = list(zip(*texts, strict=True))
    is_contract = contract_kinds(table, roles.contracts) != ""
    has_units = table.present(roles.quantity) if roles.quantity else no_rows(table)
    is_total = no_rows(table)
    for row in np.flatnonzero(~has_units & ~is_contract):
        is_total[row] = _labels_total(labels[row], priced, counts_units=bool(roles.quantity))
    if is_contract.any():  # then no sum is tried, so the label must tell
        is_total |= ~is_contract & [
            name not in priced and any(map(is_total_label, [name] if name else others))
            for name, *others in labels
        ]
    table.skip(is_total, "total_rows", "info", "with a total or other summary")
    _skip_sums(table, roles, has_contracts=bool(is_contract.any()))
    return is_total | [any(map(mentions_total, each)) for each in labels]


def _labels_total(labels: tuple[str, ...], priced: Collection[str], *, counts_units: bool) -> bool:
    """Return whether a row with no units is a total, by its name or else its other texts."""
    name = labels[0] or next(filter(mentions_total, labels), "")
    if name in priced or (not counts_units and re.fullmatch("[A-Z]+", name)):
        return False
    return is_total_label(name) or (counts_units and mentions_total(name))


def _skip_sums(table: Table, roles: Roles, *, has_contracts: bool) -> None:
    """Skip the rows that others add up to. Round face amounts often do so by chance, and are not tried."""
    sizes = filter(None, (roles.value, roles.quantity, roles.weight))
    amounts = max(sizes, key=lambda column: table.present(column).sum())
    if amounts in (roles.quantity, roles.face):
        can_be_tried = not has_contracts
    else:
        can_be_tried = not roles.quantity or not np.isnan(evident_numbers(table, amounts)).all()
    if can_be_tried:
        skip_totals(table, amounts, tickers=roles.series)
