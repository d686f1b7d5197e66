"""A plot is read back from its SVG as a reader would: each point by the labels of the axes."""

import io
import re
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from riskpipe.books.market import charts
from riskpipe.render.look import BLUE, RED
from riskpipe.render.plots import scales
from riskpipe.render.plots.marks import Line
from riskpipe.render.plots.plot import Panel, Plot

DAYS = pd.date_range("2019-11-15", "2023-02-01", freq="7D")
HISTORY = pd.DataFrame({"date": DAYS, "loss": np.random.default_rng(0).normal(0, 0.02, DAYS.size)}).assign(
    value_at_risk=np.linspace(0.02, 0.05, DAYS.size),
    expected_shortfall=0.06,
    breach=lambda rows: rows["loss"] > rows["value_at_risk"],
)


def points(svg, paint, colour):
    *_, path = (path for path in svg.iter("path") if path.get(paint) == colour)  # the legend comes first
    return np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", path.get("d")), float).T


def labels(svg, pattern, coordinate):
    found = [(text.text, float(text.get(coordinate))) for text in svg.iter("text")]
    return [(text.replace("−", "-"), at) for text, at in found if re.fullmatch(pattern, text)]


def read_off(places, ticks):
    values, at = zip(*ticks, strict=True)
    return np.polyval(np.polyfit(at, values, 1), places)


@pytest.mark.parametrize("width", [340, 720])
def test_forecasts_and_breaches_lie_at_their_dates_and_amounts(width):
    svg = ElementTree.fromstring(charts.breaches(HISTORY, "fraction").svg("Breaches", width))
    years = [(date(int(year), 1, 1).toordinal(), x) for year, x in labels(svg, r"20\d\d", "x")]
    percents = [(float(text), y - 3.3) for text, y in labels(svg, r"−?\d", "y")]
    for (x, y), rows, column in (
        (points(svg, "stroke", BLUE), HISTORY, "value_at_risk"),
        (points(svg, "fill", RED), HISTORY[HISTORY["breach"]], "loss"),
    ):
        np.testing.assert_allclose(read_off(x, years), rows["date"].map(date.toordinal), rtol=0, atol=1)
        np.testing.assert_allclose(read_off(y, percents), -100 * rows[column], atol=0.02)


def test_a_tail_lies_at_its_shares_on_the_log_scale():
    shares = np.geomspace(0.001, 0.2, 9)
    losses = np.linspace(-9, -1, 9)
    rows = pd.DataFrame({"family": "normal", "probability": shares, "fitted": losses, "observed": losses})
    svg = ElementTree.fromstring(charts.loss_tail(rows, "EUR").svg("Tail"))
    ticks = [(np.log(float(text[:-1]) / 100), y - 3.3) for text, y in labels(svg, r"[\d.]+%", "y")]
    np.testing.assert_allclose(np.exp(read_off(points(svg, "stroke", RED)[1], ticks)), shares, rtol=0.01)


def test_the_mails_picture_has_its_breaches_where_the_pages_has():
    plot = charts.breaches(HISTORY, "fraction")
    x, y = np.round(2 * points(ElementTree.fromstring(plot.svg("", 450)), "fill", RED)).astype(int)
    pixels = np.round(255 * imread(io.BytesIO(plot.png(450)))[y, x, :3])
    assert x.size
    assert (pixels == list(bytes.fromhex(RED[1:]))).all()


@given(
    st.lists(st.floats(-1e15, 1e15, allow_subnormal=False) | st.sampled_from([np.nan, np.inf]), max_size=4)
)
def test_any_amounts_get_a_few_ticks_inside_their_range(values):
    scale = scales.amounts(values, "EUR")
    assert 2 <= len(scale.ticks) <= 7
    assert all(-1e-3 <= place <= 1 + 1e-3 for place in scale.place(list(scale.ticks), 0, 1))


@given(st.integers(-20_000, 30_000), st.integers(0, 40_000))
def test_any_span_of_dates_gets_a_few_ticks(first, length):
    assert 2 <= len(scales.dates(np.array([first, first + length], float)).ticks) <= 7


def test_users_text_stays_text_and_a_missing_value_breaks_the_line():
    name, y = "<b>%s & $x$", [1, 2, np.nan, np.inf, 4, 5]
    panel = Panel([Line(range(6), y, BLUE, label=name)], scales.amounts(y, "EUR", name), name)
    plot = Plot([panel], scales.amounts(range(6), "EUR"), 200)
    svg = ElementTree.fromstring(plot.svg(name))
    assert [text.text for text in svg.iter("text")].count(name) == 3
    line = [path.get("d") for path in svg.iter("path") if path.get("stroke") == BLUE][-1]
    assert re.sub("[^ML]", "", line) == "MLML"
    assert plot.png().startswith(b"\x89PNG")
