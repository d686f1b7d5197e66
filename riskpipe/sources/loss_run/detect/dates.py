"""Finds when a loss run's claims happened, and its later dates: of report, valuation and transaction."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from riskpipe.errors import InputError
from riskpipe.notes import MATERIAL
from riskpipe.sources.arrays import Days, distinct, matches, strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.periods import Periods, looks_like_periods
from riskpipe.sources.loss_run.apply.dates import read_later_dates
from riskpipe.sources.loss_run.headings import (
    DATE_WORDS,
    STEMS,
    WORDS,
    YEAR_WORDS,
    is_later_event,
    is_of_loss,
)
from riskpipe.sources.loss_run.roles import is_open_role, unused_columns
from riskpipe.sources.loss_run.sums import has_digits
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import DATE, IDENTIFIER, MONTHS, fold, key, mentions, words

_FEWEST_TO_TELL = 20


def detect_loss_dates(table: Table) -> None:
    """Settle the column that says when each loss happened, and that of its month or quarter, if apart."""
    if is_open_role(table, "date_column"):
        table.settle(date_column=_find_loss_dates(table, unused_columns(table)))
    when = table.role("date_column")
    if when and is_open_role(table, "month_column") and is_open_role(table, "quarter_column"):
        _detect_months(table, when)


def detect_later_dates(table: Table, losses: Periods | None) -> None:
    """Settle the dates of valuation, report and transaction. A column that cannot be read is passed over."""
    for setting, stems in (
        ("valuation_date_column", "valued"),
        ("report_date_column", "reported"),
        ("transaction_date_column", "transacted"),
    ):
        if is_open_role(table, setting):
            headed = (column for column in unused_columns(table) if mentions(column.full_name, STEMS[stems]))
            table.settle(**{setting: next((column for column, _ in later_dates(table, headed)), None)})
    if losses and is_open_role(table, "report_date_column"):
        found = (each for each in following_dates(table, losses) if mentions(each.heading, STEMS["claimed"]))
        table.settle(report_date_column=next(found, None))


def later_dates(table: Table, columns: Iterable[Column]) -> Iterator[tuple[Column, Days]]:
    """Yield each column that can be read as days, or as periods that end on them, with those days."""
    for column in columns:
        if holds_time(table, column):
            with suppress(InputError):
                yield column, read_later_dates(table.trial(), column)


def following_dates(table: Table, losses: Periods) -> Iterator[Column]:
    """Yield the unused columns whose dates follow the loss by varying delays, as dates of report do."""
    unknown = [each for each in unused_columns(table) if each.kind == Kind.DATE and not is_later_event(each)]
    for column, days in later_dates(table, unknown):
        delays = (days - losses.first)[~np.isnat(days) & ~np.isnat(losses.first)].astype(int)
        is_full = delays.size >= max(_FEWEST_TO_TELL, table.size / 2)
        if is_full and (delays >= 0).mean() > 0.98 and delays.std() > 0 and np.ptp(days[~np.isnat(days)]):
            yield column


def _find_loss_dates(table: Table, free: Sequence[Column]) -> Column | None:
    """Return the likeliest column of loss dates or, if that is often blank, a full one of periods."""
    tiers = [tier for tier in _candidates(table, free) if tier]
    if not tiers:
        return None
    best = table.only("the dates of loss", tiers[0], "date_column")
    if table.present(best).mean() > 1 - MATERIAL:
        return best
    # A year for every claim says more than a day for some.
    coarser = (
        each for tier in tiers[1:] for each in tier if each.kind != Kind.DATE and not is_later_event(each)
    )
    return next((column for column in coarser if table.present(column).mean() > 0.97), best)


def _candidates(table: Table, free: Sequence[Column]) -> list[list[Column]]:
    """Return the columns that may date the losses, likeliest first.

    When the loss happened matters more than how finely some other event is dated.
    """
    dates = [column for column in free if _holds_dates(table, column)]
    years = [column for column in free if column not in dates and _holds_years(table, column)]
    periods = [column for column in free if column not in dates + years and _holds_periods(table, column)]
    plain = [column for column in dates if not mentions(column.heading, WORDS["other_date"])]
    return [
        list(filter(is_of_loss, dates)),
        [column for column in dates if key(column.heading) in DATE],
        [] if all(map(is_later_event, plain)) else plain,
        list(filter(is_of_loss, periods)),
        list(filter(is_of_loss, years)),
        [column for column in periods if not is_later_event(column)],
        [column for column in years if not is_later_event(column)],
        [each for each in dates if not mentions(each.full_name, STEMS["valued"])]
        or years
        or periods
        or dates,
        [
            column
            for column in free
            if mentions(column.heading, STEMS["reported"], STEMS["closed"])
            and _share_of_years(table, column) > 0.8
        ],
    ]


def _detect_months(table: Table, when: Column) -> None:
    """Settle the column that gives a month or a quarter to a column of years."""
    if matches(table.text(when)[:1000], r"^(?:[A-Z]{2} ?)?(?:\d\d){1,2}(?:\.0)?$").mean() <= 0.5:
        return
    free = unused_columns(table)
    for name in ("month", "quarter"):
        headed = [each for each in free if mentions(each.full_name, STEMS[name]) and _is_short(table, each)]
        if len(found := [each for each in headed if is_later_event(each) == is_later_event(when)]) == 1:
            table.settle(**{f"{name}_column": found[0]})
            return
    if (
        len(found := [each for each in free if not is_later_event(each) and _runs_to_twelve(table, each)])
        == 1
    ):
        table.settle(month_column=found[0])


def _is_short(table: Table, column: Column) -> bool:
    """Return whether it holds places in a year, as 7, Q3 and July are, and not counts of months."""
    cells = table.text(column)[:1000]
    return bool(matches(cells, r"^(?:\D*(?:0?[1-9]|1[0-2])(?:\.0)?\D*|\D{3,})$").mean() > 0.9)


def _runs_to_twelve(table: Table, column: Column) -> bool:
    """Return whether it holds the twelve months and nothing else, about as evenly as claims fall in them."""
    texts, codes = distinct(table.text(column).filter(table.present(column)))
    if len(texts) != 12:
        return False
    numbers = {int(text) if text.isdecimal() else MONTHS.get(fold(text)) for text in strings(texts)}
    return numbers == set(range(1, 13)) and bool(np.bincount(codes).max() < 0.25 * codes.size)


def holds_time(table: Table, column: Column) -> bool:
    """Return whether the heading and the cells together show dates, periods or years."""
    return _holds_dates(table, column) or _holds_periods(table, column) or _holds_years(table, column)


def _holds_dates(table: Table, column: Column) -> bool:
    heading = column.heading
    is_named = mentions(heading, DATE_WORDS) or key(heading) in DATE or key(heading).endswith("datum")
    if column.kind == Kind.DATE:
        return is_named or not mentions(heading, IDENTIFIER)
    if not heading and column.kind == Kind.NUMBER:
        return bool(table.matches(column, r"^(?:19|20)\d\d[01]\d[0-3]\d$").all())
    return is_named and "to" not in words(heading) and has_digits(table, column)  # not "paid to date"


def _holds_years(table: Table, column: Column) -> bool:
    if key(column.heading) in YEAR_WORDS:
        return has_digits(table, column)
    if not column.heading:
        return column.kind == Kind.NUMBER and _share_of_years(table, column) > 0.8
    names = YEAR_WORDS, WORDS["origin"], WORDS["calendar"], STEMS["period"], STEMS["valued"]
    is_named = mentions(column.full_name, *names) and not mentions(column.heading, WORDS["made"])
    return is_named and _share_of_years(table, column) > 0.3


def _share_of_years(table: Table, column: Column) -> float:
    """Return the share of the cells that look like years. Two digits do so only as years of loss."""
    years = r"^(?:[A-Z]{2} ?)?(?:19|20)\d\d(?:\.0|[-/]\d+)?$|^\d\d/\d\d$"
    if is_of_loss(column) and mentions(column.heading, YEAR_WORDS):
        years += r"|^\d\d$"
    return float(table.matches(column, years).mean()) if len(table.columns) > 1 else 0.0


def _holds_periods(table: Table, column: Column) -> bool:
    if column.kind == Kind.TEXT and looks_like_periods(table, column):
        return not mentions(column.heading, IDENTIFIER)
    is_named = mentions(column.full_name, STEMS["month"], STEMS["quarter"], STEMS["period"])
    months = r"^(?:(?:19|20)\d\d(?:0[1-9]|1[0-2]|[-./ ]?[1-4])|[A-Za-z]{3,9}\W\d\d)$"
    return is_named and matches(table.text(column)[:200], months).mean() > 0.8
