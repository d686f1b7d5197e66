"""Backtests of VaR, from the days on which it was breached.

With a handful of breaches the chi-square p-values are far off, so these are exact or simulated. Each test
returns its statistic and its p-value.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special
from scipy.sparse import csr_array

from riskpipe.distributions.arrays import Flags, Floats

LAGS = 4
SIMULATIONS = 999
_RIDGE = 1e-9  # without breaches the lags are constant, and their regression must still be solved
_TIE = 1e-7  # statistics that are equal in exact arithmetic must count as equal


def kupiec(breaches: Flags, level: float) -> tuple[float, float]:
    """Is the share of breaches 1 - level? A likelihood ratio, with its exact binomial p-value."""
    chances, ratios = _all_counts(breaches.size, level)
    return _beyond(ratios[breaches.sum()], ratios, chances)


def independence(breaches: Flags, level: float) -> tuple[float, float]:
    """Christoffersen: does a breach make one on the next day more, or less, likely?"""
    chances, clustering, _ = _all_histories(breaches.size, level)
    return _beyond(_clustering_ratio(breaches.size, *_pattern(breaches)), clustering, chances)


def conditional_coverage(breaches: Flags, level: float) -> tuple[float, float]:
    """Christoffersen: the two questions above, together."""
    n = breaches.size
    chances, clustering, coverage = _all_histories(n, level)
    observed = _clustering_ratio(n, *_pattern(breaches)) + _coverage_ratio(breaches.sum(), n, 1 - level)
    return _beyond(observed, clustering + coverage, chances)


def dynamic_quantile(breaches: Flags, value_at_risk: Floats, level: float) -> tuple[float, float]:
    """Engle and Manganelli: can the last four days' breaches, or the VaR itself, predict a breach?"""
    predictor = value_at_risk[LAGS:] - value_at_risk[LAGS:].mean()
    spread = predictor.std()
    predictor = predictor / spread if spread > 1e-9 * np.abs(value_at_risk).max() else 0 * predictor
    variance = level * (1 - level)
    observed = _lag_regressions(breaches[None], level).with_predictor(predictor)[0] / variance
    null = _null_regressions(breaches.size, level).with_predictor(predictor) / variance
    return float(observed), simulated_p_value(null >= observed - _TIE)


def traffic_light(breaches: Flags, level: float) -> str:
    """Basel's zones. At 99% over 250 days: green up to 4 breaches, amber up to 9, then red."""
    if not breaches.any():
        return "green"
    chance = special.bdtr(int(breaches.sum()), breaches.size, 1 - level)
    return "green" if chance < 0.95 else "amber" if chance < 0.9999 else "red"


def simulated_p_value(as_extreme: Flags) -> float:
    """The share of simulated statistics that are as extreme as the one observed, which counts among them."""
    return float((1 + as_extreme.sum()) / (1 + as_extreme.size))


def _beyond(observed: Any, statistics: Floats, chances: Floats) -> tuple[float, float]:
    return max(float(observed), 0.0), min(float(chances[statistics >= observed - _TIE].sum()), 1.0)


def _log_likelihood(hits: Any, days: Any, chance: Any) -> Any:
    return special.xlogy(hits, chance) + special.xlog1py(days - hits, -chance)


def _best_log_likelihood(hits: Any, days: Any) -> Any:
    return _log_likelihood(hits, days, hits / np.maximum(days, 1))


def _log_choose(n: Any, k: Any) -> Any:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _coverage_ratio(hits: Any, n: int, chance: float) -> Any:
    return 2 * (_best_log_likelihood(hits, n) - _log_likelihood(hits, n, chance))


def _pattern(breaches: Flags) -> tuple[int, int, int, int]:
    """All that the tests see of a history: its breaches, their runs, and whether one starts or ends it."""
    runs = np.count_nonzero(breaches[1:] & ~breaches[:-1]) + int(breaches[0])
    return int(breaches.sum()), int(runs), int(breaches[0]), int(breaches[-1])


def _clustering_ratio(n: int, hits: Any, runs: Any, first: Any, last: Any) -> Any:
    after_breach = _best_log_likelihood(hits - runs, hits - last)
    after_calm = _best_log_likelihood(runs - first, n - 1 - hits + last)
    return 2 * (after_breach + after_calm - _best_log_likelihood(hits - first, n - 1))


@lru_cache(maxsize=8)
def _all_counts(n: int, level: float) -> tuple[Floats, Floats]:
    """The chance of each number of breaches under a true model, with its ratio."""
    counts = np.arange(n + 1)
    chances = np.exp(_log_choose(n, counts) + _log_likelihood(counts, n, 1 - level))
    return chances, _coverage_ratio(counts, n, 1 - level)


@lru_cache(maxsize=8)
def _all_histories(n: int, level: float) -> tuple[Floats, Floats, Floats]:
    """The chance of each pattern under a true model, with its two ratios. Those below 1e-15 are left out."""
    chance = 1 - level
    counts = np.arange(n + 1)
    likely = counts[_log_choose(n, counts) + _log_likelihood(counts, n, chance) > np.log(1e-15)]
    grid = np.meshgrid(likely, np.arange(likely[-1] + 1), [0, 1], [0, 1])
    hits, runs, first, last = (axis.ravel() for axis in grid)
    calm_runs = runs + 1 - first - last
    ways = _log_splits(hits, runs) + _log_splits(n - hits, calm_runs)
    possible = np.isfinite(ways)
    hits, runs, first, last = (axis[possible] for axis in (hits, runs, first, last))
    chances = np.exp(ways[possible] + _log_likelihood(hits, n, chance))
    return chances, _clustering_ratio(n, hits, runs, first, last), _coverage_ratio(hits, n, chance)


def _log_splits(days: Any, runs: Any) -> Any:
    """The number of ways to cut days into runs, none of them empty."""
    fits = (runs >= 1) & (runs <= days)
    ways = _log_choose(np.where(fits, days - 1, 0), np.where(fits, runs - 1, 0))
    return np.where(fits, ways, np.where((days == 0) & (runs == 0), 0.0, -np.inf))


@dataclass(frozen=True)
class _LagRegressions:
    """For many histories, the centred breaches regressed on their lags and a constant."""

    lags: Flags | csr_array  # the breaches at each lag, with a row for each history and lag
    inverses: Floats  # of the regressors' products
    slopes: Floats
    explained: Floats

    def with_predictor(self, predictor: Floats) -> Floats:
        """The explained sum of squares with one more regressor, of mean 0, by Frisch and Waugh."""
        products = (self.lags @ predictor).reshape(-1, LAGS + 1)
        own, shared = products[:, 0], products[:, 1:]
        moment = own - np.einsum("hi,hi->h", shared, self.slopes)
        overlap = np.einsum("hi,hi->h", np.einsum("hij,hj->hi", self.inverses, shared), shared)
        return np.asarray(
            self.explained + moment**2 / (np.maximum(predictor @ predictor - overlap, 0) + _RIDGE)
        )


def _lag_regressions(breaches: Flags, level: float) -> _LagRegressions:
    n = breaches.shape[1]
    columns = [breaches[:, LAGS - lag : n - lag] for lag in range(LAGS + 1)]
    stacked = np.stack([*columns, np.ones_like(columns[0])], axis=1)
    counts = np.array([(rows := history.astype(float)) @ rows.T for history in stacked])
    centring = np.eye(LAGS + 2)
    centring[:-1, -1] = level - 1
    products = centring @ counts @ centring.T
    regressors, moments = products[:, 1:, 1:] + _RIDGE * np.eye(LAGS + 1), products[:, 1:, :1]
    slopes = np.linalg.solve(regressors, moments)
    lags = stacked[:, :-1].reshape(-1, n - LAGS)
    return _LagRegressions(
        lags if len(breaches) == 1 else csr_array(lags).astype(float),
        np.linalg.inv(regressors)[:, :LAGS, :LAGS].copy(),
        slopes[:, :LAGS, 0].copy(),
        (moments * slopes).sum(axis=(1, 2)),
    )


@lru_cache(maxsize=4)
def _null_regressions(n: int, level: float) -> _LagRegressions:
    """The null is a table of critical values, the same for every book, so its seed is fixed."""
    random = np.random.default_rng(2004)
    return _lag_regressions(np.array([random.random(n) > level for _ in range(SIMULATIONS)]), level)
