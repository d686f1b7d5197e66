"""QQ fits of many samples of one size, at little more than the cost of sorting them.

The plotting positions are the same for all, so the direction of the quantile vector is a fixed smooth
function of the shapes. Expanded once in Chebyshev polynomials, it turns each sample's correlation into a
polynomial, which Newton's method maximises.

Products are taken row by row, as stacks of vectors: one large matrix product would round a row differently
in batches of different sizes.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np
from numpy.polynomial import chebyshev

from riskpipe.distributions.arrays import Floats
from riskpipe.fitting.newton import Flags, Rows, minimise
from riskpipe.fitting.qq import plotting_quantiles, split
from riskpipe.fitting.return_families import Family

_RANK = 28


@dataclass(frozen=True)
class Surface:
    """The quantile vectors of one family and sample size, as functions of the shapes."""

    terms: tuple[int, ...]
    basis: Floats  # a few orthonormal rows that span all the directions
    coefficients: Floats  # of the direction, for each row of the basis
    size_coefficients: Floats  # of the vector's mean over its length, and of the logarithm of its length
    starts: Floats
    start_directions: Floats


@dataclass(frozen=True)
class Lines:
    """The best shapes of each sample, and its straight line against their quantiles."""

    points: Floats
    loc: Floats
    scale: Floats
    sse: Floats
    converged: Flags


def fit_lines(ordered: Floats, family: Family, terms: tuple[int, ...]) -> Lines:
    """Fit each row of sorted samples."""
    surface = _surface(family, terms, ordered.shape[1])
    directions, means, lengths = split(ordered)
    projections = directions[:, None] @ surface.basis.T
    misfit = _Polynomials(-(projections @ surface.coefficients)[:, 0], terms)
    starts = surface.starts[(projections @ surface.start_directions)[:, 0].argmax(axis=1)]
    points, converged = minimise(misfit, starts, tolerance=1e-5)
    monomials = reduce(_outer, map(_chebyshev, points.T, terms), np.ones((len(points), 1)))
    correlations = np.minimum(-np.vecdot(misfit.coefficients, monomials), 1)
    relative_means, log_lengths = (monomials[:, None] @ surface.size_coefficients.T)[:, 0].T
    explained = correlations * lengths
    sse = (1 - correlations**2) * lengths**2
    return Lines(points, means - explained * relative_means, explained / np.exp(log_lengths), sse, converged)


@dataclass(frozen=True)
class _Polynomials:
    """A Chebyshev series in the shapes for each row."""

    coefficients: Floats
    terms: tuple[int, ...]

    def values(self, rows: Rows, points: Floats) -> Floats:
        return self._derivatives_below(1, rows, points)[:, 0]

    def derivatives(self, rows: Rows, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        mixed = self._derivatives_below(3, rows, points)
        once = 3 ** np.arange(len(self.terms))[::-1]
        return mixed[:, once], mixed[:, once[:, None] + once]

    def _derivatives_below(self, order: int, rows: Rows, points: Floats) -> Floats:
        """Every mixed derivative that is below `order` in each coordinate, flattened."""
        result = self.coefficients[rows]
        for x, size in zip(points.T, self.terms, strict=True):
            factors = _chebyshev(x, size)[:, None] @ _differentiation(size)[:, : order * size]
            result = result.reshape(rows.size, size, -1).mT @ factors.reshape(rows.size, order, size).mT
        return result.reshape(rows.size, -1)


@lru_cache(maxsize=32)
def _surface(family: Family, terms: tuple[int, ...], n: int) -> Surface:
    axes = [chebyshev.chebpts1(size) for size in terms]
    points = np.array(list(itertools.product(*axes))).reshape(math.prod(terms), len(terms))
    quantiles = np.empty((len(points), n))
    for index, point in enumerate(points):
        if family.mirrors and point[-1] > 0:
            quantiles[index] = -quantiles[index + terms[-1] - 1 - 2 * (index % terms[-1]), ::-1]
        else:
            quantiles[index] = plotting_quantiles(family.at(point), n)
    directions, means, lengths = split(quantiles)
    # Every fifth direction spans the rest, and makes the decomposition cheap.
    basis = np.linalg.svd(directions[:: 5 if len(terms) > 1 else 1], full_matrices=False)[2][:_RANK].copy()
    projections = basis @ directions.T
    transform = reduce(np.kron, [np.linalg.inv(_chebyshev(x, x.size)).T for x in axes], np.ones((1, 1)))
    sizes = np.array([means / lengths, np.log(lengths)])
    return Surface(terms, basis, projections @ transform, sizes @ transform, points, projections)


def _chebyshev(x: Floats, size: int) -> Floats:
    return np.cos(np.arccos(x)[:, None] * np.arange(size))


def _outer(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])


@cache
def _differentiation(size: int) -> Floats:
    """Takes the polynomials' values to their values, first derivatives and second derivatives."""
    once = np.vstack([chebyshev.chebder(np.eye(size)), np.zeros(size)])
    return np.hstack([np.eye(size), once, once @ once])
