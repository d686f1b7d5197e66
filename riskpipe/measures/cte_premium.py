"""Premiums that minimise the tail of the pricing error, after Heras, Balbás and Vilar (2012).

The error of a premium P is max(over * (P - X), under * (X - P)).
"""

from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import ROUNDING, Floats, as_level, check_finite, check_positive, snap
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Empirical, Losses, as_distribution
from riskpipe.measures.bisection import boundary
from riskpipe.measures.estimators import tail_count
from riskpipe.measures.tail import shortfall_from
from riskpipe.notes import Note

_FEW = 10


@dataclass(frozen=True)
class PricingError:
    """A premium, and the tail of its error max(over * (premium - X), under * (X - premium)).

    Parameters
    ----------
    premium, error_value_at_risk, error_expected_shortfall : float
        In the unit of the losses.
    loading : float
        premium / mean - 1; NaN unless the mean is positive and finite.
    notes : tuple of Note
        Warnings of an infinite mean, a premium below the mean, or few losses in the tail.
    """

    premium: float
    error_value_at_risk: float
    error_expected_shortfall: float
    loading: float
    notes: tuple[Note, ...] = ()


def cte_premium(losses: Losses, level: float, over: float = 1, under: float = 1) -> PricingError:
    """The premium whose error has the least ES (the literature's CTE).

    It is a weighted mean of two quantiles, so it ignores the tail beyond the upper one and can lie below the
    mean. With an infinite mean it is still finite, but every premium's error has an infinite ES. The result's
    notes say when either happens.

    Parameters
    ----------
    losses : Distribution or array
        The total loss of one period, as a law or a sample.
    level : float
        The one confidence level of the error's ES.
    over, under : float
        What one unit of overcharging and of undercharging costs. Only their ratio moves the premium.

    Returns
    -------
    PricingError
        With the `premium`, in the unit of the losses.

    Raises
    ------
    InputError
        For a level outside (0, 1), several levels, or a cost that is not positive.

    References
    ----------
    Heras, Balbás and Vilar (2012).

    Examples
    --------
    >>> import riskpipe as rp
    >>> year = rp.distributions.Gamma(2, 100)
    >>> round(rp.cte_premium(year, 0.9).premium), round(rp.cte_premium(year, 0.9, under=2).premium)
    (255, 363)
    """
    error = _Error.checked(losses, level, over, under)
    law, start = error.law, under * (1 - error.level) / (over + under)
    top, notes = start + error.level, []
    if isinstance(law, Empirical) and top < 1 and (count := tail_count(law, top)) < _FEW:
        message = f"Only {count} of the losses lie above the upper quantile that sets the premium."
        notes.append(Note("few_tail_losses", "warning", "premium", message))
    return error.balanced(law.quantile(start), law.quantile(top), *notes)


def var_premium(losses: Losses, level: float, over: float = 1, under: float = 1) -> PricingError:
    """The premium whose error has the least VaR, from the shortest interval that holds `level` of the law.

    On a sample it is very noisy.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses. Large is bad.
    level : float
        One confidence level, strictly between 0 and 1.
    over, under : float
        What one unit of overcharging and of undercharging costs. Both are positive.

    Returns
    -------
    PricingError
        With the `premium`, in the unit of the losses.

    References
    ----------
    Heras, Balbás and Vilar (2012).
    """
    error = _Error.checked(losses, level, over, under)
    return error.balanced(*_shortest_interval(error.law, error.level))


def pricing_error(
    losses: Losses, level: float, premium: float, over: float = 1, under: float = 1
) -> PricingError:
    """The VaR and ES of the error of a given premium, such as the market's.

    Parameters
    ----------
    losses : Distribution or array
        A law or a sample of losses. Large is bad.
    level : float
        One confidence level, strictly between 0 and 1.
    premium : float
        In the unit of the losses.
    over, under : float
        What one unit of overcharging and of undercharging costs. Both are positive.

    Returns
    -------
    PricingError
        Its ES is `inf` if the losses have no mean.
    """
    error = _Error.checked(losses, level, over, under)
    check_finite(premium=premium)
    return error.priced(premium, error.value_at_risk(premium))


@dataclass(frozen=True)
class _Error:
    """The error of any premium for one law, at one level and with one pair of costs."""

    law: Distribution
    level: float
    over: float
    under: float

    @classmethod
    def checked(cls, losses: Losses, level: float, over: float, under: float) -> "_Error":
        check_positive(over=over, under=under)
        return cls(as_distribution(losses), as_level(level), over, under)

    def value_at_risk(self, premium: float) -> float:
        law, over, under = self.law, self.over, self.under
        if isinstance(law, Empirical):
            errors = np.maximum(over * (premium - law.values), under * (law.values - premium))
            return Empirical(errors).quantile(self.level)

        def too_low(error: float) -> bool:
            low = premium - error / over
            outside = law.sf(premium + error / under) + law.cdf(low) - law.pmf(low)
            return 1 - outside < self.level * (1 - ROUNDING)

        each_side = (1 - self.level) / 4
        enough = 2 * max(over * (premium - law.quantile(each_side)), under * (law.isf(each_side) - premium))
        return boundary(too_low, 0.0, enough)

    def balanced(self, low: float, high: float, *notes: Note) -> PricingError:
        """The premium whose error is the same at two amounts."""
        both = self.over + self.under
        premium = low + (high - low) * self.under / both
        return self.priced(premium, self.over * self.under / both * (high - low), *notes)

    def priced(self, premium: float, value_at_risk: float, *notes: Note) -> PricingError:
        law, low, high = self.law, premium - value_at_risk / self.over, premium + value_at_risk / self.under
        beyond = self.over * max(low - law.limited_mean(low), 0.0) + self.under * law.stop_loss(high)
        if not np.isfinite(law.mean):
            message = "The mean is infinite, so the error of every premium has an infinite ES."
            notes += (Note("infinite_mean", "warning", "premium", message),)
        elif premium < law.mean:
            message = "The premium is below the expected loss."
            notes += (Note("negative_loading", "warning", "premium", message),)
        loading = premium / law.mean - 1 if 0 < law.mean < np.inf else np.nan
        shortfall = shortfall_from(value_at_risk, beyond, self.level)
        return PricingError(premium, value_at_risk, shortfall, loading, notes)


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
