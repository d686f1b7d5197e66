"""Splits a portfolio's expected shortfall between its positions and groups."""

import numpy as np
import pandas as pd

from riskpipe.books.market.portfolio.holdings import Holding
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.distributions.arrays import Floats
from riskpipe.forecasting.filters import LARGEST_RESIDUAL, fit_filter
from riskpipe.measures.tail import expected_shortfall, tail_weights
from riskpipe.tables import Row

UNGROUPED = "(no group)"
# Ten tail days are too few to tell one position's part from luck, so the split is made on the worst 5%.
SPLIT_LEVEL = 0.95
LARGEST, HEDGES = 15, 3  # what the page lists of a long table
_SUMMED = ["value", "contribution", "share", "standalone", "scenario_contribution"]


def contributions(
    valuation: Valuation, window: int, level: float, forecast: float
) -> tuple[dict[str, pd.DataFrame], Row]:
    """The tables by position and by group, largest part first, and their columns of the table `portfolio`.

    The past moves of each price and rate are rescaled to its volatility today. A position's part is then its
    mean loss on the tail days, and the parts are scaled alike to add up to the forecast.
    """
    past = -valuation.profits[-window:]
    unfiltered = tail_weights(past.sum(axis=1), level) @ past
    days, level = np.flatnonzero(valuation.complete_days)[-window:], min(level, SPLIT_LEVEL)
    differences = valuation.pricer.book.price_differences
    losses = -np.column_stack(
        [
            e.profit(
                _as_of_today(e.moves[days], e.holding.series in differences), _as_of_today(e.rate_moves[days])
            )
            for e in valuation.exposures
        ]
    )
    parts = tail_weights(losses.sum(axis=1), level) @ losses
    scaling = forecast / parts.sum() if min(forecast, parts.sum()) > 0 else np.nan

    def alone(members: list[int]) -> float:
        return float(scaling * expected_shortfall(losses[:, members].sum(axis=1), level))

    positions = pd.DataFrame(
        _identity(exposure.holding)
        | {"quantity": exposure.quantity, "price": exposure.price, "value": exposure.value}
        for exposure in valuation.exposures
    ).assign(
        scenario_contribution=unfiltered,
        contribution=scaling * parts,
        share=scaling * parts / (forecast or np.nan),
        standalone=[alone([column]) for column in range(parts.size)],
    )
    groups = [
        {"group": group, "n_positions": len(members), **members[_SUMMED].sum(skipna=False).to_dict()}
        | {"standalone": alone(list(members.index))}
        for group, members in positions.groupby(positions["group"].fillna(UNGROUPED))
        if positions["group"].notna().any()
    ]
    standalone = positions["standalone"].sum(skipna=False)
    totals = {
        "net_value": positions["value"].sum(),
        "gross_value": positions["value"].abs().sum(),
        "scenario_expected_shortfall": unfiltered.sum(),
        "scaling": forecast / unfiltered.sum() if min(forecast, unfiltered.sum()) > 0 else np.nan,
        "standalone": standalone,
        "diversification_benefit": standalone - forecast,
    }
    by_position = _ranked(positions)
    by_group = _ranked(pd.DataFrame(groups, columns=["group", "n_positions", *_SUMMED]))
    excluded = [_identity(h) | {"quantity": h.quantity, "cause": c} for h, c in valuation.excluded.items()]
    sums = [
        {"by": by, "of": of, "n_rows": len(rows), **rows[_SUMMED].sum(skipna=False).to_dict()}
        for by, table in (("position", by_position), ("group", by_group))
        for of, rows in (("minor", table[table["minor"]]), ("all", table))
        if len(rows)
    ]
    listed = pd.DataFrame([*by_position.to_dict("records"), *excluded])
    tables = {
        "contributions": listed,
        "group_contributions": by_group,
        "contribution_sums": pd.DataFrame(sums),
    }
    return tables, totals


def _as_of_today(moves: Floats, differences: bool = False) -> Floats:
    """Returns are rescaled in logs, so that no price falls below zero."""
    if not moves.any():
        return moves
    changes = moves if differences else np.log1p(moves)
    ewma = fit_filter("ewma", changes)
    volatility = ewma.volatility(ewma.variances(changes))
    rescaled = np.clip(changes / volatility[:-1], -LARGEST_RESIDUAL, LARGEST_RESIDUAL) * volatility[-1]
    return np.asarray(rescaled if differences else np.expm1(rescaled))


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    table, n = table.sort_values("contribution", ascending=False, kind="stable"), len(table)
    hedge = (np.arange(n) >= n - HEDGES) & (table["contribution"] < 0)
    return table.assign(minor=(np.arange(n) >= LARGEST) & ~hedge & (n > LARGEST + 5))


def _identity(holding: Holding) -> Row:
    return {"position": holding.name} | {
        key: getattr(holding, key) for key in ("series", "group", "currency")
    }
