"""The claims report, on made-up and on real loss runs."""

import re
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from books import run_book
from riskpipe.books.claims import charts as claims_charts
from riskpipe.books.claims.settings import ClaimsBook, ExtraMeasure
from riskpipe.distributions.sizes.pareto import Lomax
from riskpipe.render import formats
from riskpipe.render.html import render_report
from riskpipe.store.snapshots import open_store
from support import shared_data


def figure(page, key):
    return re.search(f'data-figure="{key}">([^<]*)<', page)[1]


def assert_no_raw_values(page):
    text = re.sub(r"<style.*?</style>|<[^>]+>", " ", page.split("<h2>Provenance")[0], flags=re.DOTALL)
    assert not re.search(r"\b(nan|inf|NaT|null)\b|\bNone\b(?![.:]| +No principle)", text)


def test_the_page_shows_the_snapshots_figures_and_keeps_text_as_text(analyse, loss_run):
    claims = loss_run(Lomax(2.5, 1e4), 300).assign(segment=np.resize(["<script>x", "b"], 300), limit=1e7)
    snapshot = analyse(
        claims, extras=True, bootstrap=50, currency="EUR", inflation=0.02, measures=get_args(ExtraMeasure)
    )
    page = render_report(snapshot)
    for key in ("value_at_risk", "expected_shortfall"):
        assert figure(page, key).split() == formats.money(snapshot.summary[key], "EUR").split()
    assert "<script" not in page
    assert "&lt;script&gt;x" in page
    assert "Theil" in page
    assert_no_raw_values(page)
    assert claims_charts.headline(snapshot).png().startswith(b"\x89PNG")


def test_an_infinite_shortfall_is_a_word_with_a_remedy(analyse, loss_run):
    page = render_report(
        analyse(loss_run(Lomax(0.6, 1e4), 300), extras=True, bootstrap=50, tail_prior={"upper": 3})
    )
    assert figure(page, "expected_shortfall") == "infinite"
    assert "--max-loss" in page
    assert_no_raw_values(page)


def test_ten_claims_get_their_reconciliation_and_no_figures(analyse):
    snapshot = analyse(pd.DataFrame({"amount": np.arange(1.0, 11)}))
    page = render_report(snapshot)
    assert "data-figure" not in page
    assert "There are 10 claims" in page
    assert "Claims in the model" in page
    assert claims_charts.headline(snapshot) is None


@pytest.mark.parametrize(
    ("file", "settings", "horizon", "shapes"),
    [
        ("danish_fire", {"reporting_threshold": 1}, "1 year", (0.35, 0.7)),
        ("secura_re", {"reporting_threshold": 1.2e6}, "1 year", (-0.1, 0.35)),
        ("french_mtpl_severity", {}, "1 claim", (0.7, 1.1)),
        ("soa_medical_1991", {"reporting_threshold": 25_000}, "1 claim", (0.25, 0.4)),
        ("noaa_billion_dollar_disasters", {}, "1 year", (0.4, 1.0)),
    ],
)
def test_real_loss_runs(tmp_path, file, settings, horizon, shapes):
    path = shared_data(f"claims/{file}.csv")
    book = ClaimsBook.model_validate(
        {"claims": {"file": path}, "bootstrap": 0, "families": ["lognormal", "lomax"]} | settings
    )
    snapshot = run_book("book", book, open_store(tmp_path)).snapshot
    account, amounts = snapshot.table("account").iloc[0], pd.read_csv(path).iloc[:, -1]
    assert (snapshot.complete, snapshot.summary["horizon"]) == (True, horizon)
    assert shapes[0] < account["xi"] < shapes[1]
    assert snapshot.table("reconciliation").iloc[-1].tolist() == [
        "modelled",
        len(amounts),
        pytest.approx(amounts.sum()),
    ]
    if horizon == "1 claim":
        assert account["value_at_risk"] == pytest.approx(amounts.quantile(0.995), rel=0.1)
    else:
        assert snapshot.table("years")["amount"].max() < account["value_at_risk"]
    assert_no_raw_values(render_report(snapshot))
