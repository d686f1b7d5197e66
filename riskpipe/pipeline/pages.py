"""Writes the pages that sit beside the snapshots. Both can be made again at any time."""

from pathlib import Path

from riskpipe.render.html import render_report
from riskpipe.render.index import Entry, render_index
from riskpipe.snapshot import Snapshot
from riskpipe.store.backend import StoreError
from riskpipe.store.history import table_over_time
from riskpipe.store.snapshots import Store, report_key

INDEX = "index.html"
INDEX_DATES = 250


def write_report(store: Store, snapshot: Snapshot, templates: Path | None) -> str:
    """Where the page of a stored snapshot was put."""
    key = report_key(snapshot.book, snapshot.as_of, snapshot.revision)
    store.backend.replace(key, render_report(snapshot, templates).encode())
    return store.backend.locate(key)


def write_index(store: Store, templates: Path | None) -> str:
    """A book that cannot be read is shown as such, so that it does not fail the others' runs."""
    entries, unreadable = [], {}
    for book in store.books():
        try:
            entries.append(_entry(store, book))
        except StoreError as error:
            unreadable[book] = str(error)
    store.backend.replace(INDEX, render_index(entries, unreadable, templates).encode())
    return store.backend.locate(INDEX)


def _entry(store: Store, book: str) -> Entry:
    days = store.dates(book, last=INDEX_DATES)
    summaries = table_over_time(store, book, "summary", days)
    keys = {
        day: report_key(book, day, revision)
        for day, revision in zip(days, summaries["revision"], strict=True)
    }
    title = store.manifest(book, days[-1]).settings.get("title") or book
    return Entry(title, summaries, {day: key for day, key in keys.items() if store.backend.exists(key)})
