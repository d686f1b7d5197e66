"""Which dates a book is reported on."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim

from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market.analysis import trading_days
from riskpipe.books.market.prices import weekdays_after
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import InputError
from riskpipe.pipeline.ingest import Ingested
from riskpipe.settings.book import Book

RECHECKED_DAYS = 31


def as_of_date(book: Book, ingested: Ingested, requested: date | None) -> date:
    """The date of the snapshot that answers a request: by default, the end of the data.

    A market book is reported on its last trading day, under that day's own date. Raises InputError if that
    is longer ago than a holiday lasts.
    """
    if isinstance(book, ClaimsBook):
        from riskpipe.books.claims.analysis import last_date

        saved = date.fromtimestamp(book.claims.file.stat().st_mtime)  # for claims that have no dates
        return requested or last_date(book, ingested.tables) or saved
    days = _trading_days(book, ingested)
    if requested is None:
        return days[-1]
    if requested < days[0]:
        raise InputError(f"there is nothing to report on {requested}: the first trading day is {days[0]}")
    last = days[bisect_right(days, requested) - 1]
    if (missing := weekdays_after(last, requested)) > book.stale_days:
        raise InputError(
            f"the prices are stale: the last one up to {requested} is of {last}, {missing} weekdays before. "
            "Update them, ask for that date, or raise `stale_days` if the market was closed"
        )
    return last


def dates_between(book: Book, ingested: Ingested, start: date, end: date) -> list[date]:
    """Trading days, or the ends of a claims book's reporting periods that are over."""
    if isinstance(book, ClaimsBook):
        from riskpipe.books.claims.analysis import reporting_dates

        return reporting_dates(book, start, min(end, local_date(book, datetime.now(UTC))))
    return [day for day in _trading_days(book, ingested) if start <= day <= end]


def missed_dates(book: Book, ingested: Ingested, stored: list[date], today: date) -> list[date]:
    """The dates that scheduled runs before today's would have stored, and that the store lacks.

    It looks back to the last stored date or for a month, whichever is longer, but never before the first.
    """
    if not (earlier := [day for day in stored if day < today]):
        return []
    start = max(earlier[0], min(earlier[-1], today - timedelta(RECHECKED_DAYS)))
    due: Iterable[date] = (
        day for n in range((today - start).days) if _runs_on(book, day := start + timedelta(n))
    )
    current = today
    if isinstance(book, MarketBook):
        days = [date.min, *_trading_days(book, ingested)]
        due, current = (days[bisect_right(days, day) - 1] for day in due), days[bisect_right(days, today) - 1]
    return sorted(day for day in set(due) - set(stored) if start <= day < current)


def local_date(book: Book, moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(book.timezone)).date()


def last_scheduled_date(book: Book, now: datetime) -> date | None:
    """The local date of the latest time, up to now, at which the book was due."""
    if not book.schedule:
        return None
    due = next(CronSim(book.schedule, now.astimezone(ZoneInfo(book.timezone)), reverse=True), None)
    return due.date() if due else None


def _runs_on(book: Book, day: date) -> bool:
    """Without a schedule of its own, a market book is due daily and a claims book never."""
    if not book.schedule:
        return isinstance(book, MarketBook)
    return last_scheduled_date(book, datetime.combine(day, time.max, ZoneInfo(book.timezone))) == day


def _trading_days(book: Book, ingested: Ingested) -> list[date]:
    assert isinstance(book, MarketBook)
    return trading_days(book, ingested.tables)
