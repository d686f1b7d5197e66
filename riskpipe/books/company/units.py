"""The unit of each float column of a company book's tables."""

from riskpipe.tables import units

UNITS = units(
    amounts="""
        value_at_risk expected_shortfall previous_value_at_risk previous_expected_shortfall capital
        standard_error own_funds surplus standalone diversification contribution start amount previous
        current change
    """,
    shares="""
        level ratio target_ratio chance_of_ruin share
    """,
    plain="""
        years_to_ruin correlation return_period
    """,
)
