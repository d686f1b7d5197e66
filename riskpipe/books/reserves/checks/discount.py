"""The findings on a discount curve that has a bad tick, or is in another unit than the one before it."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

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
    by_date: dict[date, dict[float, float]] = defaultdict(dict)
    for row in curves.sort_by("months").select(["date", "months", "rate"]).to_pylist():
        by_date[row["date"] or date.min][row["months"]] = row["rate"]
    found: dict[date, tuple[Note, ...]] = {}
    sound: dict[float, float] = {}
    for day, rates in sorted(by_date.items()):
        if cause := _bad_tick(rates) or (sound and _other_unit(rates, sound)):
            which = "The discount curve" + ("" if day == date.min else f" of {day}")
            message = f"{which} {cause}. Correct it in the file."
            found[day] = (Note("curve_jump", "warning", "discount", message, material=True),)
        else:
            found[day], sound = (), rates
    return found


def _bad_tick(rates: Mapping[float, float]) -> str | None:
    """Return a phrase on a yield that is far above, or far below, those on both sides of it."""
    values = list(rates.values())
    for place, (months, rate) in enumerate(rates.items() if len(rates) > 1 else ()):
        around = values[max(place - 1, 0) : place] + values[place + 1 : place + 2]
        nearest = min(max(rate, min(around)), max(around))
        small, large = sorted((abs(rate), abs(nearest)))
        least = _LEAST_KINK if len(around) == 2 else _LEAST_AT_AN_END
        if large > _TICK * small and large - small > least:
            return f"has {rate:g}% for {tenor_name(months)}, beside {nearest:g}%, like a bad tick"
    return None


def _other_unit(rates: Mapping[float, float], before: Mapping[float, float]) -> str | None:
    """Return a phrase on a curve that has fallen as to fractions, or risen as to basis points."""
    now, then = (max(map(abs, each.values())) for each in (rates, before))
    if then > max(_OTHER_UNIT * now, _LEAST_LEVEL) or now > max(_OTHER_UNIT * then, _HIGHEST):
        return f"reaches {now:g}%, and the last sound one {then:g}%, like a change of unit"
    return None
