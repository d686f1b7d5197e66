"""Measures of the upper tail. Losses are positive, so negate returns first."""

from typing import cast

import numpy as np

from riskpipe.distributions.arrays import Floats, Numbers, as_level, as_levels
from riskpipe.distributions.empirical import Losses, as_distribution


def value_at_risk(losses: Losses, level: Numbers) -> Numbers:
    """The least loss that is exceeded with probability at most 1 - level.

    On a sample of n losses it is the one of rank ceil(n * level), with no interpolation.
    """
    return as_distribution(losses).quantile(as_levels(level))


def excess_wealth(losses: Losses, level: Numbers) -> Numbers:
    """E[(X - VaR)+], the expected cost of unlimited cover above the VaR."""
    law = as_distribution(losses)
    return law.stop_loss(value_at_risk(law, level))


def expected_shortfall(losses: Losses, level: Numbers) -> Numbers:
    """The mean of the VaR at all levels above `level` (TVaR), also at atoms; `inf` if there is no mean."""
    return value_at_risk_and_shortfall(losses, level)[1]


def value_at_risk_and_shortfall(losses: Losses, level: Numbers) -> tuple[Numbers, Numbers]:
    """The VaR and the ES, for the cost of the ES alone."""
    law, level = as_distribution(losses), as_levels(level)
    threshold = law.quantile(level)
    return threshold, shortfall_from(threshold, law.stop_loss(threshold), level)


def shortfall_from(threshold: Numbers, stop_loss: Numbers, level: Numbers | float) -> Numbers:
    """The definition of ES, from the VaR and the stop-loss there. It is for those who have no law to ask."""
    return threshold + stop_loss / (1 - level)


def tail_weights(losses: Floats, level: float) -> Floats:
    """The weights whose product with a sample is its ES. Losses equal to the VaR share what is left.

    Their product with each part of the losses is that part's Euler contribution. These add up to the ES.
    """
    threshold = value_at_risk(losses, as_level(level))
    weights: Floats = (losses > threshold) / (losses.size * (1 - level))
    tied = losses == threshold
    weights[tied] = max(1 - weights.sum(), 0) / tied.sum()
    return weights


def stop_loss_premium(losses: Losses, retention: Numbers) -> Numbers:
    """E[(X - retention)+], with no loading."""
    return as_distribution(losses).stop_loss(retention)


def limited_expected_value(losses: Losses, limit: Numbers) -> Numbers:
    """E[min(X, limit)], which is finite even when the mean is not."""
    return as_distribution(losses).limited_mean(limit)


def mean_excess(losses: Losses, threshold: Numbers) -> Numbers:
    """E[X - threshold | X > threshold]; NaN if no loss exceeds the threshold."""
    law = as_distribution(losses)
    chance = law.sf(threshold)
    excess = law.stop_loss(threshold) / np.where(chance > 0, chance, np.nan)
    return cast(Numbers, excess if excess.ndim else excess.item())


def conditional_tail_expectation(losses: Losses, level: Numbers) -> Numbers:
    """E[X | X > VaR]; NaN if no loss exceeds the VaR.

    It equals the ES for a continuous law. At an atom it can be larger, and it is not coherent.
    """
    law = as_distribution(losses)
    threshold = value_at_risk(law, level)
    return threshold + mean_excess(law, threshold)


def total_time_on_test(losses: Losses, level: Numbers) -> Numbers:
    """E[min(X, VaR)]: the part of the mean that is not excess wealth."""
    law = as_distribution(losses)
    return law.limited_mean(value_at_risk(law, level))
