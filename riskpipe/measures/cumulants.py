"""The cumulant generating function, which the exponential and Esscher premiums rest on."""

import numpy as np

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.expectation import quadrature
from riskpipe.distributions.normal import Normal


def cumulant(law: Distribution, rate: float) -> tuple[float, float]:
    """ln E[exp(rate X)] and its derivative, for a positive rate below the law's `decay_rate`."""
    if isinstance(law, Normal):
        return rate * (law.loc + rate * law.variance / 2), law.loc + rate * law.variance
    rule = quadrature(law)
    held = rule.weights != 0
    exponents = rate * (rule.points - law.mean)
    logs = np.where(held, exponents + np.log(np.abs(np.where(held, rule.weights, 1))), -np.inf)
    largest = float(logs.max())
    terms = np.sign(rule.weights) * np.exp(logs - largest)
    total = rule.total(terms)
    if np.isinf(total):
        return np.inf, np.inf
    if exponents.max() < 1:  # a tiny rate would lose its digits to the 1 in exp
        excess = float(np.log1p(rule.expect(np.expm1(exponents))))
    else:
        excess = largest + float(np.log(total))
    return rate * law.mean + excess, rule.total(terms * rule.points) / total
