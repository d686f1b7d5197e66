"""Any law as a table of 501 rows, and the law that is rebuilt from such a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from riskpipe.capital.outcomes import without_mean
from riskpipe.distributions.arrays import ROUNDING, Floats, totals_from
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.expectation import integrated_variance

_LOG_ODDS = np.linspace(-14, 14, 501)
_MEDIAN = _LOG_ODDS.size // 2


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """Columns of one length: a law's quantiles at levels that are evenly spaced in log-odds.

    With each quantile x come its `stop_loss`, which is `inf` if the upper tail has no mean, P(X > x) as
    `chance_above` and P(X = x) as `chance_at`. The last two say where an atom starts and ends.
    """

    level: Floats
    quantile: Floats
    stop_loss: Floats
    chance_above: Floats
    chance_at: Floats


def tabulate(law: Distribution) -> QuantileTable:
    """The stored form of a law."""
    levels, chances = special.expit(_LOG_ODDS), special.expit(-_LOG_ODDS)
    quantiles = np.maximum.accumulate(np.append(law.quantile(levels[:_MEDIAN]), law.isf(chances[_MEDIAN:])))
    at = law.pmf(quantiles)
    above = np.where(at > 0, law.sf(quantiles), chances)
    return QuantileTable(levels, quantiles, law.stop_loss(quantiles), above, at)


def rebuild(table: QuantileTable) -> Distribution:
    """The law with the table's quantiles, atoms and stop-losses.

    Between two rows its quantiles follow a line, with one bend that gives the stretch its true mean. The last
    millionth of probability lies at its mean, so a bounded law stays within its bounds; or, if it has none,
    in a Pareto tail. The first millionth lies at the first quantile.
    """
    amounts, first = np.unique(table.quantile, return_index=True)
    stop_losses = table.stop_loss[first]
    # P(X >= x) and P(X > x), in turn. A compound law's grid can leave them slightly out of order.
    chances = np.column_stack([table.chance_above + table.chance_at, table.chance_above])[first].ravel()
    reached, passed = np.minimum.accumulate(np.minimum(chances, 1)).reshape(-1, 2).T
    widths, between, rest = np.diff(amounts), passed[:-1] - reached[1:], passed[-1]
    finite = np.isfinite(stop_losses[-1])
    share = np.full(widths.size, 0.5)  # how far along each stretch its mean lies
    if finite:
        np.divide(-np.diff(stop_losses) / widths - reached[1:], between, out=share, where=between > 0)
    share = np.clip(share, 1e-6, 1 - 1e-6)
    top = amounts[-1] + (stop_losses[-1] / rest if finite and rest else 0.0)
    # Beside an atom, a mean that leans away from it shows a gap, as from no claim to the least claim.
    atom = reached > passed
    height = np.select([atom[:-1] & (share > 0.5), atom[1:] & (share < 0.5)], [1.0, 0.0], share)
    bends = np.append(amounts[:-1] + (2 * share - height) * widths, top)
    at_bends = np.append(np.minimum(reached[1:] + height * between, passed[:-1]), rest)
    x = np.concatenate([amounts[:1], np.column_stack([amounts, amounts, bends]).ravel(), [top]])
    survival = np.concatenate([[1.0], np.column_stack([reached, passed, at_bends]).ravel(), [0.0]])
    if finite:
        return _Polyline(x, survival)
    body = _Polyline(x, np.maximum(survival - rest, 0) / (1 - rest))
    near, far = table.quantile[[-2, -1]] - table.quantile[_MEDIAN]
    index = (_LOG_ODDS[-1] - _LOG_ODDS[-2]) / np.log(far / near) if 0 < near < far else 1.0
    return without_mean(body, rest, index)


@dataclass(frozen=True, eq=False, repr=False)
class _Polyline(Distribution):
    """The law whose survival function runs straight through points from 1 to 0, and is upright at atoms."""

    amounts: Floats
    survival: Floats

    @property
    def mean(self) -> float:
        return float(self.amounts[0] + self._excess[0])

    @cached_property
    def variance(self) -> float:
        return integrated_variance(self)

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(self.amounts[self._pmf(self.amounts) > 0])

    @cached_property
    def _excess(self) -> Floats:
        """The stop-loss at each point."""
        return totals_from(np.diff(self.amounts) * (self.survival[:-1] + self.survival[1:]) / 2)

    def _sf(self, x: Floats) -> Floats:
        return np.interp(x, self.amounts, self.survival)

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _pmf(self, x: Floats) -> Floats:
        first = np.minimum(np.searchsorted(self.amounts, x), self.amounts.size - 1)
        return np.where(self.amounts[first] == x, self.survival[first] - self._sf(x), 0.0)

    def _quantile(self, p: Floats) -> Floats:
        return self._isf(1 - p)

    def _isf(self, q: Floats) -> Floats:
        after = np.maximum(np.searchsorted(-self.survival, -q * (1 + ROUNDING)), 1)
        drop = np.maximum(self.survival[after - 1] - self.survival[after], 1e-300)
        short = np.clip((q - self.survival[after]) / drop, 0, 1)
        return np.asarray(self.amounts[after] - short * (self.amounts[after] - self.amounts[after - 1]))

    def _stop_loss(self, d: Floats) -> Floats:
        inside = np.clip(d, self.amounts[0], self.amounts[-1])
        after = np.searchsorted(self.amounts, inside)
        to_next = (self.amounts[after] - inside) * (self._sf(inside) + self.survival[after]) / 2
        return np.asarray(self._excess[after] + to_next + np.maximum(inside - d, 0))
