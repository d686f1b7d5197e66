"""The tables that the files of a reserves book are read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from riskpipe.notes import Note
from riskpipe.sources.layout import Layout
from riskpipe.sources.scales import Scale
from riskpipe.tables import BOOLEAN, DATE, INTEGER, TEXT, Schema, Tables, floats

INPUTS = {
    "triangle": Schema(
        "Cumulative amounts, where the file holds triangles. `basis` is paid, incurred or unstated.",
        {
            "line": TEXT,
            "origin": TEXT,
            "basis": TEXT,
            "origin_start": DATE,
            "origin_months": INTEGER,
            "valued": DATE,
        }
        | floats("amount", "exposure"),
    ),
    "losses": Schema(
        "Changes in the amounts, where the file is a loss run. After a `valuation`, none is known until "
        "the next.",
        {"line": TEXT, "basis": TEXT, "loss_date": DATE, "date": DATE, "valuation": BOOLEAN}
        | floats("change"),
    ),
    "valuation_totals": Schema(
        "The total that a loss run lists at each of its valuations, for the reconciliation.",
        {"line": TEXT, "basis": TEXT, "date": DATE} | floats("amount"),
    ),
}


@dataclass(frozen=True)
class Triangles:
    """The input of a reserves book, notes on how it was read, and the layout that reads it again.

    `scale` is the one that the file states. Where each file is a valuation, the notes are `dated_notes`. A
    loss run in which every row has a claim number also has `claim_changes`: each claim's cumulative amount
    before and after each change.
    """

    tables: Tables
    notes: tuple[Note, ...]
    layouts: tuple[Layout, ...]
    scale: Scale | None
    dated_notes: Mapping[date, tuple[Note, ...]] = field(default_factory=dict)
    claim_changes: pd.DataFrame | None = None
