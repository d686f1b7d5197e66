"""One book over a range of dates, on this machine's cores or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.utilities.annotations import quote

from riskpipe.errors import InputError, RiskpipeError
from riskpipe.flows.artifacts import leave_summary
from riskpipe.pipeline import backfill, dates, pages, steps
from riskpipe.progress import track
from riskpipe.settings.project import load_project
from riskpipe.store.snapshots import open_store

_ingest = task(steps.read_sources, name="ingest", cache_policy=NO_CACHE)
_fill = task(backfill.fill, name="fill", cache_policy=NO_CACHE)


@flow(name="backfill", flow_run_name="{book} {start} to {end}", persist_result=False)
def backfill_book(
    settings: str,
    book: str,
    start: date,
    end: date,
    store: str | None = None,
    extras: bool = False,
    reports: bool = False,
    workers: int | None = None,
    dask: str | None = None,
) -> list[backfill.Filled]:
    """Store each date of the range that is missing or out of date. It sends no mail."""
    project = load_project(Path(settings), store)
    chosen = project.select(book)[book]
    ingested = _ingest(chosen, end)
    if not (days := dates.dates_between(chosen, ingested, start, end)):
        raise InputError(f"{book} has no trading day or period end from {start} to {end}")
    job = backfill.Job(book, chosen, ingested, project.store, project.templates, extras, reports)
    results = _on_cluster(job, days, dask) if dask else backfill.fill_in_parallel(job, days, workers)
    rows = (row for batch in results for row in batch)
    filled = [row for _, row in zip(track(days, "Dates"), rows, strict=True)]
    pages.write_index(open_store(project.store), project.templates)
    leave_summary(book, f"Backfill of {book}, {start} to {end}", [backfill.tally(filled)])
    return filled


def _on_cluster(job: backfill.Job, days: Sequence[date], address: str) -> Iterator[list[backfill.Filled]]:
    """Dask hands a dead worker's batch to another, which skips the dates that were committed."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("--dask needs the dask extra: pip install 'riskpipe[dask]'") from None
    if not get_current_settings().api.url:
        raise InputError("--dask needs a Prefect server that the workers can reach; set PREFECT_API_URL")
    try:
        with DaskTaskRunner(address=address) as runner:
            futures: list[Any] = [
                runner.submit(_fill, {"job": quote(job), "days": batch}) for batch in backfill.batches(days)
            ]
            yield from (future.result() for future in futures)
    except OSError as error:
        raise RiskpipeError(f"the Dask cluster at {address} failed: {error}") from error
