"""Writes the pages that sit beside the snapshots. Both can be made again at any time."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from riskpipe.render.html import render_report
from riskpipe.render.index import render_index
from riskpipe.snapshot import Snapshot
from riskpipe.store.backend import StoreError
from riskpipe.store.outbox import undelivered
from riskpipe.store.snapshots import Store, report_key
from riskpipe.store.summaries import recent_summaries

INDEX = "index.html"


def write_report(store: Store, snapshot: Snapshot, templates: Path | None) -> str:
    """Where the page of a stored snapshot was put."""
    key = report_key(snapshot.book, snapshot.as_of, snapshot.revision)
    store.backend.replace(key, render_report(snapshot, templates).encode())
    return store.backend.locate(key)


def write_index(store: Store, templates: Path | None, book: str = "", changed: Collection[date] = ()) -> str:
    """After a change to some dates of a book. One that cannot be read is shown so, and fails no run."""
    summaries, unreadable = {}, {}
    for name in (folders := store.folders()):
        try:
            summaries[name] = recent_summaries(store, name, changed if name == book else ())
        except StoreError as error:
            unreadable[name] = str(error)
    owed = {name: lines for name in folders if (lines := undelivered(store, name))}
    store.backend.replace(INDEX, render_index(summaries, unreadable, owed, templates).encode())
    return store.backend.locate(INDEX)
