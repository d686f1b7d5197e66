"""A finished run, in words or as JSON."""

from dataclasses import asdict
from datetime import date
from typing import Any

from riskpipe.cli.terminal import say, show
from riskpipe.pipeline.steps import Run
from riskpipe.render import formats

SHOWN_NOTES = 8


def show_run(run: Run) -> None:
    snapshot, summary = run.snapshot, run.snapshot.summary
    revision = snapshot.provenance.revision if snapshot.provenance else 1
    state = ", unchanged" if not run.created else f", revision {revision}" if revision > 1 else ""
    show(f"{snapshot.title}, as of {snapshot.as_of}{state}")
    show(f"  {formats.STATUS_NAMES[summary['status']]}. {summary['reason']}")
    several = "series" in snapshot.tables and snapshot.tables["series"].num_rows > 1
    show(f"  {'Riskiest is ' + summary['subject'] + ': ' if several else ''}{formats.headline(summary)}")
    show(f"  Report: {run.report}")


def say_notes(run: Run, requested: date | None) -> None:
    if requested and requested != run.snapshot.as_of:
        say(f"There are no prices for {requested}, so the report is as of {run.snapshot.as_of}.")
    notes = run.snapshot.notes
    grave = [note for note in notes if note.severity != "info"][:SHOWN_NOTES]
    for note in grave:
        say(f"{note.severity.capitalize()}: {note.subject}{formats.after_subject(note)}")
    if rest := len(notes) - len(grave):
        say(
            f"The report has {formats.plural(rest, 'more note' if grave else 'note')} on the data and models."
        )


def as_json(run: Run) -> dict[str, Any]:
    snapshot = run.snapshot
    return {
        "book": snapshot.book,
        "kind": snapshot.kind,
        "as_of": snapshot.as_of,
        "revision": snapshot.provenance and snapshot.provenance.revision,
        "created": run.created,
        "complete": snapshot.complete,
        "report": run.report,
        "summary": snapshot.summary,
        **({"series": snapshot.tables["series"].to_pylist()} if "series" in snapshot.tables else {}),
        "notes": [asdict(note) for note in snapshot.notes],
    }
