"""The tables of a market snapshot. Returns are fractions, and VaR and ES are positive for a loss."""

from riskpipe.tables import BOOLEAN, DATE, FLOAT, INTEGER, TEXT, Schema, floats

_RISK = floats("level", "value_at_risk", "expected_shortfall")
_BOUNDS = floats(
    "value_at_risk_lower", "value_at_risk_upper", "expected_shortfall_lower", "expected_shortfall_upper"
)
_FITS = {
    "series": TEXT,
    "family": TEXT,
    **floats("sse", "r_squared", "log_likelihood", "aic", "bic"),
    "converged": BOOLEAN,
    "best": BOOLEAN,
    "cause": TEXT,
}
_PARAMETERS = {"series": TEXT, "family": TEXT, "parameter": TEXT, "value": FLOAT}
_FORECASTS = {
    "series": TEXT,
    "model": TEXT,
    "horizon": INTEGER,
    **_RISK,
    "volatility": FLOAT,
    "substitute": TEXT,
}

INPUTS = {
    "prices": Schema(
        "The prices as read, up to the as-of date. `currency` is set for Yahoo.",
        {"date": DATE, "series": TEXT, "price": FLOAT, "currency": TEXT},
    ),
    "positions": Schema(
        "The positions as read, up to the as-of date.",
        {"date": DATE, "series": TEXT, **floats("quantity", "value", "weight")}
        | {"currency": TEXT, "group": TEXT, "proxy": TEXT},
    ),
}

# In a portfolio's snapshot these describe one series, `portfolio`: the P&L of today's holdings.
SERIES = {
    "series": Schema(
        "Each series, worst first: its statistics over the window and its headline forecast, or the `cause` "
        "of its failure. `unit` is `fraction`, `price` or a currency.",
        {"series": TEXT, "unit": TEXT, "cause": TEXT, "first_date": DATE, "last_date": DATE}
        | {"n_observations": INTEGER}
        | floats("mean", "standard_deviation", "skewness", "excess_kurtosis", "minimum", "maximum")
        | _RISK
        | {"best_family": TEXT, "normal_understatement": FLOAT, "traffic_light": TEXT},
    ),
    "returns": Schema(
        "The returns in the window.", {"series": TEXT, "date": DATE, "price": FLOAT, "return": FLOAT}
    ),
    "diagnostics": Schema(
        "Jarque-Bera, Ljung-Box and ARCH-LM on the window.",
        {"series": TEXT, "test": TEXT, "statistic": FLOAT, "p_value": FLOAT, "null_hypothesis": TEXT},
    ),
    "fits": Schema("The QQ least-squares fits. `best` has the least `sse`.", _FITS),
    "parameters": Schema("Their parameters.", _PARAMETERS),
    "risk": Schema(
        "Unfiltered VaR and ES of each fit, and of `historical` with its 95% intervals and tail count.",
        {"series": TEXT, "family": TEXT, **_RISK, **_BOUNDS, "tail_count": INTEGER},
    ),
    "quantiles": Schema(
        "The points of each QQ plot, thinned in the middle.",
        {"series": TEXT, "family": TEXT, **floats("probability", "observed", "fitted")},
    ),
    "forecasts": Schema(
        "Tomorrow's forecast by each model. `substitute` stood in for a failed refit.", _FORECASTS
    ),
    "forecast_history": Schema(
        "The headline model's past forecasts, each made on `origin` for `date`, and the loss that followed.",
        {
            "series": TEXT,
            "date": DATE,
            "origin": DATE,
            **floats("loss", "value_at_risk", "expected_shortfall"),
        }
        | {"breach": BOOLEAN, "substitute": TEXT},
    ),
    "backtests": Schema(
        "Each model's backtests. `verdict` is `rejected`, `not_rejected` or `no_power`.",
        {"series": TEXT, "model": TEXT, "test": TEXT, "statistic": FLOAT, "p_value": FLOAT}
        | {"verdict": TEXT, "null_hypothesis": TEXT},
    ),
    "league": Schema(
        "The models ranked by FZ0, with their breaches and Basel traffic lights.",
        {"series": TEXT, "model": TEXT, "headline": BOOLEAN, "description": TEXT, "level": FLOAT}
        | {
            "n_days": INTEGER,
            "n_breaches": INTEGER,
            "expected_breaches": FLOAT,
            "fz0": FLOAT,
            "rank": INTEGER,
        }
        | {"traffic_light": TEXT, "traffic_light_days": INTEGER, "traffic_light_breaches": INTEGER}
        | {"summary": TEXT},
    ),
}

# A backfill leaves these out unless it is asked for them.
EXTRAS = {
    "horizon_forecasts": Schema("The headline model's simulated forecast over `horizon` days.", _FORECASTS),
    "mle_fits": Schema("The maximum-likelihood fits. `best` has the least `aic`.", _FITS),
    "mle_parameters": Schema("Their parameters.", _PARAMETERS),
    "mle_risk": Schema("Their VaR and ES.", {"series": TEXT, "family": TEXT, **_RISK}),
    "risk_intervals": Schema(
        "95% bootstrap intervals for the QQ fits, if `bootstrap` is set.",
        {"series": TEXT, "family": TEXT, "level": FLOAT, **_BOUNDS},
    ),
}

_CONTRIBUTION = floats("value", "contribution", "share", "standalone", "scenario_contribution")

PORTFOLIO = {
    "portfolio": Schema(
        "One row: the totals, the last day's P&L against the VaR made for it, and stressed ES. `scaling` "
        "turns the window's `scenario_expected_shortfall` into the forecast.",
        {"n_positions": INTEGER, "n_excluded": INTEGER}
        | floats("net_value", "gross_value", "profit")
        | {"breach": BOOLEAN}
        | floats("scenario_expected_shortfall", "scaling", "standalone", "diversification_benefit")
        | {"stressed_expected_shortfall": FLOAT, "stressed_from": DATE, "stressed_to": DATE},
    ),
    "contributions": Schema(
        "Each position, in the book's currency, with its part of the forecast ES; or the `cause` of its "
        "exclusion. `standalone` is its ES if held alone, scaled alike.",
        {"position": TEXT, "series": TEXT, "group": TEXT, "currency": TEXT, "quantity": FLOAT, "price": FLOAT}
        | _CONTRIBUTION
        | {"cause": TEXT},
    ),
    "group_contributions": Schema(
        "The same by group.", {"group": TEXT, "n_positions": INTEGER, **_CONTRIBUTION}
    ),
    "changes": Schema(
        "Each measure's change since the previous trading day: `previous + market + holdings = current`.",
        {"measure": TEXT, **floats("previous", "market", "holdings", "current", "change")},
    ),
    "limits": Schema(
        "Each limit's use. `status` is `within`, `near`, `breached` or `unknown`.",
        {"group": TEXT, "measure": TEXT, **floats("level", "amount", "figure", "use"), "status": TEXT},
    ),
    "worst_days": Schema(
        "The worst days in the history for today's holdings.",
        {"date": DATE, "loss": FLOAT, "worst_position": TEXT, "worst_position_loss": FLOAT},
    ),
    "scenarios": Schema("The book's own shocks.", {"scenario": TEXT, "profit": FLOAT}),
}

TABLES = SERIES | EXTRAS | PORTFOLIO
