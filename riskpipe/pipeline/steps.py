"""From a book's sources to its stored snapshot and report."""

from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path
from types import ModuleType

from riskpipe.pipeline.dates import as_of_date
from riskpipe.pipeline.ingest import Ingested, ingest, is_downloaded, same_but_for_jitter
from riskpipe.pipeline.pages import write_index, write_report
from riskpipe.settings.book import Book
from riskpipe.snapshot import SOURCE_NOTES, Snapshot, notes_in, notes_table, seed_for
from riskpipe.store.snapshots import Store
from riskpipe.tables import Inputs


@dataclass(frozen=True)
class Run:
    """A stored snapshot, whether this run added it, and where its report is."""

    snapshot: Snapshot
    created: bool
    report: str


def run_book(
    name: str, book: Book, store: Store, as_of: date | None = None, templates: Path | None = None
) -> Run:
    """Every step in turn. The daily flows take the same steps as tasks."""
    ingested = read_sources(book, as_of)
    day = as_of_date(book, ingested, as_of)
    snapshot, created = store.commit(analyse(name, book, inputs_on(name, book, ingested, day, store), day))
    _, report = write_report(store, snapshot, templates)
    write_index(store, templates)
    return Run(snapshot, created, report)


def read_sources(book: Book, until: date | None) -> Ingested:
    ingested = ingest(book, until)
    _analysis(book).check_names(book, ingested.tables)
    return ingested


def inputs_on(name: str, book: Book, ingested: Ingested, as_of: date, store: Store) -> Inputs:
    """The input as it was known on the date. A download that only jitters is taken as it was stored."""
    inputs = dict(_analysis(book).known_on(ingested.tables, as_of))
    if is_downloaded(book) and store.revisions(name, as_of):
        files = store.manifest(name, as_of).inputs.get("prices")
        if files and same_but_for_jitter(inputs["prices"], stored := store.read_table(name, files)):
            inputs["prices"] = stored
    return inputs | {SOURCE_NOTES: notes_table(ingested.notes)}


def analyse(name: str, book: Book, inputs: Inputs, as_of: date, extras: bool = True) -> Snapshot:
    """A pure function: the same arguments give the same snapshot."""
    seed, notes = seed_for(name, as_of), notes_in(inputs[SOURCE_NOTES])
    data = {key: table for key, table in inputs.items() if key != SOURCE_NOTES}
    results = _analysis(book).analyse(book, data, notes, as_of, seed, extras)
    tables = {**results.tables, "notes": notes_table(results.notes)}
    return Snapshot(name, book.kind, as_of, seed, extras, book.recorded(), inputs, tables)


def _analysis(book: Book) -> ModuleType:
    """Each kind's module has `check_names`, `known_on` and `analyse`. A run loads only its own."""
    return import_module(f"riskpipe.books.{book.kind}.analysis")
