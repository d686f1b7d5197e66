"""Notes say what was dropped, filled, substituted or doubtful. They travel with the result."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Note:
    """One remark on the data or a model.

    `code` is a stable snake-case name for programs, and `subject` the series, file or model concerned.
    A warning bears on how far to trust a figure. An error means that a figure is missing, and makes the
    run incomplete. A `material` warning could move the headline by about 10%, and so rules out the status OK.
    """

    code: str
    severity: Severity
    subject: str
    message: str
    material: bool = False
