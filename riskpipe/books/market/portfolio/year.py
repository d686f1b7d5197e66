"""What today's holdings could lose in a year, from their whole history. Today's volatility does not last."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskpipe.books.one_year import Basis, one_year_tables
from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.discrete import Discrete
from riskpipe.tables import Tables

_GRID, _ENOUGH_YEARS, _FRESH_DAYS = 2**15, 10, 10


def year_tables(profits: pd.Series, net_value: float, gross_value: float, as_of: date) -> Tables:
    """`profits` are those of today's holdings under each past period's moves."""
    days = pd.DatetimeIndex(profits.index)
    gap = float(np.median(np.diff(days.to_numpy()) / np.timedelta64(1, "D")))
    periods = 365.25 / gap if gap > 4 or np.mean(days.day_of_week > 4) > 0.2 else 252
    moves, years = profits.to_numpy() - profits.mean(), (profits.size + 1) / periods
    # A hedged or leveraged book can lose more than its value, which compounding would rule out.
    compounds = gross_value <= 2 * net_value and moves.min() > -net_value / 2
    description = (
        f"Today's holdings through a year of months drawn from {days[0]:%Y} to {days[-1]:%Y}, with no "
        f"expected gain. Returns are {'compounded' if compounds else 'added up'}."
    )
    value, caution = net_value if compounds else None, None
    law, wild = year_loss(moves, value, periods), _wild(moves, gross_value)
    if wild.any() and _differs(law, year_loss(np.where(wild, 0, moves), value, periods)):
        caution = (
            f"has a move on {days[np.abs(moves).argmax()].date()} that looks like a slip, and shapes its "
            "bad year. Check that day's prices, and mend them in `corrections`."
        )
    elif years < 0.98 * _ENOUGH_YEARS:
        caution = (
            f"has only {years:.1f} years of prices, and perhaps no crisis among them. "
            f"Give it {_ENOUGH_YEARS} years or more, with a `proxy` for what is younger."
        )
    return one_year_tables(law, Basis(description, as_of + timedelta(_FRESH_DAYS + gap), caution))


def _wild(moves: Floats, gross_value: float) -> NDArray[np.bool_]:
    """The daily checks look only at recent prices, but a slip of any age is in this history."""
    size = np.abs(moves - np.median(moves))
    return np.asarray(size > max(0.3 * gross_value, 30 * np.median(size)))


def _differs(law: Distribution, other: Distribution) -> bool:
    return bool(abs(law.quantile(0.995) - other.quantile(0.995)) > 0.1 * other.quantile(0.995))


def year_loss(moves: Floats, value: float | None, periods: float) -> Distribution:
    """The loss over independent blocks of about a month. Their sum is a convolution, so nothing is drawn."""
    size = max(round(periods / 12), 1)
    count = max(round(periods / size), 1)
    running = np.append(0, np.cumsum(np.log1p(moves / value) if value else moves))
    blocks = running[size:] - running[:-size]
    if (step := np.ptp(blocks) / (_GRID // count - 2)) == 0:
        return Discrete([0.0], [1.0])
    # Each block is split between its two neighbours on the grid, which keeps the mean.
    place, beyond = np.divmod((blocks - blocks.min()) / step, 1)
    cells = place.astype(int)
    masses = (np.bincount(cells, 1 - beyond, _GRID) + np.bincount(cells + 1, beyond, _GRID)) / blocks.size
    chances = np.fft.irfft(np.fft.rfft(masses) ** count)
    gains, kept = count * blocks.min() + step * np.arange(_GRID), chances > 1e-14
    gains = value * np.expm1(gains[kept]) if value else gains[kept]
    chances = chances[kept] / chances[kept].sum()
    # The first and last days are in fewer blocks, so removing the daily mean leaves a little of the year's.
    mean = gains @ chances
    return Discrete(value - (value + gains) / (1 + mean / value) if value else mean - gains, chances)
