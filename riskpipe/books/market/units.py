"""The unit of each float column of a market book's tables."""

from riskpipe.tables import units

UNITS = units(
    amounts="""
        value_at_risk expected_shortfall previous_value_at_risk previous_expected_shortfall net_value
        gross_value mean standard_deviation minimum maximum return value_at_risk_lower value_at_risk_upper
        expected_shortfall_lower expected_shortfall_upper observed fitted volatility loss profit
        scenario_expected_shortfall standalone diversification_benefit stressed_expected_shortfall value
        contribution scenario_contribution previous market holdings current change amount figure
        worst_position_loss dv01 delta vega assets
    """,
    shares="""
        level share_lost shortfall_share_lost previous_share_lost previous_shortfall_share_lost
        share_lost_lower share_lost_upper shortfall_share_lost_lower shortfall_share_lost_upper
        normal_understatement probability share use zero_rate
    """,
    plain="""
        skewness excess_kurtosis price statistic p_value sse r_squared log_likelihood aic bic
        parameters.value mle_parameters.value corrections.value was expected_breaches fz0 scaling quantity
        accrued spread contracts.volatility duration years
    """,
)
