"""What every source returns, and what it is told of its book."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa

from riskpipe.notes import Note
from riskpipe.sources.layout import Layout


@dataclass(frozen=True)
class Source:
    """A table as it was read, notes on how, and the layout of each of its files.

    Where each file is of one date, its notes are `dated_notes`: they hold from then until the next file.
    """

    table: pa.Table
    notes: tuple[Note, ...]
    layouts: tuple[Layout, ...] = ()
    dated_notes: Mapping[date, tuple[Note, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Denomination:
    """What a book says of its amounts, if anything: their currency, and what 1 in its file stands for."""

    currency: str | None = None
    unit: float | None = None


UNSTATED = Denomination()


@dataclass(frozen=True, eq=False)
class OnDemand(Mapping[date, tuple[Note, ...]]):
    """Notes that are worked out when they are asked for, since most runs need only the latest date's."""

    dates: Sequence[date]
    notes_on: Callable[[date], tuple[Note, ...]]

    def __iter__(self) -> Iterator[date]:
        return iter(self.dates)

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, day: date) -> tuple[Note, ...]:
        return self.notes_on(day)
