"""Distributions: immutable values with `mean`, `cdf`, `sf`, `quantile`, `stop_loss` and `limited_mean`."""

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Empirical
from riskpipe.distributions.normal import Normal

__all__ = ["Distribution", "Empirical", "Normal"]
