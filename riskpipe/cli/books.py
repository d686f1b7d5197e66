"""Runs the books of a settings file as Prefect flows."""

import signal
import sys
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from riskpipe.cli.options import SETTINGS, AsOf, Json, Settings, Store, optional_day, parse_day
from riskpipe.cli.prefect import report_flow, start_prefect
from riskpipe.cli.terminal import (
    BAD_INPUT,
    FAILED,
    INCOMPLETE,
    say,
    show,
    show_json,
    showing_progress,
)
from riskpipe.errors import InputError, RiskpipeError
from riskpipe.pipeline.runs.processes import process_context

if TYPE_CHECKING:
    from riskpipe.settings.project import Project

SHOWN_DATES = 10
Recompute = Annotated[
    bool, Option("--recompute", help="Revise a stored date by today's methods, though its input is the same.")
]


def run(
    book: Annotated[str | None, Argument(help="The book to run. By default, all.")] = None,
    as_of: AsOf = None,
    mail: Annotated[bool, Option(help="Mail each book's recipients.")] = True,
    recompute: Recompute = False,
    allow_shorter: Annotated[
        bool, Option("--allow-shorter", help="Accept input that has less than was stored last.")
    ] = False,
    settings: Settings = SETTINGS,
    store: Store = None,
    json: Json = False,
) -> None:
    """Run the books of riskpipe.toml, and mail their reports.

    \b
    Examples:
      riskpipe run
      riskpipe run treasury --as-of today
    """
    from riskpipe.flows.last_settings import load_or_tell
    from riskpipe.settings.project import load_project

    # Someone at a terminal sees a mistake in the settings at once. Under cron, only a mail would show it.
    unwatched = mail and not sys.stderr.isatty()
    project = load_or_tell(settings, store, book, None) if unwatched else load_project(settings, store)
    books, location = project.select(book), _absolute_store(store)
    days = {name: optional_day(as_of, "--as-of", chosen.timezone) for name, chosen in books.items()}
    say("Starting Prefect")
    from riskpipe.cli.results import as_json, say_notes, show_run
    from riskpipe.pipeline.preflight import strangers

    results: list[dict[str, Any]] = []
    codes = []
    for name, chosen in books.items():
        say(f"Running {name}")
        try:
            start_prefect()
            flow = report_flow(chosen.kind)
            with showing_progress():
                outcome = flow(
                    str(settings.resolve()), name, days[name], location, mail, recompute, allow_shorter
                )
        except Exception as error:  # one bad book does not stop the others
            results.append({"book": name, "error": _report_failure(project, name, days[name], error, mail)})
            codes.append(BAD_INPUT if isinstance(error, InputError) else FAILED)
            continue
        done, sent = outcome.run, outcome.delivery
        say_notes(done, days[name])
        for line in outcome.remarks + (sent.lines() if sent else []):
            say(line)
        if not json:
            show_run(done)
        results.append(as_json(done) | {"mail": sent and asdict(sent)})
        codes.append(0 if done.snapshot.complete and not outcome.undelivered else INCOMPLETE)
    if json:
        show_json(results)
    some_done = any("error" not in result for result in results)
    if some_done and (warning := strangers(project)):
        say(warning)
    raise Exit(INCOMPLETE if some_done and any(codes) else min(codes))


def _report_failure(project: "Project", name: str, as_of: date | None, error: Exception, mail: bool) -> str:
    """Print why a book failed, and return that cause.

    A flow mails its own failure, and says so in the error's notes. Where there are none, as when Prefect
    itself failed, the failure is mailed or recorded here.
    """
    from riskpipe.pipeline.delivery.failures import tell_failure
    from riskpipe.pipeline.runs.outcomes import record_failure
    from riskpipe.store.snapshots import open_store

    book = project.books[name]
    cause = str(error) if isinstance(error, RiskpipeError) else f"{type(error).__name__}: {error}"
    told = getattr(error, "__notes__", [])
    if mail and not told and (book.recipients or book.webhooks):
        told = tell_failure(project, name, as_of or book.today(), cause)
    elif not told:
        record_failure(open_store(project.store), name, book, as_of, cause)
    say("\n".join([f"Error: {name}: {cause}", *told]))
    return cause


def backfill(
    book: Annotated[str, Argument(help="The book to fill.")],
    start: Annotated[str, Option("--from", metavar="DATE", help="The first date.")],
    end: Annotated[str, Option("--to", metavar="DATE", help="The last date, or 'today'.")],
    reports: Annotated[bool, Option("--reports", help="Render each date's report too.")] = False,
    extras: Annotated[
        bool, Option("--extras", help="Add the costly tables: bootstraps, likelihood fits, horizon.")
    ] = False,
    workers: Annotated[
        int | None, Option(min=1, max=256, help="Processes on this machine. By default, one a core.")
    ] = None,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")] = None,
    recompute: Recompute = False,
    settings: Settings = SETTINGS,
    store: Store = None,
    json: Json = False,
) -> None:
    """Fill a range of dates, skipping those that are done.

    A market book is filled on its trading days, and a claims book at the end of each reporting period.
    No mail is sent.

    \b
    Example:
      riskpipe backfill treasury --from 2024-01-01 --to 2024-12-31
    """
    from riskpipe.settings.project import load_project

    zone = load_project(settings, store).select(book)[book].timezone
    first, last = parse_day(start, "--from", zone), parse_day(end, "--to", zone)
    if first > last:
        raise InputError(f"--from {first} is after --to {last}")
    if not dask and workers != 1:
        process_context()  # the workers load their libraries while Prefect starts
    say("Starting Prefect")
    start_prefect()
    from riskpipe.flows.backfill import backfill_book
    from riskpipe.pipeline.runs.backfill import tally

    with showing_progress():
        filled = backfill_book(
            str(settings.resolve()),
            book,
            first,
            last,
            _absolute_store(store),
            extras,
            reports,
            workers,
            dask,
            recompute,
        )
    troubled = [row for row in filled if row.cause]
    for row in troubled[:SHOWN_DATES]:
        say(f"{row.as_of} {'failed' if row.result == 'failed' else 'is incomplete'}: {row.cause}")
    if len(troubled) > SHOWN_DATES:
        say(f"{len(troubled) - SHOWN_DATES:,} more dates are incomplete or failed; --json lists them.")
    if json:
        show_json([asdict(row) for row in filled])
    else:
        show(f"{book}, {filled[0].as_of} to {filled[-1].as_of}: {tally(filled)}")
    raise Exit(FAILED if all(row.result == "failed" for row in filled) else INCOMPLETE if troubled else 0)


def serve(
    settings: Settings = SETTINGS,
    store: Store = None,
    port: Annotated[int, Option(min=1, max=65535, help="The port of the local Prefect server.")] = 4200,
) -> None:
    """Run the books on their schedules, until stopped.

    It uses the Prefect server at PREFECT_API_URL, or else starts one on this machine.

    \b
    Example:
      riskpipe serve --settings /etc/riskpipe/riskpipe.toml
    """
    start_prefect()
    from riskpipe.flows.serving import serve_books

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a service manager's stop cleans up
    with suppress(KeyboardInterrupt):
        serve_books(settings, _absolute_store(store), port)
    say("Stopped.")


def _absolute_store(store: str | None) -> str | None:
    """Return a store's absolute address, since a flow may run in another folder."""
    if store and "://" in store:
        from riskpipe.store.s3 import S3Backend

        S3Backend.at(store)  # refuses keys in the address, before Prefect records it
        return store
    return store and str(Path(store).resolve())
