"""Every public callable, given a list of levels, a masked entry or a missing one."""

import dataclasses
import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import riskpipe as rp
from riskpipe import distributions as d
from riskpipe import measures, reinsurance
from riskpipe.measures.tail import tail_weights

SAMPLE = np.random.default_rng(0).lognormal(size=150)
EVEN = np.full(150, 1 / 150)
YEAR = d.Compound(d.Poisson(2), d.Gamma(2), tolerance=1e-2)
SAMPLES = (
    "losses",
    "returns",
    "sample",
    "values",
    "first",
    "second",
    "smaller",
    "larger",
    "paired",
    "recoveries",
)
ARGUMENTS = dict.fromkeys(SAMPLES, SAMPLE) | {
    "level": 0.9,
    "probabilities": EVEN,
    "parts": [SAMPLE, SAMPLE[::-1]],
    "scenarios": [EVEN],
    "principle": measures.ExpectedValue(0.2),
    "distortion": measures.DualPower(2),
    "family": "normal",
    "method": "empirical",
    "order": "usual",
    "loading": 0.5,
    **dict.fromkeys(("premium", "retention", "limit", "threshold", "aversion", "estimate"), 2.0),
}
OPTIONAL = {"level": 0.9, "window": 100, "model": "normal"}
PUBLIC = {
    name: item
    for module in (rp, d, measures, reinsurance)
    for name in module.__all__
    if callable(item := getattr(module, name)) and not name.endswith("Error") and name != "OrderCheck"
}


def taking(*names):
    return [
        (name, argument)
        for name, item in PUBLIC.items()
        for argument in inspect.signature(item).parameters
        if argument in names
    ]


def call(name, **changes):
    parameters = inspect.signature(PUBLIC[name]).parameters
    required = {key: ARGUMENTS[key] for key, one in parameters.items() if one.default is one.empty}
    return PUBLIC[name](**required | {key: OPTIONAL[key] for key in OPTIONAL if key in parameters} | changes)


def spoiled(values):
    """The values, with the last one missing in each way that NumPy, pandas and Arrow have."""
    gone = np.arange(len(values)) == len(values) - 1
    yield np.ma.array(values, mask=gone)
    yield [*values[:-1], pd.NA]
    yield [*values[:-1], None]
    yield pd.Series(values).convert_dtypes().mask(gone)
    yield pd.Series(values).convert_dtypes(dtype_backend="pyarrow").mask(gone)


@pytest.mark.parametrize("wrap", [list, tuple, np.array, pd.Series])
@pytest.mark.parametrize(("name", "argument"), taking("level"))
def test_several_levels_get_an_answer_each_or_a_refusal(name, argument, wrap):
    each = [call(name, level=level) for level in (0.8, 0.9)]
    try:
        together = call(name, level=wrap([0.8, 0.9]))
    except rp.InputError as error:
        together = str(error)
    if isinstance(together, str):
        assert "level must be one number" in together
        assert name not in ("value_at_risk", "expected_shortfall", "excess_wealth")
    else:
        assert list(together) == each
        assert {type(one) for one in each} == {float}


@pytest.mark.parametrize(("name", "argument"), taking("level"))
def test_a_level_that_is_none_is_refused(name, argument):
    for level in (99, np.nan, pd.NA, None, "high", np.ma.masked, np.ma.array([0.9], mask=True)):
        with pytest.raises(rp.InputError, match="level"):
            call(name, level=level)


def test_other_places_with_room_for_one_level_refuse_several():
    for attempt in (
        lambda: YEAR.error([0.9, 0.99]),
        lambda: call("value_at_risk_interval", confidence=[0.9, 0.95]),
        lambda: call("estimate_value_at_risk", level=[0.8, 0.9], method="smoothed"),
        lambda: call("estimate_value_at_risk", level=[0.8, 0.9], method="upper"),
    ):
        with pytest.raises(rp.InputError, match="one number"):
            attempt()


@pytest.mark.parametrize(("name", "argument"), taking(*SAMPLES, "probabilities", "parts", "scenarios"))
def test_a_missing_entry_is_refused_however_it_is_marked(name, argument):
    nested = argument in ("parts", "scenarios")
    values = ARGUMENTS[argument][0] if nested else ARGUMENTS[argument]
    for bad in spoiled(values):
        with pytest.raises(rp.InputError, match=r"missing|nan"):
            call(name, **{argument: [bad] if nested else bad})
    unmasked = np.ma.array(values, mask=False)
    call(name, **{argument: [unmasked] if nested else unmasked})


@pytest.mark.parametrize(
    ("attempt", "values"),
    [
        (lambda flags: rp.fit(SAMPLE, "lognormal", censored=flags), SAMPLE > 3),
        (lambda floors: rp.fit(SAMPLE, "lognormal", truncation=floors), SAMPLE / 2),
        (lambda claims: rp.fit(claims, "lognormal"), SAMPLE),
        (lambda weights: d.Mixture([d.Normal(), d.Gamma(1)], weights), [0.5, 0.5]),
        (measures.ExpectedValue(0.1), SAMPLE),
        (measures.Covariance(0.1, SAMPLE), SAMPLE),
        (reinsurance.StopLoss(1).ceded, SAMPLE),
        (reinsurance.StopLoss(1).net, SAMPLE),
    ],
)
def test_flags_thresholds_and_weights_may_not_be_missing_either(attempt, values):
    for bad in spoiled(values):
        with pytest.raises(rp.InputError):
            attempt(bad)


def test_nullable_flags_with_none_missing_are_flags():
    fits = [rp.fit(SAMPLE, "exponential", censored=wrap(SAMPLE > 3)) for wrap in (list, pd.array)]
    assert dataclasses.astuple(fits[0]) == dataclasses.astuple(fits[1])


@pytest.mark.parametrize(
    "curve", [d.Gamma(2).cdf, d.Gamma(2).quantile, YEAR.stop_loss, reinsurance.StopLoss(0)]
)
def test_a_curve_gives_nan_for_a_masked_amount(curve):
    np.testing.assert_array_equal(curve(np.ma.masked_equal([0.5, 0.75], 0.75)), [curve(0.5), np.nan])


@pytest.mark.parametrize(
    "name",
    [
        "optimal_treaty",
        "economic_capital",
        "additional_capital",
        "risk_adjusted_return",
        "diversification_benefit",
    ],
)
def test_capital_and_cover_query_a_flipped_level(name):
    with pytest.warns(UserWarning, match=r"did you mean 0\.995\?") as caught:
        call(name, level=0.005)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("name", ["value_at_risk", "expected_shortfall", "lorenz", "cte_premium"])
def test_a_low_level_is_no_fault_where_it_has_a_meaning(name):
    with warnings.catch_warnings(action="error"):
        call(name, level=0.2)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.937, 0.999])
def test_tail_weights_give_the_mean_of_the_worst_share_also_with_ties(level):
    losses = np.round(SAMPLE)
    worst = np.repeat(np.sort(losses), 1000)[round(150_000 * level) :]
    weights = tail_weights(losses, level)
    assert weights @ losses == pytest.approx(worst.mean()) == rp.expected_shortfall(losses, level)
    assert all(np.ptp(weights[losses == value]) == 0 for value in losses)
