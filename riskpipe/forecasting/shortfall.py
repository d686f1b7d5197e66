"""Backtests of expected shortfall. Each returns its statistic and a simulated p-value."""

from dataclasses import dataclass

import numpy as np

from riskpipe.distributions.arrays import Flags, Floats, Ranks
from riskpipe.forecasting.coverage import simulated_p_value
from riskpipe.measures.tail import shortfall_from

SIMULATIONS = 1999
# A forecast's tail is kept as its VaR at the levels 1 - (1 - level) exp(-depth).
DEPTHS = np.linspace(0, 10, 41)


def tail_levels(level: float) -> Floats:
    return np.append(level, 1 - (1 - level) * np.exp(-DEPTHS[1:]))


@dataclass(frozen=True)
class Record:
    """Past losses, and the forecasts made for them. `tails` has a column for each of `tail_levels(level)`."""

    level: float
    losses: Floats
    tails: Floats
    expected_shortfall: Floats
    volatility: Floats

    @property
    def value_at_risk(self) -> Floats:
        return self.tails[:, 0]

    @property
    def breaches(self) -> Flags:
        return self.losses > self.value_at_risk

    @property
    def expected_breaches(self) -> float:
        return self.losses.size * (1 - self.level)


def fz0(record: Record) -> float:
    """The mean score of Patton, Ziegel and Chen; lower is better. NaN unless every ES is positive."""
    threshold, shortfall = record.value_at_risk, record.expected_shortfall
    if not np.all(shortfall > 0):
        return np.nan
    realised = shortfall_from(threshold, np.maximum(record.losses - threshold, 0), record.level)
    return float(np.mean(realised / shortfall + np.log(shortfall) - 1))


def acerbi_szekely(record: Record, random: np.random.Generator) -> tuple[float, float]:
    """Z2, which is negative when the ES was too small. The null is drawn from the forecasts themselves."""
    if not np.all(record.expected_shortfall > 0):
        return np.nan, np.nan
    ratios = record.losses / record.expected_shortfall
    observed = 1 - ratios[record.breaches].sum() / record.expected_breaches
    owners = _null_breaches(record, random)
    days = random.integers(record.losses.size, size=owners.size)
    place = np.minimum(random.exponential(size=owners.size) / DEPTHS[1], DEPTHS.size - 1.001)
    below, share = place.astype(np.intp), place - np.floor(place)
    losses = (1 - share) * record.tails[days, below] + share * record.tails[days, below + 1]
    totals = np.bincount(owners, losses / record.expected_shortfall[days], SIMULATIONS)
    return float(observed), simulated_p_value(1 - totals / record.expected_breaches <= observed)


def mcneil_frey(record: Record, random: np.random.Generator) -> tuple[float, float]:
    """The t statistic of (loss - ES) / volatility on breach days, positive when the ES was too small."""
    gaps = ((record.losses - record.expected_shortfall) / record.volatility)[record.breaches]
    if gaps.size < 2 or not np.ptp(gaps):
        return np.nan, np.nan
    observed = _t_statistics(gaps[None])[0]
    null = _t_statistics(random.choice(gaps - gaps.mean(), (SIMULATIONS, gaps.size)))
    # Under five values have too few resamples for a p-value.
    return float(observed), simulated_p_value(null >= observed) if gaps.size >= 5 else np.nan


def du_escanciano(record: Record, random: np.random.Generator) -> tuple[float, float]:
    """The z-score of how deep into the forecast's tail the losses went; two-sided."""
    n, chance, hit = record.losses.size, 1 - record.level, record.breaches
    depths = np.array(
        [np.interp(record.losses[day], record.tails[day], DEPTHS) for day in np.flatnonzero(hit)]
    )
    owners = _null_breaches(record, random)
    totals = np.append(-np.expm1(-depths).sum(), np.bincount(owners, random.random(owners.size), SIMULATIONS))
    scores = (totals / n - chance / 2) / np.sqrt(chance * (1 / 3 - chance / 4) / n)
    return float(scores[0]), simulated_p_value(np.abs(scores[1:]) >= abs(scores[0]))


def _null_breaches(record: Record, random: np.random.Generator) -> Ranks:
    """For each breach in the simulated histories of a true model, the history that it belongs to."""
    counts = random.binomial(record.losses.size, 1 - record.level, SIMULATIONS)
    return np.repeat(np.arange(SIMULATIONS), counts)


def _t_statistics(samples: Floats) -> Floats:
    columns = np.ascontiguousarray(samples.T)  # numpy is slow to reduce short rows
    errors = columns.std(axis=0, ddof=1) / np.sqrt(len(columns))
    return np.asarray(columns.mean(axis=0) / np.maximum(errors, 1e-100))
