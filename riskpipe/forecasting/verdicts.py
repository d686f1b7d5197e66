"""Runs every backtest on a record of forecasts, and says what they show."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Flags
from riskpipe.forecasting import coverage, shortfall
from riskpipe.forecasting.one_day import Forecasts
from riskpipe.forecasting.shortfall import DEPTHS, Record

SIGNIFICANCE = 0.05
ENOUGH_BREACHES = 5
_NULL_HYPOTHESES = {
    "kupiec": "Breaches are as frequent as the level says",
    "independence": "A breach says nothing of the next day",
    "conditional_coverage": "Breaches are as frequent as they should be, and independent",
    "dynamic_quantile": "Neither recent breaches nor the VaR predict a breach",
    "acerbi_szekely": "The ES covers the tail's losses",
    "mcneil_frey": "Breaches average no more than the ES",
    "du_escanciano": "Losses go as deep into the tail as forecast",
}


@dataclass(frozen=True)
class Backtest:
    """`no_power` means that the test did not reject, but had too few breaches to have done so."""

    test: str
    statistic: float
    p_value: float
    verdict: Literal["rejected", "not_rejected", "no_power"]
    null_hypothesis: str


def record_of(returns: pd.Series, forecasts: Forecasts, level: float) -> Record:
    """The forecasts' first columns must be at `tail_levels(level)`. Their last row has no outcome yet."""
    losses = -returns.to_numpy()[returns.size - forecasts.volatility.size + 1 :]
    tails = forecasts.value_at_risk[:-1, : DEPTHS.size]
    return Record(level, losses, tails, forecasts.expected_shortfall[:-1, 0], forecasts.volatility[:-1])


def count_test(breaches: Flags, level: float) -> Backtest:
    return _judged("kupiec", *coverage.kupiec(breaches, level), round(breaches.size * (1 - level), 9))


def run_backtests(record: Record, seed: int) -> list[Backtest]:
    hits, level, random = record.breaches, record.level, np.random.default_rng(seed)
    # A test of how many breaches there were needs enough days; one of their pattern or size, enough breaches.
    expected, seen = round(record.expected_breaches, 9), min(hits.sum(), (~hits).sum())
    return [
        count_test(hits, level),
        _judged("independence", *coverage.independence(hits, level), seen),
        _judged("conditional_coverage", *coverage.conditional_coverage(hits, level), expected),
        _judged("dynamic_quantile", *coverage.dynamic_quantile(hits, record.value_at_risk, level), seen),
        _judged("acerbi_szekely", *shortfall.acerbi_szekely(record, random), expected),
        _judged("mcneil_frey", *shortfall.mcneil_frey(record, random), seen),
        _judged("du_escanciano", *shortfall.du_escanciano(record, random), expected),
    ]


def in_words(record: Record, backtests: list[Backtest]) -> str:
    """What the tests say of the model, in a line."""
    rejected = {test.test: test.statistic for test in backtests if test.verdict == "rejected"}
    too_many = record.breaches.sum() > record.expected_breaches
    faults = []
    if "kupiec" in rejected:
        faults.append("too many breaches" if too_many else "too cautious")
    if rejected.keys() & {"independence", "dynamic_quantile"} or set(rejected) == {"conditional_coverage"}:
        faults.append("breaches are predictable")
    if rejected.keys() & {"acerbi_szekely", "mcneil_frey"} or rejected.get("du_escanciano", 0) > 0:
        faults.append("the ES is too small")
    elif "du_escanciano" in rejected and not faults:
        faults.append("the ES is too large")
    if faults:
        text = "; ".join(faults)
        return f"{text[0].upper()}{text[1:]}."
    powers = {test.verdict == "no_power" for test in backtests}
    if powers == {True}:
        return "Too few days to tell."
    return "Not rejected, on few breaches." if True in powers else "No test rejects it."


def _judged(test: str, statistic: float, p_value: float, evidence: float) -> Backtest:
    null = _NULL_HYPOTHESES[test]
    if p_value < SIGNIFICANCE:
        return Backtest(test, statistic, p_value, "rejected", null)
    powerless = evidence < ENOUGH_BREACHES or np.isnan(p_value)
    return Backtest(test, statistic, p_value, "no_power" if powerless else "not_rejected", null)
