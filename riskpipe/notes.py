"""Notes say what was dropped, filled, substituted or found. They travel with the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

Severity = Literal["info", "warning", "error"]

MATERIAL = 0.1  # of the headline, or of the amount that it is computed from


def is_material(share: float) -> bool:
    """Return whether a change of this relative size, up or down, rules out the status OK."""
    return bool(abs(share) >= MATERIAL)


def share_of(part: float, whole: float) -> float:
    """Return the size of a part relative to a whole. Any part of nothing is all of it."""
    return float(abs(part / whole)) if whole else float(part != 0)


@dataclass(frozen=True)
class Note:
    """One remark on the data or a model.

    `code` is a stable snake-case name for programs, and `subject` the series, file or model concerned.
    A warning bears on how far to trust a figure. An error means that a figure is missing, and makes the
    run incomplete. A `material` warning could move the headline by about 10%, and so rules out the status OK.
    `share` is the size of the finding, where it has one: the share of the amount or headline concerned.
    `day` is set on a source's note that concerns one date alone. An `acknowledged` warning is accepted in
    the book's settings, for a reason and perhaps until a date, and does not set the status.
    """

    code: str
    severity: Severity
    subject: str
    message: str
    material: bool = False
    share: float | None = None
    day: date | None = None
    acknowledged: bool = False
    acknowledged_reason: str | None = None
    acknowledged_until: date | None = None


def in_force(dated: Mapping[date, tuple[Note, ...]], day: date) -> tuple[Note, ...]:
    """Return the notes that hold on a day, of those that each hold from their date until the next."""
    start = max((start for start in dated if start <= day), default=None)
    return dated[start] if start else ()
