"""Distributions: immutable values with `mean`, `cdf`, `sf`, `quantile`, `stop_loss` and `limited_mean`."""

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.mixture import Mixture
from riskpipe.distributions.composed.spliced import Spliced
from riskpipe.distributions.composed.transformed import limited
from riskpipe.distributions.composed.truncated import Truncated
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.empirical import Empirical
from riskpipe.distributions.returns.hyperbolic import GeneralizedHyperbolic
from riskpipe.distributions.returns.nig import NIG
from riskpipe.distributions.returns.noncentral_t import NoncentralT
from riskpipe.distributions.returns.normal import Normal
from riskpipe.distributions.returns.skew_t import SkewT
from riskpipe.distributions.returns.stable import Stable
from riskpipe.distributions.returns.student_t import StudentT
from riskpipe.distributions.sizes.beta import GB2, Beta
from riskpipe.distributions.sizes.gamma import Gamma
from riskpipe.distributions.sizes.inverse_gaussian import InverseGaussian
from riskpipe.distributions.sizes.lognormal import Lognormal
from riskpipe.distributions.sizes.pareto import GeneralizedPareto, Lomax
from riskpipe.distributions.sizes.weibull import Weibull
from riskpipe.distributions.sums.compound import Compound
from riskpipe.distributions.sums.counts import Binomial, NegativeBinomial, Poisson

__all__ = [
    "GB2",
    "NIG",
    "Beta",
    "Binomial",
    "Compound",
    "Discrete",
    "Distribution",
    "Empirical",
    "Gamma",
    "GeneralizedHyperbolic",
    "GeneralizedPareto",
    "InverseGaussian",
    "Lognormal",
    "Lomax",
    "Mixture",
    "NegativeBinomial",
    "NoncentralT",
    "Normal",
    "Poisson",
    "SkewT",
    "Spliced",
    "Stable",
    "StudentT",
    "Truncated",
    "Weibull",
    "limited",
]
