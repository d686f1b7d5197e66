"""The tails of reflected and composed laws, against the growth of their own far quantiles."""

import itertools

import numpy as np
import pytest

from riskpipe import distributions as d
from riskpipe.distributions.composed.capped import Capped
from riskpipe.measures import DualPower, Exponential
from riskpipe.reinsurance import Layer, QuotaShare, StopLoss

POWERS = [d.StudentT(1.5), d.SkewT(0.8, 2), d.SkewT(2, 0.8), d.NoncentralT(2.5, 1), d.Lomax(3), -d.Lomax(1.2)]
EXPONENTIALS = [d.NIG(2, 1), d.GeneralizedHyperbolic(1, 2, -0.5), d.Gamma(1, 4), -d.Gamma(1, 4)]


def spliced(law):
    middle = law.quantile(0.5)
    return d.Spliced(d.Truncated(law, upper=middle), d.GeneralizedPareto(-0.5, 1, middle), 0.3)


STEPS = {
    "reflected": lambda law: 1 - 2 * law,
    "cut above": lambda law: d.Truncated(law, upper=law.quantile(0.9)),
    "cut below": lambda law: d.Truncated(law, lower=law.quantile(0.1) - 0.01),
    "limited": lambda law: d.limited(law, law.quantile(0.8)),
    "capped": lambda law: Capped(law, law.quantile([0.6, 0.8]) + np.array([0, 0.01]), np.array([0.5, 0.5])),
    "mixed": lambda law: d.Mixture([law, d.Discrete([0], [1])], [0.9, 0.1]),
    "spliced": spliced,
    "ceded": QuotaShare(0.5).ceded,
    "net": StopLoss(1).net,
    "net of a layer": Layer(1, 1).net,
}


def built(law):
    for first, second in itertools.product(STEPS, repeat=2):
        composed = STEPS[second](STEPS[first](law))
        yield f"{first}, {second}", composed
        yield f"{first}, {second}, negated", -composed


@pytest.mark.parametrize("family", POWERS, ids=repr)
def test_the_tail_index_is_the_power_at_which_the_far_tail_falls(family):
    for steps, law in built(family):
        near, far = law.sf([1e8, 1e10])
        expected = np.log(near / far) / np.log(100) if far else np.inf
        assert law.tail_index == pytest.approx(expected, rel=1e-3), steps


@pytest.mark.parametrize("family", EXPONENTIALS, ids=repr)
def test_the_decay_rate_is_the_rate_at_which_the_far_tail_falls(family):
    for steps, law in built(family):
        if np.isfinite(law.quantile(1.0)):
            assert law.decay_rate == np.inf, steps
        else:
            near, far = law.isf([1e-100, 1e-110])
            assert law.decay_rate == pytest.approx(np.log(1e10) / (far - near), rel=0.01), steps


@pytest.mark.parametrize("law", [d.Truncated(d.StudentT(1.5), upper=3), d.limited(d.StudentT(1.5), 3)])
def test_measures_see_the_tail_that_a_cap_leaves(law):
    assert (law.tail_index, (-law).tail_index) == (np.inf, 1.5)
    assert law.variance == d.Truncated(law, upper=2).variance == np.inf
    assert Exponential(0.1)(-law) == np.inf
    assert DualPower(1)(d.limited(d.StudentT(0.9), 3)) == -np.inf
