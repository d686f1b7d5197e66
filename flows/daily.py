"""One book on one date: ingest, analyse, store, render, mail."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from riskpipe.errors import RiskpipeError
from riskpipe.flows.artifacts import leave_summary
from riskpipe.pipeline import backfill, dates, delivery, pages, steps
from riskpipe.pipeline.ingest import Ingested
from riskpipe.render import formats
from riskpipe.settings.project import Project, load_project
from riskpipe.snapshot import Snapshot
from riskpipe.store.snapshots import open_store

# The store decides what is already done. Prefect's cache would only hash large tables for nothing.
_ingest = task(name="ingest", cache_policy=NO_CACHE)(steps.read_sources)
_analyse = task(name="analyse", cache_policy=NO_CACHE)(steps.analyse)
_render = task(name="render", cache_policy=NO_CACHE)(pages.write_report)
_mail = task(name="mail", cache_policy=NO_CACHE)(delivery.mail_report)
_catch_up = task(name="catch up", cache_policy=NO_CACHE)(backfill.fill)


@task(name="store", cache_policy=NO_CACHE)
def _store(location: str, snapshot: Snapshot) -> tuple[Snapshot, bool]:
    return open_store(location).commit(snapshot)


@dataclass(frozen=True)
class Outcome:
    run: steps.Run
    delivery: delivery.Delivery | None


@flow(name="market-report", flow_run_name="{book}", persist_result=False)
def market_report(settings: str, book: str, as_of: date | None, store: str | None, mail: bool) -> Outcome:
    """Report on a market book."""
    return _on_request(load_project(Path(settings), store), book, as_of, mail)


@flow(name="claims-report", flow_run_name="{book}", persist_result=False)
def claims_report(settings: str, book: str, as_of: date | None, store: str | None, mail: bool) -> Outcome:
    """Report on a claims book."""
    return _on_request(load_project(Path(settings), store), book, as_of, mail)


@flow(name="scheduled-report", persist_result=False)
def scheduled_report(settings: str, book: str, as_of: date | None = None, store: str | None = None) -> None:
    """Fill any missed dates, then report on the date for which this run was scheduled, and mail it."""
    project = load_project(Path(settings), store)
    chosen = project.select(book)[book]
    today = as_of or dates.local_date(chosen, flow_run.scheduled_start_time)
    # After an outage, late runs start together and out of order. Only the newest may mail.
    now = datetime.now(UTC)
    newest = today >= (dates.last_scheduled_date(chosen, now) or today)
    with _alerting(project, book, today, newest):
        ingested, stored = _ingest(chosen, today), open_store(project.store).dates(book)
        job = backfill.Job(book, chosen, ingested, project.store, project.templates, reports=True)
        filled = _catch_up(job, dates.missed_dates(chosen, ingested, stored, today))
        mail = newest and not any(today < day <= dates.local_date(chosen, now) for day in stored)
        remarks = [f"Missed date {row.as_of}: {row.result}. {row.cause or ''}" for row in filled]
        remarks += [] if mail else ["Not mailed: a later date is due or stored."]
        outcome = _report(project, book, ingested, today, mail, remarks)
    pages.write_index(open_store(project.store), project.templates)
    if outcome.delivery and outcome.delivery.failed:
        raise RiskpipeError(f"the report is stored, but not mailed to everyone: {outcome.delivery.failed}")


def _on_request(project: Project, name: str, as_of: date | None, mail: bool) -> Outcome:
    book = project.select(name)[name]
    with _alerting(project, name, as_of or dates.local_date(book, datetime.now(UTC)), mail):
        outcome = _report(project, name, _ingest(book, as_of), as_of, mail, [])
    pages.write_index(open_store(project.store), project.templates)  # its failure is no failure of the report
    return outcome


def _report(
    project: Project,
    name: str,
    ingested: Ingested,
    as_of: date | None,
    mail: bool,
    remarks: list[str],
) -> Outcome:
    book, store = project.books[name], open_store(project.store)
    day = dates.as_of_date(book, ingested, as_of)
    inputs = steps.inputs_on(name, book, ingested, day, store)
    snapshot, created = _store(project.store, _analyse(name, book, inputs, day))
    page, location = _render(store, snapshot, project.templates)
    sent = _mail(project, snapshot, page) if mail else None

    summary = snapshot.summary
    lines = [
        f"{formats.STATUS_NAMES[summary['status']]}. {summary['reason']}",
        formats.headline(summary),
        location,
    ]
    leave_summary(name, f"{snapshot.title}, {day}", lines + remarks + (sent.lines() if sent else []))
    return Outcome(steps.Run(snapshot, created, location), sent)


@contextmanager
def _alerting(project: Project, name: str, as_of: date, mail: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, RiskpipeError) else f"{type(error).__name__}: {error}"
        sent = delivery.mail_failure(project, name, as_of, cause) if mail else None
        lines = [f"Failure alert. {line}" for line in sent.lines()] if sent else []
        for line in lines:
            error.add_note(line)
        leave_summary(name, f"{name}, {as_of}: failed", [cause, *lines])
        raise
