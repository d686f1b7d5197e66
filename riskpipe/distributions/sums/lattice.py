"""A compound sum over one range of amounts, by tilted FFT on an evenly spaced grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import fft, special

from riskpipe.distributions.arrays import ROUNDING, Floats, totals_before, totals_from
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.sums.counts import Count

# What wraps around the grid is damped by exp(-TILT). Undoing the tilt magnifies rounding errors towards the
# grid's end, so the last third is computed but not used.
_TILT, _PADDING = 16.0, 1.5
_SIZES = (2**10, 2**12, 2**14, 2**16, 2**18)
_PROBES = special.expit(np.linspace(-13.7, 4.6, 130))
_MOST_MULTIPLES = 2**19


@dataclass(frozen=True)
class Atoms:
    """The sums that have a probability of their own. All are multiples of `unit`."""

    unit: float
    amounts: Floats
    masses: Floats

    def above(self, x: Floats) -> Floats:
        """The probability of the atoms above x."""
        return totals_from(self.masses)[np.searchsorted(self.amounts, x * (1 + ROUNDING), side="right")]


def compound_atoms(count: Count, severity: Distribution) -> Atoms:
    """The years in which every claim is 0 or lies on an atom.

    If the severity's atoms share no unit, only its largest is followed: that is a cap or a layer's limit.
    The others are spread over a step of the grid, like any other amount.
    """
    positive, nothing = severity.atoms[severity.atoms > 0], -severity.sf(0.0)
    for amounts in (positive, positive[-1:]) if positive.size else ():
        masses, top = severity.pmf(amounts), float(amounts[-1])
        most = max(count.thinned(min(masses.sum(), 1)).isf(1e-16), 1)
        if parts := _common_parts(amounts / top, int(_MOST_MULTIPLES / most)):
            size = fft.next_fast_len(int(parts * most) + 1, real=True)
            claim = np.bincount(np.rint(amounts / top * parts).astype(np.intp), masses, size)
            sums = fft.irfft(np.exp(count.factorial_cumulant(fft.rfft(claim) + nothing)), size)
            sums[0] = np.exp(count.factorial_cumulant(nothing))
            kept = np.flatnonzero(sums > 1e-15 * most * sums.max())
            if sums[1:].sum() > 1e-15:
                return Atoms(top / parts, top * kept / parts, sums[kept])
    return Atoms(0.0, np.zeros(1), np.exp(count.factorial_cumulant([nothing])))


def _common_parts(shares: Floats, most: int) -> int:
    """The least n, up to `most`, for which all shares are multiples of 1/n; or 0."""
    parts = 1
    while parts <= most:
        misfits = shares[np.abs(shares * parts - np.rint(shares * parts)) > 1e-14 * parts]
        if not misfits.size:
            return parts
        finer = math.lcm(parts, Fraction(misfits[0]).limit_denominator(most).denominator)
        if finer == parts:
            break
        parts = finer
    return 0


@dataclass(frozen=True)
class Lattice:
    """The survival function as a line through points, upright at atoms, and the limited mean at the nodes.

    `coarser` is the same on a grid with a quarter of the nodes.
    """

    amounts: Floats
    survival: Floats
    nodes: Floats
    limited_means: Floats
    coarser: "Lattice | None" = None

    def sf(self, x: Floats) -> Floats:
        return np.interp(x, self.amounts, self.survival)

    def limited_mean(self, d: Floats) -> Floats:
        return np.minimum(np.interp(d, self.nodes, self.limited_means), d)

    def isf(self, q: Floats) -> Floats:
        after = np.clip(np.searchsorted(-self.survival, -q), 1, self.survival.size - 1)
        drop = np.maximum(self.survival[after - 1] - self.survival[after], 1e-300)
        share = np.clip((self.survival[after - 1] - q) / drop, 0, 1)
        return self.amounts[after - 1] + share * (self.amounts[after] - self.amounts[after - 1])

    def error(self, chances: Floats) -> float:
        """The estimated worst relative error in VaR or ES, at the amounts exceeded with these chances."""
        if self.coarser is None:
            return np.inf
        amounts = np.maximum(self.isf(chances), self.nodes[1])
        value_at_risk = np.abs(self.coarser.isf(chances) - self.isf(chances))
        gaps = np.abs(self.coarser.limited_mean(amounts) - self.limited_mean(amounts))
        shortfall = gaps / np.maximum(chances, 1e-6)
        # The error falls at least in step with the grid, so at most a third of the last change is left.
        return float(np.max(np.maximum(value_at_risk, shortfall) / amounts, initial=0)) / 3


def refined_lattice(
    count: Count,
    severity: Distribution,
    atoms: Atoms,
    floor: float,
    span: tuple[float, float],
    tolerance: float,
) -> Lattice:
    """The lattice for amounts in `span`, made finer until its VaR and ES settle.

    The sum must be all but sure to exceed `floor`, where the grid starts.
    """
    fine = _lattice(count, severity, atoms, floor, span[1], _SIZES[0])
    for size in _SIZES[1:]:
        coarse, fine = fine, _lattice(count, severity, atoms, floor, span[1], size)
        fine = replace(fine, coarser=replace(coarse, coarser=None))
        most, least = fine.sf(np.array(span))
        chances = np.append(_PROBES * fine.survival[1], least + (most - least) * np.linspace(0.03, 0.97, 12))
        inside = (chances < min(most, _PROBES[-1])) & (chances > max(least, 1e-9 * fine.survival[1]))
        if fine.error(chances[inside]) <= tolerance:
            break
    return fine


def independent_sum(laws: Sequence[Distribution], level: float) -> tuple[float, float]:
    """The VaR of a sum of independent losses of 0 or more, and the stop-loss there, on one fixed grid."""
    # By the union bound, the sum's VaR is at most this.
    top = sum(law.isf((1 - level) / len(laws)) for law in laws)
    mean, size = sum(law.mean for law in laws), _SIZES[3]
    if not top:
        return 0.0, mean
    step, tilt = _PADDING * top / size, np.exp(-_TILT / size * np.arange(size))
    masses = (-np.diff(_claim_survival(law, step, size), prepend=1.0) for law in laws)
    transform = np.prod([fft.rfft(mass * tilt) for mass in masses], axis=0)
    survival = 1 - np.cumsum(fft.irfft(transform, size) / tilt)
    passed = int(np.argmax(survival <= 1 - level))
    return step * passed, mean - step * float(survival[:passed].sum())


def _lattice(
    count: Count, severity: Distribution, atoms: Atoms, floor: float, top: float, size: int
) -> Lattice:
    step, first = _grid(count, severity, atoms.unit, floor, top, size)
    used = min(math.ceil(top / step) - first + 2, size)
    survival = _sum_survival(count, _claim_survival(severity, step, size), first)[:used]
    nodes = step * np.arange(first, first + used + 1, dtype=np.float64)
    limited_means = nodes[0] + step * totals_before(survival)

    # The rounded sum's survival at a node is the true one's mean over the next step: its value half-way.
    exact = atoms if atoms.unit >= step else Atoms(0.0, atoms.amounts[:1], atoms.masses[:1])
    start = 1.0 if first else -float(np.expm1(count.factorial_cumulant(-severity.sf(0.0))))
    points = np.append(nodes[0], nodes[:-1] + step / 2)
    smooth = np.append(start, survival) - exact.above(points)
    inside = (exact.amounts > nodes[0]) & (exact.amounts < points[-1])
    steps = exact.amounts[inside]
    after = np.interp(steps, points, smooth) + exact.above(steps)
    amounts = np.concatenate([nodes[:1], steps, steps, points])
    heights = np.concatenate([[1.0], after + exact.masses[inside], after, [start], survival])
    # Sorting lines the heights up with the amounts, and irons out rounding errors that would make them rise.
    return Lattice(np.sort(amounts), np.sort(np.clip(heights, 0, 1))[::-1].copy(), nodes, limited_means)


def _grid(
    count: Count, severity: Distribution, unit: float, floor: float, top: float, size: int
) -> tuple[float, int]:
    """The step, and the number of steps from 0 to the first node. Atoms fall on nodes."""
    start = floor
    for _ in range(4 if floor else 0):  # rounding the claims spreads their sum, by up to ten deviations
        step = _PADDING * (top - start) / size
        start = max(floor - 10 * math.sqrt(count.mean * step * severity.limited_mean(step)) - 30 * step, 0)
    step = _PADDING * (top - start) / size
    if unit >= step:
        step = unit / math.floor(unit / step)
    return step, int(start / step)


def _claim_survival(severity: Distribution, step: float, size: int) -> Floats:
    """P(claim > node), for a claim that is rounded to the nodes on either side so as to keep its mean."""
    reach = int(min(severity.isf(1e-24) / step + 1, size))
    survival = np.zeros(size)
    survival[:reach] = np.diff(severity.limited_mean(step * np.arange(reach + 1))) / step
    return survival


def _sum_survival(count: Count, claim_survival: Floats, first: int) -> Floats:
    """P(sum > node), from the node `first` on.

    A law with generating function G has a survival function with generating function (1 - G(z)) / (1 - z).
    Working with those keeps the digits of small tail probabilities.
    """
    size = claim_survival.size
    tilt = np.exp(-_TILT / size * np.arange(size))
    log_z = -(_TILT + 2j * np.pi * np.arange(size // 2 + 1)) / size
    z_less_one = special.expm1(log_z)
    log_sum = count.factorial_cumulant(z_less_one * fft.rfft(claim_survival * tilt))
    return np.asarray(fft.irfft(special.expm1(log_sum - first * log_z) / z_less_one, size) / tilt)
