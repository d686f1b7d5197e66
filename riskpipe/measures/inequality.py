"""How unevenly the cost falls on the claims.

Every measure here needs losses of 0 or more that are not all 0, and is NaN when the mean is infinite.
"""

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats, as_number, check_positive, check_range
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Losses, as_distribution
from riskpipe.distributions.expectation import quadrature
from riskpipe.errors import InputError
from riskpipe.measures.distortions import DualPower
from riskpipe.measures.principles import check_not_negative


def _checked(losses: Losses) -> tuple[Distribution, float]:
    """The law and its mean, which is NaN in place of infinity."""
    law = as_distribution(losses)
    check_not_negative(law, "a measure of inequality")
    if law.mean == 0:
        raise InputError("the losses are all 0, so there is no total to take shares of")
    return law, law.mean if np.isfinite(law.mean) else np.nan


def lorenz(losses: Losses, level: float) -> float:
    """The share of the total cost that falls on the smallest `level` of the losses, from 0 to 1.

    NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    level : float
        One share of the number of losses, from 0 to 1.
    """
    level = _share(level)
    law, mean = _checked(losses)
    if level == 1:
        return mean / mean
    threshold = law.quantile(level)
    return max(law.limited_mean(threshold) - (1 - level) * threshold, 0.0) / mean


def lorenz_gap(losses: Losses, level: float) -> float:
    """mean * (level - Lorenz): what the smallest losses lack of an equal share, and the largest have over.

    In the unit of the losses; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    level : float
        One share of the number of losses, from 0 to 1.
    """
    law, mean = _checked(losses)
    return mean * (_share(level) - lorenz(law, level))


def normalised_excess_wealth(losses: Losses, level: float) -> float:
    """The excess wealth as a share of the mean. For an exponential law it is 1 - level, from 0 to 1.

    NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    level : float
        The one level of the VaR, from 0 to 1.
    """
    level = _share(level)
    law, mean = _checked(losses)
    return law.stop_loss(law.quantile(level)) / mean


def gini(losses: Losses) -> float:
    """E|X - X'| / (2 mean), with X' an independent copy. On a sample it is at most (n - 1) / n.

    0 for equal losses; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    return max(DualPower(2)(law) / mean - 1, 0.0)


def pietra(losses: Losses) -> float:
    """E|X - mean| / (2 mean): the widest gap between the Lorenz curve and equality.

    From 0 to 1; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    return law.stop_loss(mean) / mean


def pietra_level(losses: Losses) -> float:
    """P(X <= mean): the level at which the Lorenz gap is widest; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    return law.cdf(mean)


def squared_variation(losses: Losses) -> float:
    """variance / mean^2; `inf` if the variance is infinite, and NaN if the mean is too.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    return law.variance / mean**2


def theil(losses: Losses) -> float:
    """E[(X / mean) ln(X / mean)], to which a loss of 0 adds nothing; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    rule = quadrature(law)
    return rule.expect(rule.points / mean * _logs(rule.points / mean))


def mean_log_deviation(losses: Losses) -> float:
    """E[ln(mean / X)]; `inf` if a loss can be 0, and NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    """
    law, mean = _checked(losses)
    if law.pmf(0.0) > 0:
        return mean * np.inf
    rule = quadrature(law)
    return -rule.expect(_logs(rule.points / mean))


def atkinson(losses: Losses, aversion: float) -> float:
    """1 - E[(X / mean)^(1 - aversion)]^(1 / (1 - aversion)), or its limit at an aversion of 1.

    From 0 to 1; NaN if the mean is infinite.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses of 0 or more, not all 0.
    aversion : float
        Positive. From 1 on, any chance of a loss of 0 makes the index 1.
    """
    check_positive(aversion=aversion)
    law, mean = _checked(losses)
    if aversion == 1:
        return float(-np.expm1(-mean_log_deviation(law)))
    power = 1 - aversion
    if np.isnan(mean) or (power < 0 and _order_at_zero(law) <= -power):
        return mean / mean
    rule = quadrature(law)
    held = rule.weights != 0
    log_moment = special.logsumexp(power * _logs(rule.points[held] / mean), b=rule.weights[held])
    return float(-np.expm1(log_moment / power))


def _share(level: float) -> float:
    check_range("level", share := as_number(level, "level"), 0, 1)
    return share


def _logs(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, np.finfo(np.float64).smallest_subnormal))


def _order_at_zero(law: Distribution) -> float:
    """The k with P(X <= x) going as x^k near 0, from which E[X^-k] is infinite."""
    near, nearer = law.quantile([1e-20, 1e-30])
    if nearer == 0:
        return 0.0
    return round(10 / float(np.log10(near / nearer)), 6) if near > nearer else np.inf
