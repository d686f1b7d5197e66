"""One book on one date: ingest, analyse, store, render, mail."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from riskpipe.books.kind import REGISTRY, Sources
from riskpipe.errors import RiskpipeError
from riskpipe.flows.tasks import as_task, leave_summary
from riskpipe.pipeline import backfill, dates, delivery, pages, steps
from riskpipe.render.formats import STATUS_NAMES
from riskpipe.render.html import in_a_line
from riskpipe.settings.project import Project, load_project
from riskpipe.store.snapshots import open_store


@dataclass(frozen=True)
class Outcome:
    run: steps.Run
    delivery: delivery.Delivery | None


@flow(name="report", flow_run_name="{book}", persist_result=False)
def report(
    settings: str, book: str, as_of: date | None, store: str | None, mail: bool, recompute: bool = False
) -> Outcome:
    """Report on a book, on request."""
    project, job = _job(settings, book, store)
    with _alerting(project, book, as_of or job.book.today(), mail):
        outcome = _report(project, replace(job, recompute=recompute), steps.read(job, as_of), as_of, mail, [])
    pages.write_index(job.store, job.templates)  # its failure is no failure of the report
    return outcome


def __getattr__(name: str) -> Any:
    """`KIND_report` is `report`, under the name by which Prefect lists that kind's runs."""
    if name.removesuffix("_report") in REGISTRY.keys() - {name}:
        return report.with_options(name=name.replace("_", "-"))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@flow(name="scheduled-report", persist_result=False)
def scheduled_report(settings: str, book: str, as_of: date | None = None, store: str | None = None) -> None:
    """Fill any missed dates, then report on the date for which this run was scheduled, and mail it."""
    project, job = _job(settings, book, store)
    today = as_of or job.book.today(flow_run.scheduled_start_time)
    # After an outage, late runs start together and out of order. Only the newest may mail.
    newest = today >= (dates.last_scheduled_date(job.book, datetime.now(UTC)) or today)
    with _alerting(project, book, today, newest):
        sources, stored = steps.read(job, today), job.store.dates(book)
        missed = dates.missed_dates(job, sources, stored, today)
        filled = as_task("catch up", backfill.fill)(replace(job, extras=False, as_task=None), sources, missed)
        mail = newest and not any(today < day <= job.book.today() for day in stored)
        remarks = [f"Missed date {row.as_of}: {row.result}. {row.cause or ''}" for row in filled]
        remarks += [] if mail else ["Not mailed: a later date is due or stored."]
        outcome = _report(project, job, sources, today, mail, remarks)
    pages.write_index(job.store, job.templates)
    if outcome.delivery and outcome.delivery.failed:
        raise RiskpipeError(f"the report is stored, but not mailed to everyone: {outcome.delivery.failed}")


def _job(settings: str, name: str, store: str | None) -> tuple[Project, steps.Job]:
    project = load_project(Path(settings), store)
    book = project.select(name)[name]
    return project, steps.Job(name, book, open_store(project.store), project.templates, as_task=as_task)


def _report(
    project: Project, job: steps.Job, sources: Sources, as_of: date | None, mail: bool, remarks: list[str]
) -> Outcome:
    run = steps.run_date(job, sources, job.kind.date_for(job.book, sources.tables, as_of))
    snapshot, headline = run.snapshot, run.snapshot.headline
    sent = job.step("mail", delivery.mail_report)(project, snapshot) if mail else None
    lines = [f"{STATUS_NAMES[headline.status]}. {headline.reason}", in_a_line(snapshot), run.report, *remarks]
    leave_summary(job.name, f"{snapshot.title}, {snapshot.as_of}", lines + (sent.lines() if sent else []))
    return Outcome(run, sent)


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
