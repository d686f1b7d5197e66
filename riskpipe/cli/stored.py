"""Commands that read the store."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from riskpipe.cli.options import SETTINGS, Json, Settings, Store, StoredDate, optional_day
from riskpipe.cli.terminal import FAILED, show, show_json, showing_progress
from riskpipe.errors import InputError
from riskpipe.progress import track
from riskpipe.settings import DEFAULT_STORE

Revision = Annotated[int | None, Option(min=1, help="The date's revision. By default, its latest.")]


def history(
    book: Annotated[str | None, Argument(help="The book. With none, the latest figures of each.")] = None,
    table: Annotated[str, Option(help="Any table of the snapshots.")] = "summary",
    start: Annotated[str | None, Option("--from", metavar="DATE", help="The first date.")] = None,
    end: Annotated[str | None, Option("--to", metavar="DATE", help="The last date.")] = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write a .csv or .xlsx file.")] = None,
    settings: Settings = SETTINGS,
    store: Store = None,
    json: Json = False,
) -> None:
    """List a book's figures over time.

    \b
    Examples:
      riskpipe history treasury --from 2024-12-01
      riskpipe history treasury --table contributions --output parts.xlsx
    """
    import pandas as pd

    from riskpipe.render import sheets
    from riskpipe.store import history as stored
    from riskpipe.store.snapshots import open_store

    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--output: {output.name} must end in .csv or .xlsx")
    location, _ = _whereabouts(settings, store)
    if book:
        frame = stored.history(
            book, table, store=location, start=optional_day(start, "--from"), end=optional_day(end, "--to")
        )
    elif table != "summary" or start or end:
        raise InputError("--table, --from and --to need a BOOK")
    else:
        opened = open_store(location)
        latest = {
            name: stored.table_over_time(opened, name, table, opened.dates(name, last=1))
            for name in _books(location)
        }
        frame = pd.concat(latest, names=["book"]).reset_index(level="book")

    if output:
        is_csv = output.suffix.lower() == ".csv"
        output.write_bytes(sheets.to_csv(frame).encode("utf-8-sig") if is_csv else sheets.to_excel(frame))
        show(str(output))
    elif json:
        show_json(sheets.to_records(frame))
    else:
        show(
            sheets.summaries_as_text(frame) if table == "summary" else frame.to_string(index=False, na_rep="")
        )


def report(
    book: Annotated[str, Argument(help="The book.")],
    as_of: StoredDate = None,
    revision: Revision = None,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write the page here, and not in the store.")
    ] = None,
    templates: Annotated[
        Path | None, Option(metavar="DIR", help="Templates that replace the built-in ones.")
    ] = None,
    settings: Settings = SETTINGS,
    store: Store = None,
) -> None:
    """Render a stored snapshot's report again.

    \b
    Example:
      riskpipe report treasury --as-of 2024-06-28 --output june.html
    """
    from riskpipe.pipeline.pages import write_index, write_report
    from riskpipe.render.html import render_report
    from riskpipe.store.snapshots import open_store

    location, own_templates = _whereabouts(settings, store)
    opened, templates = open_store(location), templates or own_templates
    snapshot = opened.load(opened.manifest(book, optional_day(as_of, "--as-of"), revision))
    if output:
        output.write_bytes(render_report(snapshot, templates).encode())
        show(str(output))
    else:
        show(write_report(opened, snapshot, templates))
        write_index(opened, templates)


def verify(
    book: Annotated[str | None, Argument(help="The book. With none, every snapshot in the store.")] = None,
    as_of: StoredDate = None,
    revision: Revision = None,
    recompute: Annotated[bool, Option(help="Compute the figures again, besides checking the hashes.")] = True,
    settings: Settings = SETTINGS,
    store: Store = None,
    json: Json = False,
) -> None:
    """Check a snapshot's hashes, and recompute its figures.

    \b
    Examples:
      riskpipe verify treasury --as-of 2024-06-28
      riskpipe verify --no-recompute
    """
    from riskpipe.pipeline import verify as checks
    from riskpipe.store.snapshots import open_store

    location, day = _whereabouts(settings, store)[0], optional_day(as_of, "--as-of")
    opened = open_store(location)
    if book:
        targets = [(book, *opened.find(book, day, revision))]
    else:
        every = [(b, d, r) for b in _books(location) for d in opened.dates(b) for r in opened.revisions(b, d)]
        targets = [(b, d, r) for b, d, r in every if day in (None, d) and revision in (None, r)]
        if not targets:
            raise InputError(f"the store {location} has no snapshot of that date and revision")
    with showing_progress():
        found = {target: checks.verify(opened, *target, recompute) for target in track(targets, "Snapshots")}
    unsound = {target: verdict.differences for target, verdict in found.items() if verdict.differences}
    if json:
        show_json([{"book": b, "as_of": d, "revision": r} | asdict(found[b, d, r]) for b, d, r in found])
    else:
        for (name, day, number), differences in unsound.items():
            show("\n  ".join([f"{name}, {day}, revision {number}:", *differences]))
        older = sum(
            recompute and not (verdict.recomputed or verdict.differences) for verdict in found.values()
        )
        checked = "hashes and recomputed figures" if recompute and not older else "hashes"
        show(f"{len(found) - len(unsound):,} of {len(found):,} snapshots match their {checked}.")
        if older:
            show(f"{older:,} were made with older methods: only their hashes were checked.")
    raise Exit(FAILED if unsound else 0)


def _whereabouts(settings: Path, store: str | None) -> tuple[str, Path | None]:
    """The store and the templates. A store can be read without any settings file."""
    if settings == SETTINGS and (store or not settings.exists()):
        return store or DEFAULT_STORE, None
    from riskpipe.settings.project import load_project

    project = load_project(settings, store)
    return project.store, project.templates


def _books(location: str) -> list[str]:
    from riskpipe.store.snapshots import open_store

    if not (books := open_store(location).books()):
        raise InputError(f"the store {location} has no snapshots; name another with --store")
    return books
