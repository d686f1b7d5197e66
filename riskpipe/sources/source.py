"""What every source returns."""

from dataclasses import dataclass

import pyarrow as pa

from riskpipe.notes import Note


@dataclass(frozen=True)
class Source:
    """A table as it was read, and notes on how: what was understood, what was skipped and why."""

    table: pa.Table
    notes: tuple[Note, ...]
