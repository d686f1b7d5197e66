"""Years of claims and their losses to layers, jointly, at a cost that does not grow with the claim count.

A year's largest claims, about 16, are drawn one by one. Given their number, the rest are many and bounded, so
their sums are drawn as jointly normal with the right means and covariances. The largest claim is stratified,
with many more years in its far tail, and each year carries a weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats, Seed
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sums.counts import Count
from riskpipe.reinsurance.treaties import Layer

BATCHES = 20
_LARGE_CLAIMS = 16
# Large claims come from a table over the logarithm of their rarity. Its last cell is all that is rarer.
_CELLS, _DEPTH = 2**15, 20.0


@dataclass(frozen=True, eq=False)
class Years:
    """Independent batches of years, a row each. Every batch has the same `weights`, which add up to 1."""

    gross: Floats
    layers: tuple[Floats, ...]
    weights: Floats


def simulate(count: Count, severity: Distribution, layers: Sequence[Layer], years: int, seed: Seed) -> Years:
    """The same seed gives the same gross years, whatever the layers."""
    large_share = min(_LARGE_CLAIMS / count.mean, 1.0) if count.mean else 1.0
    table = _columns(_large_claims(severity, large_share), layers)
    small_mean, small_root = _small_claims(severity, large_share, layers)
    size = -(-years // BATCHES)
    strata = np.linspace(0, 1, size + 1) ** 3
    weights = np.diff(strata)
    any_claim = count.sf(0.0)
    totals = np.zeros((len(table), BATCHES, size + 1))  # the last year stands for all that have no claim
    for batch, random in enumerate(np.random.default_rng(seed).spawn(BATCHES)):
        claims = count.sample(size, random).astype(np.int64)
        empty = claims == 0  # drawn again, given at least one claim
        claims[empty] = count.isf(any_claim * (1 - random.random(int(empty.sum()))))
        large = random.binomial(claims, large_share)
        # A claim's rarity is uniform. Draw the least of the year's, and the others uniformly above it.
        stratified = strata[:-1] + weights * random.random(size)
        rarest = -np.expm1(special.log1p(-stratified) / np.maximum(large, 1))
        year = np.repeat(np.arange(size), np.maximum(large - 1, 0))
        others = 1 - (1 - rarest[year]) * random.random(year.size)
        first, rest = _cell(rarest), _cell(others)
        small = claims - large
        noise = small_root @ random.standard_normal((len(table), size))
        for row, amounts in enumerate(table):
            drawn = np.where(large > 0, amounts[first], 0.0) + np.bincount(year, amounts[rest], size)
            totals[row, batch, :size] = drawn + small * small_mean[row] + np.sqrt(small) * noise[row]
    totals = np.maximum(totals, 0)
    return Years(totals[0], tuple(totals[1:]), np.append(any_claim * weights, 1 - any_claim))


def _cell(chance: Floats) -> np.ndarray:
    return np.minimum(-np.log(np.maximum(chance, 1e-300)) * (_CELLS / _DEPTH), _CELLS).astype(np.intp)


def _columns(claims: Floats, layers: Sequence[Layer]) -> Floats:
    return np.array([claims, *(layer(claims) for layer in layers)])


def _large_claims(severity: Distribution, share: float) -> Floats:
    rest = share * float(np.exp(-_DEPTH))
    edge = severity.isf(rest)
    middles = severity.isf(share * np.exp(-(np.arange(_CELLS) + 0.5) * _DEPTH / _CELLS))
    return np.append(middles, edge + severity.stop_loss(edge) / rest)


def _small_claims(
    severity: Distribution, large_share: float, layers: Sequence[Layer]
) -> tuple[Floats, Floats]:
    """The means of a small claim and its losses to the layers, and a triangular root of their covariance."""
    size = len(layers) + 1
    if large_share == 1:
        return np.zeros(size), np.zeros((size, size))
    edges = np.geomspace(large_share, 1, _CELLS + 1)
    weights = np.diff(edges) / (1 - large_share)
    amounts = _columns(severity.isf((edges[:-1] + edges[1:]) / 2), layers)
    mean = amounts @ weights
    # QR, since the covariance is singular when no small claim reaches a layer.
    root = np.linalg.qr(((amounts - mean[:, None]) * np.sqrt(weights)).T, mode="r")
    return mean, np.asarray(root, dtype=np.float64).T
