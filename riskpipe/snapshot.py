"""A snapshot: everything about one book on one date, as a value. Analyses make it, reports read it."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from riskpipe.notes import Note
from riskpipe.tables import BOOLEAN, DATE, FLOAT, TEXT, Schema, to_frame

# From worst to best. A broken limit outranks a gap in the figures, since it is certain.
Status = Literal["breach", "incomplete", "attention", "ok"]

# Units other than a currency: a return, a price difference, and money whose currency is not given.
FRACTION, PRICE, MONEY = "fraction", "price", "money"

# The input table that holds what the readers noted, in the schema NOTES.
SOURCE_NOTES = "source_notes"

SUMMARY = Schema(
    "One row: the book's status and headline figures. `unit` is a currency, or `fraction` for a return.",
    {
        "status": TEXT,
        "reason": TEXT,
        "alert": BOOLEAN,
        "subject": TEXT,
        "unit": TEXT,
        "horizon": TEXT,
        "level": FLOAT,
        "value_at_risk": FLOAT,
        "expected_shortfall": FLOAT,
        "previous_date": DATE,
        "previous_value_at_risk": FLOAT,
        "previous_expected_shortfall": FLOAT,
    },
)
NOTES = Schema(
    "What was dropped, filled, substituted or doubtful.",
    {"code": TEXT, "severity": TEXT, "subject": TEXT, "message": TEXT},
)


@dataclass(frozen=True)
class Results:
    """What an analysis returns. Its tables always include `summary`."""

    tables: Mapping[str, pa.Table]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Provenance:
    """When and by what a snapshot was stored."""

    revision: int
    created_at: str
    content_hash: str
    versions: Mapping[str, str]


@dataclass(frozen=True)
class Snapshot:
    """The input, settings and results of one book on one date.

    `extras` says whether the costly tables that a backfill may skip were computed. `provenance` is set once
    the snapshot is stored.
    """

    book: str
    kind: str
    as_of: date
    seed: int
    extras: bool
    settings: Mapping[str, Any]
    inputs: Mapping[str, pa.Table] = field(repr=False)
    tables: Mapping[str, pa.Table] = field(repr=False)
    provenance: Provenance | None = None

    def table(self, name: str) -> pd.DataFrame:
        """A result table, as a fresh DataFrame."""
        return to_frame(self.tables[name])

    @property
    def title(self) -> str:
        return str(self.settings.get("title") or self.book)

    @property
    def summary(self) -> dict[str, Any]:
        return dict(self.tables["summary"].to_pylist()[0])

    @property
    def notes(self) -> tuple[Note, ...]:
        return notes_in(self.tables["notes"])

    @property
    def complete(self) -> bool:
        return all(note.severity != "error" for note in self.notes)


def notes_table(notes: Iterable[Note]) -> pa.Table:
    """The notes, gravest first, each once."""
    order = ("error", "warning", "info")
    ranked = sorted(dict.fromkeys(notes), key=lambda note: order.index(note.severity))
    return NOTES.build([asdict(note) for note in ranked])


def notes_in(table: pa.Table) -> tuple[Note, ...]:
    return tuple(Note(**row) for row in table.to_pylist())


def seed_for(*keys: object) -> int:
    """A seed that depends on the keys alone, such as a book and a date."""
    return int.from_bytes(hashlib.sha256("\0".join(map(str, keys)).encode()).digest()[:4], "big")
