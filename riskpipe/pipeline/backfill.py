"""Fills many dates from one reading of the sources. Each date is committed alone, so a kill loses no more."""

import multiprocessing
import os
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

from riskpipe.errors import FitError, InputError
from riskpipe.notes import Note
from riskpipe.pipeline.ingest import Ingested, is_downloaded
from riskpipe.pipeline.pages import write_report
from riskpipe.pipeline.processes import process_context
from riskpipe.pipeline.steps import analyse, inputs_on
from riskpipe.progress import tracking
from riskpipe.settings.book import Book
from riskpipe.snapshot import notes_in
from riskpipe.store.manifest import Manifest, input_identity
from riskpipe.store.snapshots import Store, open_store, report_key
from riskpipe.tables import Inputs

BATCH_DATES = 6
# A worker takes seconds to start, which a few dates do not repay.
DATES_PER_WORKER = 20

_HINDSIGHT = Note(
    "not_point_in_time",
    "info",
    "Yahoo",
    "This date was filled in later, from prices that Yahoo has adjusted for dividends and splits since.",
)


@dataclass(frozen=True)
class Job:
    """All that a worker needs, here or on a cluster."""

    name: str
    book: Book
    ingested: Ingested
    store: str
    templates: Path | None
    extras: bool = False
    reports: bool = False


@dataclass(frozen=True)
class Filled:
    as_of: date
    result: Literal["stored", "incomplete", "skipped", "failed"]
    cause: str | None = None


def tally(filled: Sequence[Filled]) -> str:
    """Such as "250 stored, 2 skipped"."""
    return ", ".join(f"{count:,} {result}" for result, count in Counter(row.result for row in filled).items())


def batches(days: Sequence[date]) -> list[Sequence[date]]:
    """Neighbouring dates share their refits, so they stay together."""
    return [days[start : start + BATCH_DATES] for start in range(0, len(days), BATCH_DATES)]


def fill(job: Job, days: Sequence[date]) -> list[Filled]:
    """A date that cannot be analysed is a row with its cause. A store that fails stops the work."""
    if is_downloaded(job.book):
        job = replace(job, ingested=replace(job.ingested, notes=(*job.ingested.notes, _HINDSIGHT)))
    store = open_store(job.store)
    with tracking(None):
        return [_fill_date(job, store, day) for day in days]


def fill_in_parallel(job: Job, days: Sequence[date], workers: int | None) -> Iterator[list[Filled]]:
    """The result of each of `batches(days)`, in order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = workers or min(cores, 1 + len(days) // DATES_PER_WORKER)
    if workers == 1:
        yield from (fill(job, batch) for batch in batches(days))
        return
    with ProcessPoolExecutor(workers, process_context(), _start_worker, (job,)) as pool:
        yield from pool.map(_fill_in_worker, batches(days))


def _fill_date(job: Job, store: Store, day: date) -> Filled:
    try:
        inputs = inputs_on(job.name, job.book, job.ingested, day, store)
        manifest = store.manifest(job.name, day) if store.revisions(job.name, day) else None
        if manifest and _is_done(job, manifest, inputs):
            if job.reports and not store.backend.exists(report_key(job.name, day, manifest.revision)):
                write_report(store, store.load(manifest), job.templates)
            notes = notes_in(store.read_table(job.name, manifest.tables["notes"]))
            return _incomplete(day, notes) or Filled(day, "skipped")
        snapshot = analyse(job.name, job.book, inputs, day, job.extras)
    except (InputError, FitError) as error:
        return Filled(day, "failed", str(error))
    snapshot, _ = store.commit(snapshot)
    if job.reports:
        write_report(store, snapshot, job.templates)
    return _incomplete(day, snapshot.notes) or Filled(day, "stored")


def _incomplete(day: date, notes: Sequence[Note]) -> Filled | None:
    errors = (note for note in notes if note.severity == "error")
    return next((Filled(day, "incomplete", f"{note.subject}: {note.message}") for note in errors), None)


def _is_done(job: Job, manifest: Manifest, inputs: Inputs) -> bool:
    return manifest.extras >= job.extras and manifest.input_hash == input_identity(
        job.book.recorded(), inputs
    )


_job: Job


def _start_worker(job: Job) -> None:
    global _job
    _job = job
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Or a killed backfill would leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _fill_in_worker(days: Sequence[date]) -> list[Filled]:
    return fill(_job, days)
