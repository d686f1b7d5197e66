"""Distributions: immutable values with `mean`, `cdf`, `sf`, `quantile`, `stop_loss` and `limited_mean`."""

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.beta import GB2, Beta
from riskpipe.distributions.compound import Compound
from riskpipe.distributions.counts import Binomial, NegativeBinomial, Poisson
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.empirical import Empirical
from riskpipe.distributions.gamma import Gamma
from riskpipe.distributions.hyperbolic import GeneralizedHyperbolic
from riskpipe.distributions.inverse_gaussian import InverseGaussian
from riskpipe.distributions.lognormal import Lognormal
from riskpipe.distributions.mixture import Mixture
from riskpipe.distributions.nig import NIG
from riskpipe.distributions.noncentral_t import NoncentralT
from riskpipe.distributions.normal import Normal
from riskpipe.distributions.pareto import GeneralizedPareto, Lomax
from riskpipe.distributions.skew_t import SkewT
from riskpipe.distributions.spliced import Spliced
from riskpipe.distributions.stable import Stable
from riskpipe.distributions.student_t import StudentT
from riskpipe.distributions.transformed import limited
from riskpipe.distributions.truncated import Truncated
from riskpipe.distributions.weibull import Weibull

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
