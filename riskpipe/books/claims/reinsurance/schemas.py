"""The tables about a claims book's reinsurance. Amounts are yearly, and at the book's level."""

from riskpipe.tables import BOOLEAN, FLOAT, INTEGER, TEXT, Schema

TABLES = {
    "reinsurance_programmes": Schema(
        "The annual loss under each choice of cover. `role` is `gross`, `current`, `quote`, `best`, or "
        "`equal_cost` for a plain form at the best treaty's premium. `expected_loss` is net of recoveries. "
        "VaR, ES and capital also count reinstatement premiums, but not the initial `premium`. `margin` is "
        "all expected premiums less the expected recovery, and `cost_of_capital` the margin per unit of "
        "capital saved. The errors are a simulation's standard errors, and 0 where nothing is simulated.",
        {"role": TEXT, "name": TEXT, "terms": TEXT}
        | dict.fromkeys(
            (
                "premium",
                "reinstatement_premium",
                "expected_recovery",
                "margin",
                "expected_loss",
                "value_at_risk",
                "expected_shortfall",
                "capital",
                "cost_of_capital",
                "value_at_risk_error",
                "expected_shortfall_error",
            ),
            FLOAT,
        ),
    ),
    "reinsurance_layers": Schema(
        "Each treaty of the current programme and of the quotes. The chances are for one year: of any "
        "recovery, of a loss that takes the whole limit, and of an excess of loss using up its annual limit. "
        "`premium_given` is false where the principle set the premium.",
        {"role": TEXT, "name": TEXT, "kind": TEXT, "terms": TEXT, "premium_given": BOOLEAN}
        | dict.fromkeys(
            (
                "retention",
                "limit",
                "share",
                "premium",
                "reinstatement_premium",
                "expected_recovery",
                "loss_ratio",
                "rate_on_line",
                "chance_attached",
                "chance_exhausted",
                "chance_annual_limit",
            ),
            FLOAT,
        ),
    ),
    "reinsurance_frontier": Schema(
        "The least net ES that each premium buys. It ends early if more cover would cost more than it saves.",
        {"premium": FLOAT, "expected_shortfall": FLOAT, "terms": TEXT},
    ),
    "reinsurance_optimum": Schema(
        "One row: the treaty on the year's total with the least net ES plus premium. `retention` is its "
        "lowest, null if no cover is best. `principle_implied` says that given premiums set the loading.",
        {
            "budget": FLOAT,
            "budget_spent": BOOLEAN,
            "principle": TEXT,
            "principle_implied": BOOLEAN,
            "terms": TEXT,
            "retention": FLOAT,
            "reason": TEXT,
        },
    ),
    "reinsurance_retention_range": Schema(
        "One row: a bootstrap interval for the best treaty's retention, at the same budget. A refit under "
        "which no cover is best counts as an infinite retention. Backfills leave it out.",
        {"confidence": FLOAT, "lower": FLOAT, "upper": FLOAT, "resamples": INTEGER},
    ),
}
