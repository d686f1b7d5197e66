"""Which dates a book's schedule asks for."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim

from riskpipe.books.kind import Sources
from riskpipe.pipeline.steps import Job
from riskpipe.settings.book import Book

RECHECKED_DAYS = 31


def missed_dates(job: Job, sources: Sources, stored: list[date], today: date) -> list[date]:
    """The dates that scheduled runs before today's would have stored, and that the store lacks.

    It looks back to the last stored date or for a month, whichever is longer, but never before the first.
    """
    if not (earlier := [day for day in stored if day < today]):
        return []
    start = max(earlier[0], min(earlier[-1], today - timedelta(RECHECKED_DAYS)))
    due: Iterable[date] = (
        day for n in range((today - start).days) if _runs_on(job, day := start + timedelta(n))
    )
    current = today
    if job.kind.daily:
        days = [date.min, *job.kind.dates(job.book, sources.tables, date.min, today)]
        due, current = (days[bisect_right(days, day) - 1] for day in due), days[-1]
    return sorted(day for day in set(due) - set(stored) if start <= day < current)


def last_scheduled_date(book: Book, now: datetime) -> date | None:
    """The local date of the latest time, up to now, at which the book was due."""
    if not book.schedule:
        return None
    due = next(CronSim(book.schedule, now.astimezone(ZoneInfo(book.timezone)), reverse=True), None)
    return due.date() if due else None


def _runs_on(job: Job, day: date) -> bool:
    if not job.book.schedule:
        return job.kind.daily
    return last_scheduled_date(job.book, datetime.combine(day, time.max, ZoneInfo(job.book.timezone))) == day
