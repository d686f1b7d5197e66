"""What the checks of a reserves book share: how a finding is sized and worded."""

from collections.abc import Sequence

import numpy as np

from riskpipe.books.reserves.estimates import Estimate, gross_risks, total
from riskpipe.notes import Note
from riskpipe.render.formats import money
from riskpipe.reserving.uncertainty import run_off_spread
from riskpipe.snapshot import MONEY

OUT_OF_LINE = 2.5  # times the neighbouring origins


def book_scale(book: Sequence[Estimate]) -> float:
    """Return what a finding is sized against: the book's reserve, or its spread if that is more."""
    return max(abs(total(book)), run_off_spread(gross_risks(book), "calibrated"))


def warning(code: str, message: str, material: bool | np.bool_ = False, share: float | None = None) -> Note:
    """Return a warning whose subject is yet to be filled in."""
    return Note(code, "warning", "", message, bool(material), share)


def amount_text(value: float) -> str:
    """Return an amount's size as a message gives it."""
    return money(abs(value), MONEY)
