"""The findings on a discount curve that has a bad tick, or is in another unit than the one before it."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from riskpipe.notes import Note
from riskpipe.sources.curves.tenors import tenor_name

_OTHER_UNIT = 50  # times the curve before, or a part of it: a hundred, but for a move
_TICK = 5  # times the neighbouring tenors, or a part of them
# Percentage points. A curve may be steep or inverted, so an end must stand out further than a kink.
_LEAST_KINK, _LEAST_AT_AN_END = 2.0, 10.0
_LEAST_LEVEL, _HIGHEST = 1.0, 25.0  # per cent. Between curves near zero, any ratio is possible


def notes_by_curve(curves: pa.Table) -> dict[date, tuple[Note, ...]]:
    """Return the findings on each date's curve, which hold until the next. An undated one holds always."""
    found: dict[Any, tuple[Note, ...]] = {}
    before = None
    for day, rows in curves.to_pandas().fillna({"date": date.min}).groupby("date"):
        rates = rows.set_index("months")["rate"].sort_index()
        cause = _bad_tick(rates) or (before is not None and _other_unit(rates, before))
        which = "The discount curve" + ("" if day == date.min else f" of {day}")
        message = f"{which} {cause}. Correct it in the file."
        found[day] = (Note("curve_jump", "warning", "discount", message, material=True),) if cause else ()
        before = before if cause else rates
    return found


def _bad_tick(rates: pd.Series) -> str | None:
    """Return a phrase on a yield that is far above, or far below, those on both sides of it."""
    values = rates.to_numpy()
    for place in range(values.size if values.size > 1 else 0):
        around = np.delete(values[max(place - 1, 0) : place + 2], min(place, 1))
        nearest = np.clip(values[place], around.min(), around.max())
        small, large = sorted((abs(values[place]), abs(nearest)))
        least = _LEAST_KINK if around.size == 2 else _LEAST_AT_AN_END
        if large > _TICK * small and large - small > least:
            tenor = tenor_name(rates.index[place])
            return f"has {values[place]:g}% for {tenor}, beside {nearest:g}%, like a bad tick"
    return None


def _other_unit(rates: pd.Series, before: pd.Series) -> str | None:
    """Return a phrase on a curve that has fallen as to fractions, or risen as to basis points."""
    now, then = rates.abs().max(), before.abs().max()
    if then > max(_OTHER_UNIT * now, _LEAST_LEVEL) or now > max(_OTHER_UNIT * then, _HIGHEST):
        return f"reaches {now:g}%, and the last sound one {then:g}%, like a change of unit"
    return None
