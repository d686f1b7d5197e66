"""The shared part of the families that answer from a table."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.returns.location_scale import LocationScale
from riskpipe.distributions.returns.table import FULL_DEPTH, LOWER_TAIL, Table
from riskpipe.distributions.vectorise import where_defined


class Tabulated(LocationScale):
    """A family whose probabilities, quantiles and stop-loss come from a table, built on first use."""

    @abstractmethod
    def _tabulate(self, depth: float) -> Table:
        """The table of the standard law, good for log-odds up to `depth` in size."""

    @cached_property
    def _table(self) -> Table:
        law: Any = self
        return _shared_table(replace(law, loc=0.0, scale=1.0))

    def _standard_sf(self, z: Floats) -> Floats:
        return special.expit(-self._table.log_odds_at(z))

    def _standard_isf(self, q: Floats) -> Floats:
        return self._table.quantile_at(-special.logit(q))

    def _cdf(self, x: Floats) -> Floats:
        return special.expit(self._table.log_odds_at(self._standardise(x)))

    def _quantile(self, p: Floats) -> Floats:
        return self.loc + self.scale * self._table.quantile_at(special.logit(p))

    def _standard_stop_loss(self, z: Floats) -> Floats:
        mean = self._standard_mean
        if not np.isfinite(mean):
            return np.full_like(z, np.inf)
        # Far to the left the answer is nearly mean - z, and the other tail holds the small remainder.
        left = self._table.log_odds_at(z) < LOWER_TAIL
        from_below = where_defined(left, lambda z: mean - z + self._mirrored._table.stop_loss(-z), z, 0.0)
        return where_defined(~left, self._table.stop_loss, z, from_below)


@lru_cache(maxsize=64)
def _shared_table(standard: Tabulated) -> Table:
    return standard._tabulate(FULL_DEPTH)


def body_quantiles(law: Tabulated, log_odds: Floats) -> Floats:
    """Quantiles from a table that reaches no further than they need: quick, for a law that is used once."""
    table = law._tabulate(float(np.abs(log_odds).max()))
    return law.loc + law.scale * table.quantile_at(log_odds)
