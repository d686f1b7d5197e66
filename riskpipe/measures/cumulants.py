"""The cumulant generating function, which the exponential and Esscher premiums rest on."""

import numpy as np
from scipy import special

from riskpipe.distributions.base import Affine, Distribution
from riskpipe.distributions.composed.mixture import Mixture
from riskpipe.distributions.expectation import quadrature
from riskpipe.distributions.returns.normal import Normal
from riskpipe.distributions.sums.compound import Compound

_LARGEST_EXPONENT = 690.0


def cumulant(law: Distribution, rate: float) -> tuple[float, float]:
    """ln E[exp(rate X)] and its derivative, for a positive rate below the law's `decay_rate`.

    The tilt moves the weight far into the tail, so a law made from others is taken apart, not integrated.
    """
    if isinstance(law, Normal):
        return rate * (law.loc + rate * law.variance / 2), law.loc + rate * law.variance
    if isinstance(law, Affine) and law.factor > 0:
        value, slope = cumulant(law.law, rate * law.factor)
        return value + rate * law.shift, law.factor * slope + law.shift
    if isinstance(law, Mixture):
        values, slopes = np.transpose([cumulant(part, rate) for part in law.components])
        logs = values + np.log(law.weights)
        return float(special.logsumexp(logs)), float(special.softmax(logs) @ slopes)
    if isinstance(law, Compound):
        return _compound(law, rate) if law.count.mean else (0.0, 0.0)
    return _integrated(law, rate)


def _compound(law: Compound, rate: float) -> tuple[float, float]:
    value, slope = cumulant(law.severity, rate)
    if value > _LARGEST_EXPONENT:
        return np.inf, np.inf
    # A tiny imaginary step gives the count's derivative, with no cancellation.
    step = 1e-30
    total = complex(law.count.factorial_cumulant(complex(np.expm1(value), step * np.exp(value))))
    return total.real, slope * total.imag / step


def _integrated(law: Distribution, rate: float) -> tuple[float, float]:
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
