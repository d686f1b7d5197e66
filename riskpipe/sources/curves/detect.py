"""Finds which columns of a curve file hold what, and which kind of yield it has."""

import re

import numpy as np

from riskpipe.instruments.curves import Yields
from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.dated import find_date_column
from riskpipe.sources.columns.numbers import evident_numbers
from riskpipe.sources.curves.apply import row_tenors, tenor_columns
from riskpipe.sources.curves.tenors import Tenor, exact_tenor_name, preferred_yields, tenor_in, with_units
from riskpipe.sources.table.margins import titles
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import DATE, mentions, stem_lists, word_lists
from riskpipe.wording import listed, option

WORDS, _STEMS = word_lists("curves"), stem_lists("curves")
_MOST_LABELS, _TOP_ROWS = 2000, 10
_UNITS = ("basis_points", "percent")


def detect(table: Table, *, needs_dates: bool) -> None:
    """Settle the columns and, if the file states it, the kind of yield and its unit."""
    has_dates = needs_dates or table.layout.date_column or table.of_kind(Kind.DATE) or table.headed(DATE)
    if (dates := find_date_column(table) if has_dates else None) is None and needs_dates:
        raise table.undecided("the dates, which must run down a column,", (), "date_column")
    stated = table.headed(WORDS["kind_of_yield"], Kind.TEXT)
    table.settle(date_column=dates, yields_column=stated[0] if stated else None)
    if not table.layout.tenors and not table.layout.tenor_column:
        _settle_tenors(table, dates)
    if not table.layout.tenors and not table.layout.rate_column:
        table.settle(rate_column=_find_rates(table))
    if not table.layout.yields and not table.role("yields_column"):
        table.draft.settle(yields=stated_yields(table))
    rates = table.role("rate_column")
    if unit_in_headings(table) == "basis_points":
        table.draft.settle(unit="basis_points")
    elif rates and not dates and _are_fractions(table, rates):
        table.draft.settle(unit="fraction")


def unit_in_headings(table: Table) -> str | None:
    """Return the unit that all the headings of yields state, if they do."""
    rates = table.role("rate_column")
    headings = [rates.heading] if rates else _tenor_labels(table)
    return next(
        (unit for unit in _UNITS if all(mentions(each, _STEMS[unit], brackets=True) for each in headings)),
        None,
    )


def unit_in_titles(table: Table) -> str | None:
    """Return the unit in a title such as `Yields in percent`. One of spreads or changes says nothing."""
    texts = [text for text in titles(table) if not mentions(text, _STEMS["not_the_level"], brackets=True)]
    for unit in _UNITS:
        says = re.compile(rf"(?:^in |\b(?:yields?|rates?|curves?) (?:in )?){_STEMS[unit].pattern}")
        if any(mentions(text, says, brackets=True) for text in texts):
            return unit
    return None


def settle_eiopa(table: Table, currency: str) -> None:
    """Settle a currency's column, if the table is EIOPA's sheet of all countries.

    A code near the top of each column, such as CH_31_12_2024_SWP, starts like the currency's own.
    """
    countries = f"{currency}|{'UK|GB' if currency == 'GBP' else currency[:2]}"
    for column in table.columns:
        top = table.grid.columns[column.index][:_TOP_ROWS].to_pylist()
        if any(re.match(rf"(?:{countries})_\d\d?_\d\d?_\d{{4}}_", str(cell)) for cell in top):
            table.settle(rate_column=column)
            table.draft.settle(yields="zero_annual", unit="fraction")
            return


def _are_fractions(table: Table, rates: Column) -> bool:
    """Return whether a curve stays below 0.2 out to 20 years or more, which none in percent has done."""
    months = row_tenors(table, table.required("tenor_column"))
    sizes = np.abs(evident_numbers(table, rates)[~np.isnan(months)])
    return bool(np.nanmax(months) >= 240 and sizes.max() < 0.2)


def _settle_tenors(table: Table, dates: Column | None) -> None:
    found = {each: tenor for each in table.columns if each != dates and (tenor := tenor_in(each.full_name))}
    if not found:
        table.settle(tenor_column=_find_labels(table, dates))
        return
    kind = preferred_yields(found.values())
    chosen = {column: tenor for column, tenor in found.items() if tenor.yields == kind}
    table.draft.settle(
        tenors={table.reference(column): exact_tenor_name(tenor.months) for column, tenor in chosen.items()}
    )


def _find_labels(table: Table, dates: Column | None) -> Column:
    """Return the column that says most about each row's tenor: a publisher's code, before a title."""
    scores = {}
    for column in table.of_kind(Kind.TEXT, Kind.NUMBER):  # 3M passes for a number
        if column != dates and (tenors := _tenors(_labels(table, column))):
            scores[column] = any(tenor.yields for tenor in tenors), len(set(tenors))
    if not scores:  # tenors may be bare numbers
        headed = [column for column in table.columns if mentions(column.heading, WORDS["tenor"])]
        for column in headed or ([] if dates else table.columns[:1]):
            if _tenors(with_units(_labels(table, column), column.heading)):
                return column
        raise table.error(
            f"there are no tenors among {listed(table.columns, limit=12)}; head a column of yields for each "
            "tenor, like 3M, 18M and 10Y, or give `tenors` in a layout"
        )
    return max(scores, key=scores.__getitem__)


def _find_rates(table: Table) -> Column:
    others = [column for column in table.of_kind(Kind.NUMBER) if column != table.role("tenor_column")]
    found = table.headed(WORDS["rate"], Kind.NUMBER) or others
    if len(found) != 1:
        raise table.error(
            f"cannot tell the yields among {listed(table.columns)}; head their column `rate`, or give "
            "`rate_column` in a layout"
        )
    return found[0]


def stated_yields(table: Table) -> Yields | None:
    """Return the kind of yield that the tenors' labels, the headings or the titles state, if they do."""
    labels = _tenor_labels(table)
    tenors = _tenors(labels)
    kind = preferred_yields(tenors) if tenors else None
    if any(tenor.is_code for tenor in tenors if tenor.yields == kind):
        return kind
    rates = table.role("rate_column")
    texts = [*labels, *titles(table), *([rates.heading] if rates else [])]

    def is_stated(stem: str) -> bool:
        return any(mentions(text, _STEMS[stem], brackets=True) for text in texts)

    is_zero = kind == "zero" or (is_stated("zero_title") and not is_stated("par_title"))
    if is_stated("forward_title") and not (is_zero or is_stated("par_title")):
        raise table.error(
            "its title speaks of forward rates, which are not read; give zero rates or par yields or, if "
            f"these are, say which with {option('yields')}"
        )
    if not is_stated("yearly") or is_stated("continuous"):
        if is_zero and not is_stated("continuous"):
            message = (
                "The zero rates were taken as continuously compounded. If they compound yearly, give "
                f"{option('yields')} as zero_annual."
            )
            table.note("yields_assumed", "info", message)
        return "zero" if is_zero else None
    if not is_zero and not is_stated("par_title"):
        raise table.error(
            "the yields are said to be yearly, but not whether they are zero rates or par yields; give "
            f"{option('yields')} as zero_annual or par_annual"
        )
    return "zero_annual" if is_zero else "par_annual"


def _tenor_labels(table: Table) -> list[str]:
    if table.layout.tenors:
        return [column.full_name for column in tenor_columns(table)]
    return _labels(table, table.required("tenor_column"))


def _labels(table: Table, column: Column) -> list[str]:
    return strings(table.text(column).unique()[:_MOST_LABELS])


def _tenors(labels: list[str]) -> list[Tenor]:
    return [tenor for label in labels if (tenor := tenor_in(label))]
