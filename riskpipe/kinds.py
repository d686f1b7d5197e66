"""What every kind of book provides, and the registry of kinds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from riskpipe.errors import InputError
from riskpipe.notes import Note, in_force

if TYPE_CHECKING:
    from riskpipe.render.formulas import Worksheet
    from riskpipe.render.look import Drawing
    from riskpipe.settings.book import Book
    from riskpipe.snapshot import Headline, Results, Snapshot
    from riskpipe.sources.layout import Layout
    from riskpipe.tables import Row, Schema, Tables

# Each kind's module, which holds it as KIND. A run loads only those that it needs.
REGISTRY = {
    "market": "riskpipe.books.market.kind",
    "claims": "riskpipe.books.claims.kind",
    "reserves": "riskpipe.books.reserves.kind",
    "company": "riskpipe.books.company.kind",
}

B = TypeVar("B", bound="Book")


@dataclass(frozen=True)
class Sources:
    """All that a book's sources hold, whatever its date, and what was odd in it.

    Two downloads that differ by no more than the relative `jitter` are the same input. `hindsight` is noted
    on a date that is filled in later, if the source rewrites its past. `dated_notes` hold from their date
    until the next, and `layouts` are those that the files were read by.
    """

    tables: Tables
    notes: tuple[Note, ...]
    jitter: float = 0.0
    hindsight: tuple[Note, ...] = ()
    dated_notes: Mapping[date, tuple[Note, ...]] = field(default_factory=dict)
    layouts: tuple[Layout, ...] = ()

    def notes_on(self, day: date) -> tuple[Note, ...]:
        """Return the notes that bear on a date: those of the whole source, and of the file in force."""
        return self.notes + in_force(self.dated_notes, day)


class Kind(Protocol[B]):
    """A kind of book. Subclass it, to inherit what has a default.

    `methods` rises whenever the same input would give other figures. A `daily` kind is reported only on
    the dates that its data has, and expects a new one each weekday. `counted` names the
    inputs that must not shrink, each by its key in the settings, with the column that names its members.
    `figure` is the one that the index shows: its name, and its column of the summary. One without a name
    is labelled by its measure, level and horizon.
    """

    settings: type[B]
    methods: int
    inputs: Mapping[str, Schema]
    tables: Mapping[str, Schema]
    daily: bool = False
    figure: tuple[str, str] = ("", "value_at_risk")
    counted: Mapping[str, str | None] = {}

    def read(self, book: B, until: date | None) -> Sources:
        """Read the sources, and check the settings against them. `until` bounds a download, and no file."""

    def dates(self, book: B, tables: Tables, start: date, end: date) -> list[date]:
        """Return the dates that a backfill stores, oldest first."""

    def date_for(self, book: B, tables: Tables, requested: date | None) -> date:
        """Return the date of the snapshot that answers a request: by default, the end of the data."""

    def known_on(self, inputs: Tables, as_of: date) -> Tables:
        """Return the input as it was known on the date."""

    def analyse(
        self, book: B, inputs: Tables, notes: tuple[Note, ...], as_of: date, seed: int, extras: bool
    ) -> tuple[Headline, Results]:
        """Return a date's figures, as a pure function. `extras` asks for the costly tables too."""

    def gather(self, members: Sequence[Snapshot], afresh: Callable[[Snapshot], Snapshot]) -> Tables:
        """Return the input of a book that has `members`, from the last snapshot of each up to the date.

        `afresh` analyses one again by today's methods, without storing it.
        """
        return {}

    def year_with_liabilities(
        self, snapshot: Snapshot, payments: Sequence[tuple[date, float]]
    ) -> Tables | None:
        """Return a member's one-year tables if it owed these payments, or None if it cannot value them."""
        return None

    def context(self, snapshot: Snapshot, earlier: Iterator[Snapshot]) -> Tables:
        """Return the tables that compare a date with the book's past, and so are no part of its figures.

        `earlier` gives the stored dates, newest first. Each table of theirs is read when it is asked for. The
        result may depend on nothing else, since it is made again after a backfill and by `verify`. A table
        with the name of a result, such as `summary`, is shown in its place. `snapshot.context` has the other
        tables of the date's last comparison, if there was one.
        """
        return {}

    def kept_from(self, revised: Snapshot, snapshot: Snapshot) -> Tables:
        """Return what `context` must know of the revision that a snapshot replaces, beyond its context."""
        return {}

    def page(self, snapshot: Snapshot) -> str:
        """Return the name of the report's template."""
        return f"{snapshot.kind}.html"

    def charts(self) -> Mapping[str, ModuleType]:
        """Return the modules that its templates draw with, by the names that they use."""
        return {}

    def mail_chart(self, snapshot: Snapshot) -> tuple[Drawing, str] | None:
        """Return the chart in the body of a mail, and its caption."""
        return None

    def worksheets(self, snapshot: Snapshot) -> Sequence[Worksheet]:
        """Return the sheets with live formulas, which the workbook has before its tables."""
        return ()

    def in_a_line(self, snapshot: Snapshot) -> str | None:
        """Return the figures for a terminal or a subject line, where the VaR and ES alone will not do."""
        return None

    def limit_use(self, snapshot: Snapshot) -> float | None:
        """Return the greatest share of any limit that is used."""
        return None

    def json_tables(self, snapshot: Snapshot) -> Mapping[str, list[Row] | Row | None]:
        """Return what `--json` prints beside the summary."""
        return {}


def kind_named(name: str) -> Kind[Any]:
    if name not in REGISTRY:
        raise InputError(f"this riskpipe does not know books of the kind {name!r}; upgrade it")
    kind: Kind[Any] = import_module(REGISTRY[name]).KIND
    return kind
