"""What two samples show about the order of their populations."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from riskpipe.distributions.arrays import Floats, Seed, check_choice, check_whole, snap
from riskpipe.distributions.empirical import Empirical, Losses
from riskpipe.measures.estimators import as_empirical, each_side
from riskpipe.measures.tail import shortfall_from
from riskpipe.notes import Note

Testable = Literal["usual", "increasing_convex", "total_time_on_test", "excess_wealth"]
Verdict = Literal["first_larger", "second_larger", "cross", "inconclusive"]

_TAIL, _LEAST, _LEVELS = 20, 40, 50


@dataclass(frozen=True, eq=False)
class Comparison:
    """The second sample's curve less the first's, with a simultaneous band.

    Parameters
    ----------
    verdict : {"first_larger", "second_larger", "cross", "inconclusive"}
        For the range of `levels` only. `second_larger` means that the band lies somewhere wholly above 0 and
        nowhere wholly below; that does not prove the order.
    levels : array
        Where the curves are compared.
    difference, lower, upper : array
        The difference and its band at each level, in the unit of the losses.
    notes : tuple of Note
        Of too few losses, or a tail too heavy for the bootstrap.
    """

    verdict: Verdict
    levels: Floats = field(repr=False)
    difference: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)
    notes: tuple[Note, ...] = ()


def compare_samples(
    first: Losses,
    second: Losses,
    order: Testable = "usual",
    *,
    confidence: float = 0.95,
    resamples: int = 400,
    seed: Seed = 0,
) -> Comparison:
    """Compare two samples of independent losses on one price basis.

    The levels stop where 20 losses of the smaller sample are left. With under 40 losses there are no levels,
    and the verdict is `inconclusive`.

    Parameters
    ----------
    first, second : array or Empirical
        The losses. Large is bad.
    order : {"usual", "increasing_convex", "total_time_on_test", "excess_wealth"}
        The curve is the VaR for `usual`, with Dvoretzky-Kiefer-Wolfowitz bands. It is the ES for
        `increasing_convex`, and the measure of the same name for the other two, with a bootstrap band.
    confidence : float
        The chance that the band holds the whole curve.
    resamples : int
        For the bootstrap; 100 or more.
    seed : int, Generator or None
        For the bootstrap.

    Returns
    -------
    Comparison
        With the `verdict`.
    """
    check_choice("order", order, get_args(Testable))
    check_whole("resamples", resamples, 100)
    error_rate = each_side(confidence)
    x, y = as_empirical(first), as_empirical(second)
    size = min(x.values.size, y.values.size)
    if size < _LEAST:
        message = f"A comparison needs {_LEAST} losses on each side, and one has {size}."
        none, note = np.empty(0), Note("too_few", "info", "comparison", message)
        return Comparison("inconclusive", none, none, none, none, (note,))
    levels = np.union1d(
        np.linspace(0.05, 1 - _TAIL / size, _LEVELS), 1 - np.geomspace(0.5, _TAIL / size, 10)[:-1]
    )
    difference = _curve(y.values, order, levels) - _curve(x.values, order, levels)
    if order == "usual":
        (x_low, x_high), (y_low, y_high) = (_quantile_band(law, levels, error_rate) for law in (x, y))
        lower, upper = y_low - x_high, y_high - x_low
    else:
        rng = np.random.default_rng(seed)
        draws = _resampled(y, order, levels, resamples, rng) - _resampled(x, order, levels, resamples, rng)
        spread = np.maximum(draws.std(axis=0), 1e-12 * np.abs([x.mean, y.mean]).max() + 1e-300)
        reach = np.quantile((np.abs(draws - difference) / spread).max(axis=1), confidence) * spread
        lower, upper = difference - reach, difference + reach
    verdicts: list[Verdict] = ["inconclusive", "second_larger", "first_larger", "cross"]
    verdict = verdicts[bool((lower > 0).any()) + 2 * bool((upper < 0).any())]
    notes: tuple[Note, ...] = ()
    if order in ("increasing_convex", "excess_wealth") and min(_hill_index(x), _hill_index(y)) <= 2:
        message = "A tail looks too heavy for a finite variance, so the bootstrap band is not reliable."
        notes = (Note("infinite_variance", "warning", "comparison", message),)
    return Comparison(verdict, levels, difference, lower, upper, notes)


def _curve(ordered: Floats, order: Testable, levels: Floats) -> Floats:
    n = ordered.size
    ranks = np.ceil(snap(n * levels)).astype(np.intp)
    threshold: Floats = ordered[ranks - 1]
    if order == "usual":
        return threshold
    totals = np.cumsum(ordered)
    excess: Floats = (totals[-1] - totals[ranks - 1] - (n - ranks) * threshold) / n
    if order == "increasing_convex":
        return shortfall_from(threshold, excess, levels)
    return excess if order == "excess_wealth" else float(totals[-1]) / n - excess


def _quantile_band(law: Empirical, levels: Floats, error_rate: float) -> tuple[Floats, Floats]:
    reach = np.sqrt(np.log(2 / error_rate) / (2 * law.values.size))
    low, high = levels - reach, levels + reach
    return (
        np.where(low > 0, law.quantile(np.maximum(low, 0)), -np.inf),
        np.where(high < 1, law.quantile(np.minimum(high, 1)), np.inf),
    )


def _resampled(
    law: Empirical, order: Testable, levels: Floats, count: int, rng: np.random.Generator
) -> Floats:
    n = law.values.size
    picks = (np.sort(rng.integers(n, size=n, dtype=np.int32)) for _ in range(count))
    return np.array([_curve(law.values[ranks], order, levels) for ranks in picks])


def _hill_index(law: Empirical) -> float:
    """From the largest sqrt(n) losses."""
    top = law.values[-int(np.sqrt(law.values.size)) - 1 :]
    return 1 / float(np.log(top[1:] / top[0]).mean()) if 0 < top[0] < top[-1] else np.inf
