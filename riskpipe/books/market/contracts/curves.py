"""From the table of curves to a history of each, and its moves on a portfolio's calendar."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pyarrow as pa

from riskpipe.books.market.prices import Days, usual_step, weekdays_after
from riskpipe.distributions.arrays import Flags, Floats, Ranks
from riskpipe.instruments.curves import Curve, Quoted
from riskpipe.sources.arrays import distinct, strings


@dataclass(frozen=True, eq=False)
class CurveHistory:
    """`quoted` has a row for each of `days`."""

    name: str
    days: Days
    quoted: Quoted

    def up_to(self, day: date) -> Self:
        size = np.searchsorted(self.days, np.datetime64(day), "right")
        return replace(
            self, days=self.days[:size], quoted=replace(self.quoted, rates=self.quoted.rates[:size])
        )

    def on(self, day: date) -> Curve | None:
        """The latest curve up to the day."""
        row = int(np.searchsorted(self.days, np.datetime64(day), "right")) - 1
        return self.quoted.curve(row) if row >= 0 else None

    def ages(self, calendar: Days) -> Ranks:
        """For how many of the calendar's days each day's curve has been carried."""
        since = np.searchsorted(calendar, self.days[self._rows(calendar)], "right")
        return np.asarray(np.maximum(np.arange(1, calendar.size + 1) - since, 0))

    def moves(self, calendar: Days, carry_days: int, tenors: Floats) -> Floats:
        """The moves of the zero rates that lead to each day after the first; NaN where there is no curve."""
        rows = self._rows(calendar)
        known = (rows[:-1] >= 0) & (self.ages(calendar)[1:] <= carry_days)
        known &= ~self.are_far_apart(self.days[rows[:-1]], self.days[rows[1:]], carry_days)
        moves = np.full((known.size, tenors.size), np.nan)
        moves[known] = self.quoted.moves(rows[:-1][known], rows[1:][known], tenors)
        return moves

    def are_far_apart(self, earlier: Days, later: Days, carry_days: int) -> Flags:
        """A move across such a gap, which may be a missing year's file, is no day's."""
        return np.asarray(weekdays_after(earlier, later) > 2 * usual_step(self.days) + carry_days)

    def _rows(self, calendar: Days) -> Ranks:
        return np.searchsorted(self.days, calendar, "right") - 1


def curve_histories(table: pa.Table | None) -> dict[str, CurveHistory]:
    if table is None or not table.num_rows:
        return {}
    names, codes = distinct(table["curve"])
    found = {}
    for code, name in enumerate(strings(names)):
        own = codes == code
        days, rows = np.unique(table["date"].to_numpy()[own], return_inverse=True)
        months, columns = np.unique(table["months"].to_numpy()[own], return_inverse=True)
        rates = np.full((days.size, months.size), np.nan)
        rates[rows, columns] = table["rate"].to_numpy()[own] / 100
        yields = table["yields"][int(np.argmax(own))].as_py()
        found[name] = CurveHistory(name, days, Quoted(months / 12, rates, yields))
    return found


def tenor_name(months: float) -> str:
    """Such as 1W, 18M or 10Y."""
    if round(months, 6) % 12 == 0:
        return f"{months / 12:g}Y"
    if round(months, 6) % 0.5 == 0:
        return f"{months:g}M"
    days = round(months * 365 / 12)
    return f"{days}D" if days % 7 else f"{days // 7}W"
