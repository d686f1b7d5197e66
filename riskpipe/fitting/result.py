"""What a fit returns."""

import math
from dataclasses import dataclass
from typing import Literal

from riskpipe.distributions.base import Distribution

Method = Literal["qq", "mle"]


@dataclass(frozen=True)
class Fit:
    """A fitted distribution, and how well it fits.

    `sse` is the sum of squared gaps in the QQ plot, whichever the method. AIC and BIC compare
    maximum-likelihood fits of one sample.
    """

    distribution: Distribution
    family: str
    method: Method
    sse: float
    log_likelihood: float
    n_parameters: int
    n_observations: int
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.n_observations) * self.n_parameters - 2 * self.log_likelihood
