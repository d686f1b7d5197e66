"""Reads stored figures: one snapshot, or one table over time."""

from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.settings import DEFAULT_STORE
from riskpipe.snapshot import Snapshot
from riskpipe.store.snapshots import Store, open_store
from riskpipe.tables import DATE, to_frame

Day = date | str | None


def load_snapshot(
    book: str, as_of: Day = None, *, store: str | Path = DEFAULT_STORE, revision: int | None = None
) -> Snapshot:
    """A stored snapshot, checked against its hashes: by default the latest date's latest revision."""
    opened = open_store(store)
    return opened.load(opened.manifest(book, _day(as_of), revision))


def history(
    book: str,
    table: str = "summary",
    *,
    store: str | Path = DEFAULT_STORE,
    start: Day = None,
    end: Day = None,
) -> pd.DataFrame:
    """A table's rows from each date's latest revision, oldest first, with `as_of` and `revision`.

    `start` and `end` are included. A date that lacks the table, as a backfill's may, has no rows.
    """
    opened = open_store(store)
    first, last = _day(start) or date.min, _day(end) or date.max
    days = [day for day in opened.dates(book) if first <= day <= last]
    if not days:
        latest = opened.manifest(book).as_of
        raise InputError(f"{book} has no snapshot in that period; its latest is for {latest}")
    return table_over_time(opened, book, table, days)


def table_over_time(store: Store, book: str, table: str, days: list[date]) -> pd.DataFrame:
    parts, known = [], set[str]()
    for day in days:
        manifest = store.manifest(book, day)
        known |= manifest.tables.keys()
        if table in manifest.tables:
            rows = store.read_table(book, manifest.tables[table])
            rows = rows.add_column(0, "revision", pa.repeat(manifest.revision, rows.num_rows))
            parts.append(rows.add_column(0, "as_of", pa.repeat(pa.scalar(day, DATE), rows.num_rows)))
    if not parts:
        raise InputError(f"{book} has no table {table!r}. Its tables: {', '.join(sorted(known))}")
    return to_frame(pa.concat_tables(parts, promote_options="default"))


def _day(value: Day) -> date | None:
    try:
        return None if value is None else date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"{value!r} is not a date such as 2024-12-31") from None
