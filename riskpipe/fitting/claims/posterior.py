"""What the largest claims say of a generalised Pareto tail: its posterior, on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sizes.pareto import GeneralizedPareto
from riskpipe.distributions.sizes.piecewise import through
from riskpipe.errors import FitError
from riskpipe.fitting.claims.observations import Observations, condense

LIGHTEST_SHAPE = -0.3
_FEWEST, _CELLS, _ZOOMS, _KNOTS = 5, 30, 4, 250
_NEGLIGIBLE = 7.0  # of the log density: beyond it lies about 0.1% of the posterior
_EXCESSES = np.expm1(np.concatenate([np.arange(0, 6, 0.025), np.arange(6, 60, 0.4)]))  # in scales


@dataclass(frozen=True)
class ShapePrior:
    """A normal law for the tail's shape, cut off at `LIGHTEST_SHAPE` and at `upper`."""

    mean: float = 0.35
    deviation: float = 0.3
    upper: float = 0.95


@dataclass(frozen=True, eq=False)
class TailPosterior:
    """The `shapes` and `scales` that the tail above `threshold` may have, with their probabilities."""

    threshold: float
    n_exceedances: int
    shapes: Floats
    scales: Floats
    weights: Floats

    @property
    def shape(self) -> float:
        return float(self.weights @ self.shapes)

    @property
    def shape_deviation(self) -> float:
        return float(np.sqrt(self.weights @ (self.shapes - self.shape) ** 2))

    @property
    def best(self) -> GeneralizedPareto:
        """The tail at the posterior means of the shape and of the scale's logarithm."""
        return GeneralizedPareto(
            self.shape, float(np.exp(self.weights @ np.log(self.scales))), self.threshold
        )

    @cached_property
    def predictive(self) -> Distribution:
        """The law of the next claim above the threshold: all the tails, mixed."""
        excesses = self.best.scale * _EXCESSES
        survival = self.weights @ np.exp(-_hazard(self.shapes, self.scales, excesses))
        heaviest = self.shapes.max()
        index, rate = (1 / heaviest, 0.0) if heaviest > 0 else (np.inf, np.inf)
        return through(self.threshold + excesses, survival, float(index), rate)

    def shape_quantile(self, p: float) -> float:
        shapes, places = np.unique(self.shapes, return_inverse=True)
        masses = np.bincount(places, self.weights)
        return float(np.interp(p, np.cumsum(masses) - masses / 2, shapes))

    def draw(self, random: np.random.Generator) -> GeneralizedPareto:
        place = random.choice(self.weights.size, p=self.weights)
        return GeneralizedPareto(float(self.shapes[place]), float(self.scales[place]), self.threshold)


def tail_posterior(claims: Observations, threshold: float, prior: ShapePrior) -> TailPosterior:
    """From the claims above a positive threshold, with a flat prior on the scale's logarithm."""
    above, late = claims.amounts > threshold, claims.thresholds > threshold
    exact, censored, entries = (
        condense(amounts - threshold, counts, _KNOTS)
        for amounts, counts in (
            (claims.amounts[above], claims.n_exact[above]),
            (claims.amounts[above], claims.n_censored[above]),
            (claims.thresholds[late], claims.n_truncated[late]),
        )
    )
    if (n_exact := exact[1].sum()) < _FEWEST or exact[0].size < 3:
        raise FitError(
            f"a tail needs {_FEWEST} uncensored claims of 3 or more sizes above its threshold; above "
            f"{threshold:,.6g} there are {n_exact:.0f}, of {exact[0].size} size(s)"
        )

    def log_density(shapes: Floats, scales: Floats) -> Floats:
        ended, stopped, before = (
            _hazard(shapes, scales, at) @ counts for at, counts in (exact, censored, entries)
        )
        with np.errstate(invalid="ignore"):
            total = before - (1 + shapes) * ended - stopped - n_exact * np.log(scales)
        return np.where(np.isnan(total), -np.inf, total) - ((shapes - prior.mean) / prior.deviation) ** 2 / 2

    # The second axis is ln(scale (1 + shape)), whose error is independent of the shape's.
    centre = np.log(np.median(exact[0]))
    box = np.array([[LIGHTEST_SHAPE, prior.upper], [centre - 5, centre + 8]])
    for _ in range(_ZOOMS):
        steps = (box[:, 1] - box[:, 0]) / _CELLS
        axes = box[:, :1] + steps[:, None] * (np.arange(_CELLS) + 0.5)
        grid = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
        shapes, scales = grid[0], np.exp(grid[1]) / (1 + grid[0])
        density = log_density(shapes, scales)
        kept = density > density.max() - _NEGLIGIBLE
        box = np.column_stack(
            [grid[:, kept].min(axis=1) - 1.5 * steps, grid[:, kept].max(axis=1) + 1.5 * steps]
        )
        box[0] = box[0].clip(LIGHTEST_SHAPE, prior.upper)
    weights = np.exp(density[kept] - density.max())
    n_exceedances = int(n_exact + censored[1].sum())
    return TailPosterior(threshold, n_exceedances, shapes[kept], scales[kept], weights / weights.sum())


def _hazard(shapes: Floats, scales: Floats, excesses: Floats) -> Floats:
    """-ln P(excess is passed), with a row for each tail."""
    shapes = np.where(shapes == 0, 1e-12, shapes)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(np.outer(shapes / scales, excesses), -1)) / shapes[:, None]
