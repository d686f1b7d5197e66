"""Dates in every form give the same figures, under the caller's own labels."""

import warnings

import numpy as np
import pandas as pd
import pytest

import riskpipe as rp

DAYS = pd.bdate_range("2018-01-01", periods=420)
RETURNS = pd.Series(np.random.default_rng(0).standard_t(4, DAYS.size) / 100, DAYS)
QUICK = {"model": "ewma/normal", "window": 150}
NEW_YORK = DAYS.tz_localize("America/New_York")
DATES = {
    "timestamps": DAYS,
    "seconds": DAYS.as_unit("s"),
    "zoned": DAYS.tz_localize("Asia/Tokyo"),
    "periods": DAYS.to_period("D"),
    "period objects": DAYS.to_period("D").astype(object),
    "date objects": pd.Index(DAYS.date),
    "datetime objects": DAYS.astype(object),
    "text": DAYS.strftime("%Y-%m-%d"),
    "text objects": DAYS.strftime("%Y-%m-%d").astype(object),
    "unpadded text": pd.Index([f"{day.year}-{day.month}-{day.day}" for day in DAYS]),
    "slashed text": DAYS.strftime("%Y/%m/%d"),
    "text with summer time": NEW_YORK.astype(str),
    "compact text": DAYS.strftime("%Y%m%d"),
    "compact numbers": DAYS.strftime("%Y%m%d").astype(int),
    "arrow timestamps": pd.Index(DAYS, dtype="timestamp[us][pyarrow]"),
    "arrow zoned": pd.Index(NEW_YORK, dtype="timestamp[us, tz=America/New_York][pyarrow]"),
    "arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "arrow text": DAYS.strftime("%Y-%m-%d").astype("string[pyarrow]"),
    "categories": pd.CategoricalIndex(DAYS),
    "ticker and date": pd.MultiIndex.from_product([["A"], DAYS]),
}
CALLS = {
    "forecast": lambda returns, **more: rp.forecast(returns, **QUICK, **more),
    "forecast_next": lambda returns, **more: rp.forecast_next(returns, **QUICK, **more),
    "backtest": lambda returns, **more: rp.backtest(returns, **QUICK, **more),
    "fit_rolling": lambda returns: rp.fit_rolling(returns, "normal", 150),
}


@pytest.mark.parametrize("form", DATES)
def test_every_form_of_date_gives_the_same_figures_under_its_own_labels(form):
    labels = DATES[form]
    returns, expected = RETURNS.set_axis(labels), rp.forecast(RETURNS, start=DAYS[305], **QUICK)
    own = labels[305][-1] if labels.nlevels > 1 else labels[305]
    for start in ("2019-3-4", DAYS[305].date(), np.datetime64("2019-03-02"), pd.Period("2019-03-04"), own):
        found = rp.forecast(returns, start=start, **QUICK)
        assert found["value_at_risk"].tolist() == expected["value_at_risk"].tolist()
    pd.testing.assert_index_equal(found.index, labels[305:])
    assert found["origin"].tolist() == labels[304:-1].tolist()
    assert returns.to_frame("return").join(found)["value_at_risk"].count() == 115
    assert CALLS["forecast_next"](returns).equals(CALLS["forecast_next"](RETURNS))
    pd.testing.assert_index_equal(CALLS["fit_rolling"](returns).index, labels[149:])


def test_a_backtest_reads_dates_as_a_forecast_does():
    expected = CALLS["backtest"](RETURNS, start="2019-03-04")
    for form in ("text", "arrow timestamps", "periods"):
        assert CALLS["backtest"](RETURNS.set_axis(DATES[form]), start="2019-3-4").equals(expected)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("form", DATES)
def test_returns_out_of_order_are_refused(call, form):
    returns = RETURNS.set_axis(DATES[form])
    for rows in (np.arange(420)[::-1], np.r_[:300, 299:420], np.r_[:300, 301, 300, 302:420]):
        with pytest.raises(rp.InputError, match="oldest first"):
            CALLS[call](returns.iloc[rows])


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (DAYS.strftime("%d/%m/%Y"), "pd.to_datetime"),
        (DAYS.strftime("%b %d, %Y"), "pd.to_datetime"),
        (pd.Index([*DATES["text"][:-1], "Total"]), "pd.to_datetime"),
        (pd.Index(["Opening", *DATES["text"][1:]]), "pd.to_datetime"),
        (DAYS.where(DAYS[9] != DAYS), "dated"),
        (DATES["text"].where(DAYS[0] != DAYS), "dated"),
        (pd.MultiIndex.from_product([["A", "B"], DAYS[:210]]), "one series"),
    ],
)
def test_labels_that_leave_the_dates_in_doubt_are_refused(call, labels, cause):
    with pytest.raises(rp.InputError, match=cause):
        CALLS[call](RETURNS.set_axis(labels))


@pytest.mark.parametrize("name", ["day {}", "t{}", "{}"])
def test_names_are_taken_in_the_order_given(name):
    named = RETURNS.set_axis([name.format(row) for row in range(420)])
    found = rp.forecast(named, start=name.format(300), **QUICK)
    expected = rp.forecast(RETURNS.to_numpy(), start=300, **QUICK)
    assert found["value_at_risk"].tolist() == expected["value_at_risk"].tolist()


@pytest.mark.parametrize("start", [300, np.int64(300), 2019.5, "", pd.NaT, np.nan, ["2019-03-04"]])
def test_a_start_that_is_no_date_is_refused(start):
    with pytest.raises(rp.InputError, match="start must be"):
        rp.forecast(RETURNS, start=start, **QUICK)


@pytest.mark.parametrize("call", ["forecast", "forecast_next", "backtest"])
def test_a_flipped_level_is_queried_at_the_line_of_the_call(call):
    with pytest.warns(UserWarning, match=r"did you mean 0\.95\?") as caught:
        CALLS[call](RETURNS, level=0.05)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        CALLS[call](RETURNS, level=0.95)


@pytest.mark.parametrize("arguments", [{"horizon": 2.5}, {"horizon": 0}, {"window": 150.0}, {"window": 99}])
def test_sizes_are_whole_numbers(arguments):
    with pytest.raises(rp.InputError, match="whole number"):
        rp.forecast_next(RETURNS, **QUICK | arguments)
