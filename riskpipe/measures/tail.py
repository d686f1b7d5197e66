"""Measures of the upper tail. Losses are positive, so negate returns first."""

import math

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


def stop_loss_premium(losses: Losses, retention: float) -> float:
    """E[(X - retention)+], with no loading."""
    return as_distribution(losses).stop_loss(retention)


def limited_expected_value(losses: Losses, limit: float) -> float:
    """E[min(X, limit)], which is finite even when the mean is not."""
    return as_distribution(losses).limited_mean(limit)


def mean_excess(losses: Losses, threshold: float) -> float:
    """E[X - threshold | X > threshold]; NaN if no loss exceeds the threshold."""
    law = as_distribution(losses)
    chance = law.sf(threshold)
    return law.stop_loss(threshold) / chance if chance > 0 else math.nan


def conditional_tail_expectation(losses: Losses, level: float) -> float:
    """E[X | X > VaR]; NaN if no loss exceeds the VaR.

    It equals the ES for a continuous law. At an atom it can be larger, and it is not coherent.
    """
    law = as_distribution(losses)
    threshold = value_at_risk(law, level)
    return threshold + mean_excess(law, threshold)


def total_time_on_test(losses: Losses, level: float) -> float:
    """E[min(X, VaR)]: the part of the mean that is not excess wealth."""
    law = as_distribution(losses)
    return law.limited_mean(value_at_risk(law, level))
