"""Measures of the upper tail. Losses are positive, so negate returns first."""

from riskpipe.distributions.arrays import check_level
from riskpipe.distributions.empirical import Losses, as_distribution


def value_at_risk(losses: Losses, level: float) -> float:
    """The least loss that is exceeded with probability at most 1 - level.

    On a sample of n losses it is the one of rank ceil(n * level), with no interpolation.
    """
    check_level(level)
    return as_distribution(losses).quantile(level)


def excess_wealth(losses: Losses, level: float) -> float:
    """E[(X - VaR)+], the expected cost of unlimited cover above the VaR."""
    law = as_distribution(losses)
    return law.stop_loss(value_at_risk(law, level))


def expected_shortfall(losses: Losses, level: float) -> float:
    """The mean of the VaR at all levels above `level` (TVaR), also at atoms; `inf` if there is no mean."""
    law = as_distribution(losses)
    threshold = value_at_risk(law, level)
    return threshold + law.stop_loss(threshold) / (1 - level)
