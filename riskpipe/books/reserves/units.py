"""The unit of each float column of a reserves book's tables."""

from riskpipe.tables import units

UNITS = units(
    amounts="""
        value_at_risk expected_shortfall previous_value_at_risk previous_expected_shortfall reserve lower
        upper mean standard_error one_year_standard_error latest ultimate previous_reserve case_reserves
        standard_deviation spread median upper_quartile amount paid incurred paid_ultimate incurred_ultimate
        chain_ladder cape_cod bornhuetter_ferguson effect expected actual difference previous_ultimate
        change settled reestimated new_origins remaining gap
    """,
    shares="""
        level share paid_share developed
    """,
    plain="""
        tail loss_ratio calibrated mack to_ultimate exposure ratio p_value average recent_average factor
        sigma value otherwise statistic diagnostics.expected
    """,
)
