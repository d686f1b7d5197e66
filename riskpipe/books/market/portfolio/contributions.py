"""Splits a portfolio's expected shortfall between its positions and groups."""

import numpy as np
import pandas as pd

from riskpipe.books.market.portfolio.holdings import Holding
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.distributions.arrays import ROUNDING, Floats
from riskpipe.forecasting.filters import LARGEST_RESIDUAL, fit_filter
from riskpipe.instruments.portfolio import Portfolio
from riskpipe.measures.tail import expected_shortfall, tail_weights
from riskpipe.tables import Row, Rows

UNGROUPED = "(no group)"
LARGEST, HEDGES = 15, 3  # what the page lists of a long table
_SUMMED = ["value", "contribution", "share", "standalone", "scenario_contribution"]


def contributions(
    valuation: Valuation, measured: pd.DataFrame, level: float, forecast: float
) -> tuple[dict[str, Rows], Row]:
    """The tables by position, group and class of factor, and their columns of the table `portfolio`.

    The past moves of each factor are rescaled to its volatility today. A position's part is then its mean
    loss on the tail days, and the parts are scaled alike to add up to the forecast. `measured` has the
    positions' sensitivities.
    """
    portfolio, most = valuation.portfolio, valuation.greatest_losses
    past = valuation.moves[-valuation.pricer.book.window :]
    unfiltered = _mean_losses(portfolio, past, tail_weights(-portfolio.total(past), level))
    moves = np.empty_like(past)
    for column, is_relative in enumerate(valuation.pricer.relative(portfolio.factors)):
        moves[:, column] = _as_of_today(past[:, column], not is_relative)
    weights = tail_weights(-portfolio.total(moves), level)
    parts = _mean_losses(portfolio, moves, weights)
    scaling = forecast / parts.sum() if min(forecast, parts.sum()) > 0 else np.nan
    shares = _within(most, scaling * parts)
    by_rank = tail_weights(np.arange(float(len(moves))), level)[::-1]
    each_alone = np.dot(by_rank[by_rank > 0], -portfolio.worst(moves, int(np.count_nonzero(by_rank))))

    def alone(places: list[int]) -> float:
        members = np.isin(np.arange(parts.size), places)
        shortfall = expected_shortfall(-portfolio.only(members).total(moves), level)
        return float(np.minimum(scaling * shortfall, most[members].sum()))

    positions = pd.DataFrame(
        _identity(exposure.holding) | {"quantity": exposure.quantity, "price": exposure.price}
        for exposure in valuation.exposures
    ).assign(
        value=valuation.values,
        scenario_contribution=unfiltered,
        contribution=shares,
        share=shares / (forecast or np.nan),
        standalone=np.minimum(scaling * each_alone, most),
        **measured,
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
    tables: dict[str, Rows] = {
        "contributions": listed,
        "group_contributions": by_group,
        "contribution_sums": pd.DataFrame(sums),
    }
    if np.isfinite(scaling) and valuation.has_contracts:
        tables["factor_classes"] = _by_class(valuation, moves, weights, level, forecast)
    return tables, totals


def _mean_losses(portfolio: Portfolio, moves: Floats, weights: Floats) -> Floats:
    return weights[weights > 0] @ -portfolio.profits(moves[weights > 0])


def _within(most: Floats, parts: Floats) -> Floats:
    """No part is more than its position can lose. The others take up what scaling put beyond that."""
    while (excess := np.sum(parts - most, where=parts > most)) > ROUNDING * abs(parts).sum():
        open_parts = np.where((parts > 0) & (parts < most), parts, 0)
        if not open_parts.any():
            break
        parts = np.minimum(parts, most) + excess * open_parts / open_parts.sum()
    return parts


def _by_class(
    valuation: Valuation, moves: Floats, weights: Floats, level: float, forecast: float
) -> list[Row]:
    """A class's part is the mean loss on the tail days when only its factors move."""
    portfolio, rates = valuation.portfolio, valuation.pricer.book.fx.values()
    kinds = np.array(
        ["currency" if f.kind == "price" and f.name in rates else f.kind for f in portfolio.factors]
    )
    scaling, most = forecast / (weights @ -portfolio.total(moves)), valuation.greatest_losses.sum()
    rows: list[Row] = []
    for kind in np.unique(kinds).tolist():
        losses = -portfolio.total(moves * (kinds == kind))
        standalone = min(scaling * expected_shortfall(losses, level), most)
        rows.append({"factors": kind, "standalone": standalone, "contribution": scaling * weights @ losses})
    rows.sort(key=lambda row: -row["contribution"])
    if len(rows) > 1:
        rows.append(
            {"factors": "interaction", "contribution": forecast - sum(r["contribution"] for r in rows)}
        )
    return [row | {"share": row["contribution"] / forecast} for row in rows]


def _as_of_today(moves: Floats, differences: bool) -> Floats:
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
        key: getattr(holding, key) for key in ("series", "type", "group", "currency")
    }
