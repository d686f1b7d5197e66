"""`riskpipe demo`: sets up the sample books and runs them offline."""

from datetime import date
from importlib import resources
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from riskpipe.cli.options import SETTINGS
from riskpipe.cli.prefect import report_flow, start_prefect
from riskpipe.cli.terminal import INCOMPLETE, say, show
from riskpipe.errors import InputError, RiskpipeError
from riskpipe.settings import DEFAULT_STORE

# These dates are filled first, so that the book's page and the index have a past to show.
_PAST = {"treasury": (date(2024, 12, 2), date(2024, 12, 30))}


def demo(
    folder: Annotated[Path | None, Argument(help="A new folder. By default, riskpipe-demo.")] = None,
) -> None:
    """Set up a sample book of each kind, and run them offline.

    \b
    Example:
      riskpipe demo
    """
    settings = _copy_samples(folder or _free_folder())
    say(f"Starting Prefect, to run the sample books of {settings}")
    start_prefect()
    from riskpipe.render.formats import STATUS_NAMES
    from riskpipe.render.html import in_a_line
    from riskpipe.settings.project import load_project

    books, is_complete = load_project(settings, None).books, True
    width = max(map(len, books))
    for name, book in books.items():
        if name in _PAST:
            _fill_past(settings, name, *_PAST[name])
        flow = report_flow(book.kind)
        snapshot = flow(str(settings.resolve()), name, None, None, True).run.snapshot
        show(f"{name:<{width}}  {STATUS_NAMES[snapshot.headline.status]}. {in_a_line(snapshot)}")
        is_complete &= snapshot.complete
    show(f"Open {(settings.parent / DEFAULT_STORE / 'index.html').resolve()}")
    raise Exit(0 if is_complete else INCOMPLETE)


def _free_folder() -> Path:
    """Return riskpipe-demo, or the first numbered name after it that is not taken."""
    names = (Path(f"riskpipe-demo-{n}" if n > 1 else "riskpipe-demo") for n in count(1))
    return next(name for name in names if not name.exists())


def _copy_samples(folder: Path) -> Path:
    """Copy the sample data and settings into an empty folder, and return the settings file."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds files; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in resources.files("riskpipe.data").iterdir():
        if file.name.endswith(".csv") or file.name in (SETTINGS.name, "README.md"):
            (folder / file.name).write_bytes(file.read_bytes())
    return folder / SETTINGS


def _fill_past(settings: Path, book: str, first: date, last: date) -> None:
    """Backfill a book, and fail if any of the dates is not stored whole."""
    from riskpipe.flows.backfill import backfill_book

    for row in backfill_book(str(settings.resolve()), book, first, last, workers=1):
        if row.cause:
            raise RiskpipeError(f"{book}: the backfill of {row.as_of} did not complete: {row.cause}")
