"""Amounts that a title or a heading says are in thousands, millions or cents."""

import re
from collections.abc import Iterable
from dataclasses import replace

from riskpipe.notes import Note
from riskpipe.wording import option

_NO_FIGURE = r"(?<![\d,.])(?<!\d[ '’])"  # “above 25 000” and “above 1 million” are no scales
_SCALES = {
    "thousands": rf"{_NO_FIGURE}(?:thousand|tausend|\btsd\b|milliers|000s?\b)|\b[tk](?:eur|usd|chf|€)"
    r"|[$£€_(]k\b|\bin 1[ ,.'’]?000\b(?![ ,.'’]000)",
    "millions": rf"{_NO_FIGURE}(?:million|\bmio\b)|[$£€_(]mn?\b|\bm(?:eur|usd|€)",
    "cents": r"(?<![a-z])(?:cents|pence|centimes|centavos)\b|(?:\bin |[_(])cent\b",
}


def scale_in(texts: Iterable[str]) -> str | None:
    found = (
        scale for text in texts for scale, pattern in _SCALES.items() if re.search(pattern, text.lower())
    )
    return next(found, None)


def on_scale(file: str, texts: Iterable[str]) -> list[Note]:
    if not (scale := scale_in(texts)):
        return []
    message = (
        f"The file says that its amounts are in {scale}, and so are these figures. To have them in full, "
        f"give {option('unit')}."
    )
    return [Note("scale", "info", file, message)]


def with_scale(notes: Iterable[Note], currency: str | None, *, has_unit: bool) -> tuple[Note, ...]:
    """Amounts in thousands are only a wrong figure once a currency stands before them."""
    return tuple(
        replace(note, severity="warning", material=True) if note.code == "scale" and currency else note
        for note in notes
        if note.code != "scale" or not has_unit
    )
