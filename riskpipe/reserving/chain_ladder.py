"""The chain ladder's pattern, and the errors of Mack (1993) and of Merz and Wüthrich (2008)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.reserving.triangle import Mask, Triangle


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """A triangle's development. Arrays by age have an entry for each step from one age to the next."""

    triangle: Triangle
    used: Mask  # the link ratios behind the averages
    volumes: Floats  # the amounts that they start from
    averages: Floats  # weighted by volume; 1 where there is no ratio
    factors: Floats  # the averages, but where the user selects another
    variances: Floats  # Mack's sigma squared
    to_ultimate: Floats  # from each age, the last included

    @property
    def tail(self) -> float:
        return float(self.to_ultimate[-1])

    @cached_property
    def projected(self) -> Floats:
        """Each origin's amounts from its latest age on, and 0 before."""
        ahead = np.arange(len(self.to_ultimate)) >= self.triangle.last[:, None]
        growth: Floats = np.ones(ahead.shape)
        np.copyto(growth[:, 1:], self.factors, where=ahead[:, :-1])
        return np.where(ahead, growth.cumprod(axis=1) * self.triangle.latest[:, None], 0.0)

    @property
    def _weights(self) -> tuple[Floats, Floats]:
        """What an amount at each age adds to the squared error: by chance, and (squared) by estimation."""
        process = self.variances * self.to_ultimate[1:] ** 2
        return process, process / np.where(self.volumes > 0, self.volumes, np.inf)

    @property
    def origin_errors(self) -> Floats:
        process, estimation = self._weights
        ahead = self.projected[:, :-1]
        return np.sqrt(np.abs(ahead) @ process + ahead**2 @ estimation)

    @property
    def standard_error(self) -> float:
        """Mack's, of the total. The origins share their factors, and so their errors of estimation."""
        process, estimation = self._weights
        ahead = self.projected[:, :-1]
        return math.sqrt(np.abs(ahead).sum(axis=0) @ process + ahead.sum(axis=0) ** 2 @ estimation)

    @property
    def one_year_standard_error(self) -> float:
        """Of the change in the total ultimate when the next year's amounts are known.

        A surprise at one age moves the origins that pass it within the year and, through the factor, those
        yet to get there. With one age a year, this is Merz and Wüthrich's formula.
        """
        process, estimation = self._weights
        ahead = self.projected[:, :-1]
        reach = self.triangle.last[:, None] + self.triangle.ages_per_year
        soon = np.where(np.arange(len(self.factors)) < reach, ahead, 0.0)
        seen = soon.sum(axis=0)
        volumes = self.volumes + seen
        leverage = 1 + (ahead.sum(axis=0) - seen) / np.where(volumes > 0, volumes, np.inf)
        return math.sqrt((process * np.abs(soon).sum(axis=0) + estimation * seen**2) @ leverage**2)


def chain_ladder(
    triangle: Triangle, tail: float = 1.0, excluded: Mask | None = None, selected: Floats | None = None
) -> ChainLadder:
    """`excluded` marks link ratios to leave out. `selected` has a factor, or NaN, for each step."""
    used = ~np.isnan(triangle.ratios)
    if excluded is not None:
        used &= ~excluded
    start = np.where(used, triangle.amounts[:, :-1], 0.0)
    volumes, counts = start.sum(axis=0), used.sum(axis=0)
    ends = np.where(used, triangle.amounts[:, 1:], 0.0).sum(axis=0)
    averages = np.divide(ends, volumes, out=np.ones(len(ends)), where=counts > 0)
    squares = (start * np.where(used, triangle.ratios - averages, 0.0) ** 2).sum(axis=0)
    variances = _with_lone_ratios((squares / np.maximum(counts - 1, 1)).tolist(), counts.tolist())
    factors = averages if selected is None else np.where(np.isnan(selected), averages, selected)
    to_ultimate = np.concatenate([[tail], factors[::-1]]).cumprod()[::-1]
    return ChainLadder(triangle, used, volumes, averages, factors, variances, to_ultimate)


def _with_lone_ratios(variances: list[float], counts: list[int]) -> Floats:
    """One ratio shows no spread, so its age takes Mack's extrapolation from the two before."""
    before: list[float] = []
    for k, count in enumerate(counts):
        if count == 1 and len(before) >= 2:
            a, b = before[-2:]
            variances[k] = min(b * b / a, a, b) if a else 0.0
        elif count == 1:
            measured = (variance for variance, n in zip(variances, counts, strict=True) if n > 1)
            variances[k] = before[-1] if before else next(measured, 0.0)
        if count:
            before.append(variances[k])
    return np.array(variances)
