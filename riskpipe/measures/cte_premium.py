"""Premiums that minimise the tail of the pricing error, after Heras, Balbás and Vilar (2012).

The error of a premium P is max(over * (P - X), under * (X - P)).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Floats, check_finite, check_level, check_positive, snap
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Empirical, Losses, as_distribution
from riskpipe.measures.bisection import boundary
from riskpipe.measures.estimators import tail_count
from riskpipe.notes import Note

_FEW = 10


@dataclass(frozen=True)
class PricingError:
    """A premium, with the VaR and ES of its error. `loading` is premium / mean - 1."""

    premium: float
    error_value_at_risk: float
    error_expected_shortfall: float
    loading: float
    notes: tuple[Note, ...] = ()


def cte_premium(losses: Losses, level: float, over: float = 1, under: float = 1) -> PricingError:
    """The premium whose error has the least ES (the literature's CTE).

    Parameters
    ----------
    losses
        The total loss of one period, as a law or a sample.
    level
        The confidence level of the error's ES.
    over, under
        What one unit of overcharging and of undercharging costs. Only their ratio moves the premium.

    Notes
    -----
    It is a weighted mean of two quantiles, so it ignores the tail beyond the upper one and can lie below the
    mean. With an infinite mean it is still finite, but every premium's error has an infinite ES. The result's
    notes say when either happens.
    """
    law = _checked(losses, level, over, under)
    start = under * (1 - level) / (over + under)
    low, high = law.quantile(start), law.quantile(start + level)
    return _between(law, low, high, level, over, under, tuple(_thin_tail(law, start + level)))


def var_premium(losses: Losses, level: float, over: float = 1, under: float = 1) -> PricingError:
    """The premium whose error has the least VaR, from the shortest interval that holds `level` of the law.

    On a sample it is very noisy.
    """
    law = _checked(losses, level, over, under)
    return _between(law, *_shortest_interval(law, level), level, over, under, ())


def pricing_error(
    losses: Losses, level: float, premium: float, over: float = 1, under: float = 1
) -> PricingError:
    """The VaR and ES of the error of a given premium, such as the market's."""
    law = _checked(losses, level, over, under)
    check_finite(premium=premium)
    if isinstance(law, Empirical):
        errors = np.maximum(over * (premium - law.values), under * (law.values - premium))
        return _result(law, premium, Empirical(errors).quantile(level), level, over, under, ())

    def too_low(error: float) -> bool:
        low = premium - error / over
        outside = law.sf(premium + error / under) + law.cdf(low) - law.pmf(low)
        return 1 - outside < level * (1 - ROUNDING)

    each_side = (1 - level) / 4
    enough = 2 * max(over * (premium - law.quantile(each_side)), under * (law.isf(each_side) - premium))
    return _result(law, premium, boundary(too_low, 0.0, enough), level, over, under, ())


def _checked(losses: Losses, level: float, over: float, under: float) -> Distribution:
    check_level(level)
    check_positive(over=over, under=under)
    return as_distribution(losses)


def _between(
    law: Distribution,
    low: float,
    high: float,
    level: float,
    over: float,
    under: float,
    notes: tuple[Note, ...],
) -> PricingError:
    """The premium whose error is the same at two amounts."""
    premium = low + (high - low) * under / (over + under)
    return _result(law, premium, over * under / (over + under) * (high - low), level, over, under, notes)


def _result(
    law: Distribution,
    premium: float,
    error: float,
    level: float,
    over: float,
    under: float,
    notes: tuple[Note, ...],
) -> PricingError:
    low, high = premium - error / over, premium + error / under
    beyond = over * max(low - law.limited_mean(low), 0.0) + under * law.stop_loss(high)
    if not np.isfinite(law.mean):
        message = "The mean is infinite, so the error of every premium has an infinite ES."
        notes += (Note("infinite_mean", "warning", "premium", message),)
    elif premium < law.mean:
        notes += (Note("negative_loading", "warning", "premium", "The premium is below the expected loss."),)
    loading = premium / law.mean - 1 if 0 < law.mean < np.inf else np.nan
    return PricingError(premium, error, error + beyond / (1 - level), loading, notes)


def _thin_tail(law: Distribution, level: float) -> Iterator[Note]:
    if isinstance(law, Empirical) and level < 1 and (count := tail_count(law, level)) < _FEW:
        message = f"Only {count} of the losses lie above the upper quantile that sets the premium."
        yield Note("few_tail_losses", "warning", "premium", message)


def _shortest_interval(law: Distribution, level: float) -> tuple[float, float]:
    if isinstance(law, Empirical):
        values, held = law.values, int(np.ceil(snap(law.values.size * level)))
        first = int(np.argmin(values[held - 1 :] - values[: values.size - held + 1]))
        return float(values[first]), float(values[first + held - 1])
    # The width is not convex in the probability left below, so scan, and then zoom in. An interval that
    # starts at an atom takes in the whole of it.
    atoms = law.atoms
    before = np.maximum(law.cdf(atoms) - law.pmf(atoms), 0)
    atoms, before = (part[before + level <= 1 + ROUNDING] for part in (atoms, before))
    candidates = [_narrowest(law, before, atoms, level)[1:]] if atoms.size else []
    start, stop = 0.0, 1 - level
    for _ in range(6):
        below = np.linspace(start, stop, 101)
        best, low, high = _narrowest(law, below, law.quantile(below), level)
        start, stop = below[max(best - 1, 0)], below[min(best + 1, 100)]
    return min([*candidates, (low, high)], key=lambda ends: ends[1] - ends[0])


def _narrowest(law: Distribution, below: Floats, starts: Floats, level: float) -> tuple[int, float, float]:
    ends = law.quantile(np.minimum(below + level, 1))
    best = int(np.argmin(ends - starts))
    return best, float(starts[best]), float(ends[best])
