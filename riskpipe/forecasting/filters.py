"""Volatility filters. EWMA is GJR-GARCH with fixed weights, so both share one recursion."""

from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import FitError
from riskpipe.forecasting.garch import accumulate, gjr_weights

# A run of repeated prices takes the volatility to 0, and the next move would be an infinite residual.
FLOOR = 0.2  # of the window's root mean square
# Least squares follows the largest point. Unchecked, one broken peg would set the tail for four years.
LARGEST_RESIDUAL = 10.0
WARM_UP = 50


@dataclass(frozen=True)
class Filter:
    """next variance = omega + (alpha + gamma [return < 0]) return^2 + beta variance, from `initial`."""

    omega: float
    alpha: float
    gamma: float
    beta: float
    initial: float
    floor: float

    def impact(self, returns: Floats) -> Floats:
        return (self.alpha + self.gamma * (returns < 0)) * returns**2

    def variances(self, returns: Floats) -> Floats:
        """The forecast for the day of each return, and one more for the day after."""
        return accumulate(np.append(self.initial, self.omega + self.impact(returns)), self.beta)

    def volatility(self, variances: Floats) -> Floats:
        return np.maximum(np.sqrt(variances), self.floor)


def fit_filter(name: str, window: Floats) -> Filter:
    """Raises FitError if the window has no moves, or if GARCH does not converge."""
    square = float(np.mean(window**2))
    if name == "none":
        return Filter(square or 1.0, 0.0, 0.0, 0.0, square or 1.0, 0.0)
    if not square:
        raise FitError("the window has no moves")
    initial, floor = float(np.mean(window[:WARM_UP] ** 2)), FLOOR * square**0.5
    ewma = Filter(0.0, 0.06, 0.0, 0.94, initial, floor)
    if name == "ewma":
        return ewma
    bound = LARGEST_RESIDUAL * ewma.volatility(ewma.variances(window))[:-1]
    tamed = np.clip(window, -bound, bound)
    unit = float(np.mean(tamed**2))
    omega, alpha, gamma, beta = gjr_weights(tamed / unit**0.5)
    return Filter(omega * unit, alpha, gamma, beta, initial, floor)
