"""Keeps the books' schedules on a Prefect server, and runs them as they fall due."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import prefect
from prefect.client.orchestration import get_client
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from riskpipe.errors import InputError, RiskpipeError
from riskpipe.flows.daily import scheduled_report
from riskpipe.pipeline.dates import last_scheduled_date
from riskpipe.settings.project import load_project
from riskpipe.store.snapshots import open_store

STARTUP_SECONDS = 120


def serve_books(settings: Path, store: str | None, port: int, say: Callable[[str], None]) -> None:
    """Runs until it is interrupted. `say` is given each line of news."""
    project = load_project(settings, store)
    books = {name: book for name, book in project.books.items() if book.schedule}
    if not books:
        raise InputError(f'{settings}: no book has a `schedule`; add one, such as schedule = "30 18 * * 1-5"')
    shared = {"settings": str(settings.resolve()), "store": store}
    with _server(port) as url:
        say(f"Prefect is at {url.removesuffix('/api')}")
        for name, book in books.items():
            due = last_scheduled_date(book, datetime.now(UTC))
            if due and open_store(project.store).latest_date(name):
                say(f"{name}: catching up to {due}")
                try:
                    scheduled_report(str(settings.resolve()), name, due, store)
                except Exception as error:  # its recipients are alerted, and its next run may succeed
                    say(f"{name}: {error}")
        deployments: list[Any] = [
            scheduled_report.to_deployment(
                name,
                schedule=Cron(str(book.schedule), timezone=book.timezone),
                parameters=shared | {"book": name},
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            for name, book in books.items()
        ]
        for name, book in books.items():
            say(f"{name}: serving on the schedule {book.schedule} ({book.timezone})")
        prefect.serve(*deployments, limit=1, print_starting_message=False)


def check_server() -> None:
    """Prefect's own error for a server that is down is a long traceback."""
    if (url := get_current_settings().api.url) and not _is_healthy():
        raise RiskpipeError(
            f"Prefect at {url.rpartition('@')[2]} is down; start it, or unset PREFECT_API_URL"
        )


@contextmanager
def _server(port: int) -> Iterator[str]:
    """The configured server, or else a local one. Prefect's embedded server would never fire a schedule."""
    if url := get_current_settings().api.url:
        check_server()
        yield url.rpartition("@")[2]
        return
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise InputError(
            f"cannot use port {port}: {error.strerror}. Give --port, or set PREFECT_API_URL"
        ) from None
    url = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    # In a session of its own, Ctrl-C leaves it up until the schedules are paused.
    server = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, start_new_session=True
    )
    try:
        with temporary_settings({PREFECT_API_URL: url}):
            deadline = time.monotonic() + STARTUP_SECONDS
            while not _is_healthy():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RiskpipeError("the local Prefect server did not start; try `prefect server start`")
                time.sleep(0.3)
            yield url
    finally:
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()


def _is_healthy() -> bool:
    with get_client(sync_client=True) as client:
        return client.api_healthcheck() is None
