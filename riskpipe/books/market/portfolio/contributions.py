"""Splits a portfolio's expected shortfall between its positions and groups."""

from typing import Any

import numpy as np
import pandas as pd

from riskpipe.books.market.portfolio.holdings import Holding
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.distributions.arrays import Floats
from riskpipe.measures.tail import expected_shortfall, value_at_risk

UNGROUPED = "(no group)"


def tail_weights(losses: Floats, level: float) -> Floats:
    """The weights whose product with the losses is their ES. Losses equal to the VaR share what is left."""
    threshold = value_at_risk(losses, level)
    weights = (losses > threshold) / (losses.size * (1 - level))
    tied = losses == threshold
    weights[tied] = max(1 - weights.sum(), 0) / tied.sum()
    return np.asarray(weights)


def contributions(
    valuation: Valuation, window: int, level: float, forecast: float
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The tables by position and by group, largest part first, and their totals.

    A position's part is its mean loss on the window's tail days. The parts add up to the window's ES, and are
    then scaled alike to add up to the forecast.
    """
    losses = -valuation.profits[-window:]
    parts = tail_weights(losses.sum(axis=1), level) @ losses
    scaling = forecast / parts.sum() if min(forecast, parts.sum()) > 0 else np.nan

    def alone(members: Any) -> float:
        return float(scaling * expected_shortfall(losses[:, members].sum(axis=1), level))

    positions = pd.DataFrame(
        _identity(exposure.holding)
        | {"quantity": exposure.quantity, "price": exposure.price, "value": exposure.value}
        for exposure in valuation.exposures
    ).assign(
        scenario_contribution=parts,
        contribution=scaling * parts,
        share=scaling * parts / (forecast or np.nan),
        standalone=[alone([column]) for column in range(parts.size)],
    )
    groups = [
        {"group": group, "n_positions": len(members), "standalone": alone(members.index)}
        | members[["value", "contribution", "share", "scenario_contribution"]].sum(skipna=False).to_dict()
        for group, members in positions.groupby(positions["group"].fillna(UNGROUPED))
        if positions["group"].notna().any()
    ]
    standalone = positions["standalone"].sum(skipna=False)
    totals = {
        "net_value": positions["value"].sum(),
        "gross_value": positions["value"].abs().sum(),
        "scenario_expected_shortfall": parts.sum(),
        "scaling": scaling,
        "standalone": standalone,
        "diversification_benefit": standalone - forecast,
    }
    ranked = positions.sort_values("scenario_contribution", ascending=False, kind="stable").to_dict("records")
    excluded = [_identity(h) | {"quantity": h.quantity, "cause": c} for h, c in valuation.excluded.items()]
    groups.sort(key=lambda row: -row["scenario_contribution"])
    return pd.DataFrame(ranked + excluded), pd.DataFrame(groups), totals


def _identity(holding: Holding) -> dict[str, Any]:
    return {
        "position": holding.name,
        "series": holding.series,
        "group": holding.group,
        "currency": holding.currency,
    }
