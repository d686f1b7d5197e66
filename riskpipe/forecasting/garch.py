"""The weights of GJR-GARCH(1, 1, 1) by Gaussian quasi-likelihood, with exact derivatives.

The likelihood, its first variance and the constraints are those of the library arch. The variance is linear
in all weights but beta, so each derivative follows the variance's own recursion.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from riskpipe.distributions.arrays import Floats, Ranks
from riskpipe.errors import FitError
from riskpipe.fitting.returns.newton import minimise

_LEAST_OMEGA, _GREATEST_OMEGA = 1e-8, 2.0
_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94
# As (alpha, alpha + gamma, beta). The likelihood often has one peak of long memory and one of short.
_STARTS = np.array([(0.05, 0.15, 0.85), (0.1, 0.2, 0.3)])


def accumulate(terms: Floats, decay: float, *, backwards: bool = False) -> Floats:
    """y[t] = terms[t] + decay y[t - 1] along the last axis, as the solution of a banded system."""
    band = np.full((terms.shape[-1], 2), -decay).T
    return np.asarray(dtbtrs(band, terms.T, uplo="L", trans="T" if backwards else "N", diag="U")[0].T)


def gjr_weights(returns: Floats) -> tuple[float, float, float, float]:
    """Omega, alpha, gamma and beta, for returns whose mean square is 1."""
    squares, falls = returns**2, returns < 0
    early = squares[:_BACKCAST_DAYS]
    backcast = float(np.average(early, weights=_BACKCAST_DECAY ** np.arange(early.size)))
    news = np.array([np.ones_like(squares), squares * ~falls, squares * falls])
    surprise = _Surprise(squares, np.column_stack([(1, backcast / 2, backcast / 2), news[:, :-1]]), backcast)
    points, converged = minimise(surprise, np.array([_point(*start) for start in _STARTS]), 1e-4)
    values = surprise.values(np.arange(len(points)), points)
    if not converged.any():
        raise FitError("GARCH did not converge")
    omega, rise, fall, beta = _weights(points[np.argmin(np.where(converged, values, np.inf))])
    return omega, rise, fall - rise, beta


@dataclass(frozen=True)
class _Surprise:
    """Minus twice the mean log-likelihood. `news` has what omega, a rise's and a fall's weight multiply."""

    squares: Floats
    news: Floats
    backcast: float

    def values(self, rows: Ranks, points: Floats) -> Floats:
        variances = np.array([self._variances(_weights(point)) for point in points])
        return np.asarray((np.log(variances) + self.squares / variances).sum(axis=1) / self.squares.size)

    def derivatives(self, rows: Ranks, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        gradients, hessians = zip(*map(self._at, points), strict=True)
        return np.array(gradients) / self.squares.size, np.array(hessians) / self.squares.size

    def _variances(self, weights: tuple[float, float, float, float]) -> Floats:
        terms = np.dot(weights[:3], self.news)
        terms[0] += weights[3] * self.backcast
        return accumulate(terms, weights[3])

    def _at(self, point: Floats) -> tuple[Floats, Floats]:
        weights = _weights(point)
        variances, beta = self._variances(weights), weights[3]
        yesterday = np.concatenate([[self.backcast], variances[:-1]])
        slopes = accumulate(np.concatenate([self.news, yesterday[None]]), beta)
        ratios = self.squares / variances
        pulls = (1 - ratios) / variances
        gradient, hessian = slopes @ pulls, (slopes * ((2 * ratios - 1) / variances**2)) @ slopes.T
        with_beta = slopes[:, :-1] @ accumulate(pulls, beta, backwards=True)[1:]
        hessian[3] += with_beta
        hessian[:, 3] += with_beta
        return _in_box(point, gradient, hessian)


def _weights(point: Floats) -> tuple[float, float, float, float]:
    """A point of the box shares out a persistence of 1: to rises, to falls, and of what is left to beta."""
    w, x, y, z = ((1 + coordinate) / 2 for coordinate in point.tolist())
    return _LEAST_OMEGA + _GREATEST_OMEGA * w, x, (2 - x) * y, (1 - x / 2) * (1 - y) * z


def _point(rise: float, fall: float, beta: float) -> Floats:
    """The point with these weights and a long-run variance of 1."""
    left = 1 - (rise + fall) / 2
    shares = (left - beta) / _GREATEST_OMEGA, rise, fall / (2 - rise), beta / left
    return np.array([2 * share - 1 for share in shares])


def _in_box(point: Floats, gradient: Floats, hessian: Floats) -> tuple[Floats, Floats]:
    """The chain rule through `_weights`."""
    _, x, y, z = ((1 + coordinate) / 2 for coordinate in point.tolist())
    by_fall, by_beta, left = float(gradient[2]), float(gradient[3]), 1 - x / 2
    beta_row = [0, (y - 1) * z / 2, -left * z, left * (1 - y)]
    jacobian = np.array([[_GREATEST_OMEGA, 0, 0, 0], [0, 1, 0, 0], [0, -y, 2 - x, 0], beta_row])
    twist = np.zeros((4, 4))
    twist[1, 2], twist[1, 3] = by_beta * z / 2 - by_fall, by_beta * (y - 1) / 2
    twist[2, 3] = -by_beta * left
    return gradient @ jacobian / 2, (jacobian.T @ hessian @ jacobian + twist + twist.T) / 4
