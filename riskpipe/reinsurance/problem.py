"""What every method is asked: what a treaty costs, what it achieves, and whether it is allowed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from riskpipe.distributions.base import Distribution
from riskpipe.distributions.discrete import Discrete, Finite
from riskpipe.distributions.expectation import quadrature
from riskpipe.measures.distortions import LayerRated
from riskpipe.measures.principles import Covariance, Principle
from riskpipe.measures.tail import expected_shortfall, value_at_risk
from riskpipe.reinsurance.treaties import Layer, NoCover, Schedule, Treaty

Objective = Literal["value_at_risk", "expected_shortfall", "variance"]

# Relative differences below this are rounding, in a premium or in an objective.
TIE = 1e-10
_DEPTH = 1e-7


@dataclass(frozen=True)
class Outcome:
    """One treaty, priced. `slack` is the share of the tightest limit that it leaves unused."""

    treaty: Treaty | Schedule
    premium: float
    expected_ceded: float
    objective: float
    slack: float

    @property
    def allowed(self) -> bool:
        return self.slack >= -TIE

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.treaty.layers if isinstance(self.treaty, Treaty) else ()


@dataclass(frozen=True)
class Problem:
    """`margin` is the most by which the premium may exceed the expected recovery.

    Under the covariance principle, the paired values are in the order of the sorted losses.
    """

    law: Distribution
    measure: Objective
    level: float
    principle: Principle
    budget: float = np.inf
    margin: float = np.inf

    def evaluate(self, treaty: Treaty | Schedule) -> Outcome:
        ceded = treaty.ceded(self.law)
        if isinstance(self.principle, Covariance):
            premium = self.principle(treaty(quadrature(self.law).points))
        else:
            premium = self.principle(ceded)
        if not np.isfinite(premium):
            return Outcome(treaty, np.inf, ceded.mean, np.inf, -1.0)
        slack = min(self._unused(self.budget, premium), self._unused(self.margin, premium - ceded.mean))
        return Outcome(treaty, premium, ceded.mean, self._objective(treaty.net(self.law), premium), slack)

    def _objective(self, net: Distribution, premium: float) -> float:
        if self.measure == "variance":
            return net.variance
        measure = value_at_risk if self.measure == "value_at_risk" else expected_shortfall
        return measure(net, self.level) + premium

    def _unused(self, limit: float, used: float) -> float:
        # A tiny premium is a difference of large means, and carries their rounding.
        return 1.0 if limit == np.inf else (limit - used) / (max(limit, 1e-4 * self.law.mean) or 1.0)

    @cached_property
    def uncovered(self) -> Outcome:
        return Outcome(NoCover(), 0.0, 0.0, self._objective(self.law, 0.0), 1.0)

    def best(self, outcomes: Iterable[Outcome]) -> Outcome:
        """The best that is allowed. No cover wins a tie, and after it the earliest."""
        allowed = [self.uncovered, *(outcome for outcome in outcomes if outcome.allowed)]
        least = min(outcome.objective for outcome in allowed)
        return next(outcome for outcome in allowed if outcome.objective <= least + TIE * abs(least))

    @property
    def levels(self) -> tuple[float, ...]:
        """The levels at which the objective or the price has a kink."""
        return self.level, getattr(self.principle, "level", self.level)

    def coarse(self, cells: int) -> Problem:
        """The same question on about this many points."""
        return replace(self, law=condensed(self.law, self.levels, cells, self._depth()))

    def _depth(self) -> float:
        """The chance beyond which the tail can be one point.

        A distortion can put much of its price very far out. Stop where cover is no longer worth buying, or
        where its price is negligible or in proportion to its mean.
        """
        chance = _DEPTH
        while isinstance(self.principle, LayerRated) and chance > 1e-100:
            rate, further = self.principle.rate_on_line(np.array([chance, chance / 1000]))
            too_dear, proportional = rate > 2 * chance / (1 - self.level), 1000 * further < 1.001 * rate
            if too_dear or proportional or rate * self.law.isf(chance) < 1e-4 * self.law.mean:
                break
            chance /= 1000
        return chance


def condensed(law: Distribution, levels: Iterable[float], cells: int, depth: float = _DEPTH) -> Discrete:
    """A law on about `cells` points, dense in the tail, with the same mean, and VaR and ES at the levels.

    Each point is the mean of a band of quantiles. A discrete law with no more points than that is kept.
    """
    if isinstance(law, Finite) and law.atoms.size <= cells:
        return Discrete(law.atoms, law.pmf(law.atoms))
    tails = 1 - np.array(list(levels))
    tail = np.geomspace(_DEPTH, 0.1, 2 * cells // 3)[:-1]
    far = np.geomspace(depth, _DEPTH, cells // 3)[:-1] if depth < _DEPTH else np.empty(0)
    spaced = np.concatenate([far, tail, np.linspace(0.1, 1, cells // 3)])
    spaced = spaced[np.abs(spaced[:, None] / tails - 1).min(axis=1) > 1e-4]
    # A sliver of probability just under each level holds the VaR itself.
    chances = np.unique(np.concatenate([spaced, tails, np.minimum(tails * (1 + 1e-6), 1), [1.0]]))[::-1]
    edges = law.isf(chances)
    weights = -np.diff(chances, append=0.0)
    means = -np.diff(chances * edges + law.stop_loss(edges), append=0.0) / weights
    tops = np.append(edges[1:], law.quantile(1.0))
    sliver = np.append(np.isin(chances[1:], tails), False)
    return Discrete(np.where(sliver, tops, np.clip(means, edges, tops)), weights)
