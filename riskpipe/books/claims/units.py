"""The unit of each float column of a claims book's tables."""

from riskpipe.tables import units

UNITS = units(
    amounts="""
        value_at_risk expected_shortfall previous_value_at_risk previous_expected_shortfall expected_loss
        best_estimate_value_at_risk best_estimate_expected_loss best_estimate_expected_shortfall threshold
        average_claim largest_claim expected_claim tail_threshold standard_deviation capital
        value_at_risk_at_double_max_loss least_value_at_risk most_value_at_risk least_premium most_premium
        burning_cost expected_event_loss amount paid as_if on_level value_at_risk_90 actual median
        other_median observed fitted mean_excess loss lower upper retention expected_ceded premium
        error_expected_shortfall average largest reinstatement_premium expected_recovery margin
        value_at_risk_error expected_shortfall_error limit budget development.growth late developed
    """,
    shares="""
        level top_tenth_share growth confidence uncertainty_margin over_burning_cost trend_credibility
        change fraction chance_higher share lorenz excess_wealth probability ceded_share loading
        chance_of_loss return_on_capital cost_of_capital loss_ratio rate_on_line chance_attached
        chance_exhausted chance_annual_limit share_reported
    """,
    plain="""
        n_years gini xi xi_lower xi_upper trend_p_value dispersion dispersion_p_value expected_claims
        claims_deviation return_period grid_error limit_elasticity expected_occurrences expected_events
        previous current exposure price_factor log_likelihood aic bic sse tail_gap value hill
        loss_intervals.lower loss_intervals.upper claims_above observed_claims modelled_loss developed_claims
        before after
    """,
)
