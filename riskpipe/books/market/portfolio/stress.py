"""What today's holdings would lose in the worst of the past, and under the book's own shocks."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskpipe.books.market.currencies import Leg
from riskpipe.books.market.portfolio.exposures import Exposure
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.measures.tail import expected_shortfall, tail_weights
from riskpipe.tables import Row

STRESS_DAYS = 250
WORST_DAYS = 5


def stressed_shortfall(valuation: Valuation, level: float) -> Row:
    """The highest historical ES of any 250 days in a row. Nothing, if the history is shorter."""
    losses = -valuation.total().to_numpy()
    if losses.size < STRESS_DAYS:
        return {}
    windows = sliding_window_view(losses, STRESS_DAYS)
    weights = tail_weights(np.arange(float(STRESS_DAYS)), level)
    scores = (np.sort(windows, axis=1)[:, weights > 0] * weights[weights > 0]).sum(axis=1)
    # Many windows share the same few worst days. Show the most turbulent.
    tied = np.flatnonzero(scores == scores.max())
    start = tied[np.argmax(windows[tied].var(axis=1))]
    return {
        "stressed_expected_shortfall": expected_shortfall(windows[start], level),
        "stressed_from": valuation.days[start].item(),
        "stressed_to": valuation.days[start + STRESS_DAYS - 1].item(),
    }


def worst_days(valuation: Valuation) -> list[Row]:
    total = valuation.total().to_numpy()
    return [
        {
            "date": valuation.days[row].item(),
            "loss": -total[row],
            "worst_position": valuation.exposures[valuation.profits[row].argmin()].holding.name,
            "worst_position_loss": -valuation.profits[row].min(),
        }
        for row in np.argsort(total, kind="stable")[:WORST_DAYS]
    ]


def scenario_profits(valuation: Valuation) -> list[Row]:
    book = valuation.pricer.book
    return [
        {
            "scenario": case.name,
            "profit": sum(
                _shocked(e, case.shocks, book.legs(e.holding.currency)) for e in valuation.exposures
            ),
        }
        for case in book.scenarios
    ]


def _shocked(exposure: Exposure, shocks: Mapping[str, float], legs: Sequence[Leg]) -> float:
    """A shock to the position's own series comes before one to its group, and that before its proxy's.

    Cash has no price but its exchange rate. So the book's own stays, and the rate's shock comes first.
    """
    holding = exposure.holding
    names = filter(None, (holding.series, holding.group, holding.proxy))
    shock, rate_move = next((shocks[name] for name in names if name in shocks), 0), 0.0
    if legs:
        rate_move = math.prod((1 + shocks.get(series, 0)) ** power for series, power in legs) - 1
        if holding.is_cash and not any(series in shocks for series, _ in legs):
            rate_move = shock
    price_move = -shock if exposure.price < 0 else shock  # a fall takes a negative price further down
    return exposure.value * ((1 + price_move * (not holding.is_cash)) * (1 + rate_move) - 1)
