"""Next year's prices, the mix of segments, funding and the standard formula, against known answers."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskpipe as rp
from books import write_settings
from riskpipe.books.claims.kind import KIND
from riskpipe.books.claims.mix import developed_mix
from riskpipe.books.claims.model import build_model, fit_severity
from riskpipe.books.claims.preparation import prepare
from riskpipe.books.claims.reinsurance.results import Retained
from riskpipe.books.claims.schemas import INPUTS
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.study import check_renewed
from riskpipe.books.claims.tables.funding import funding_tables
from riskpipe.books.claims.tables.premium_risk import premium_risk
from riskpipe.books.claims.tables.segments import fit_segments
from riskpipe.distributions import Compound, Discrete, Lognormal, Poisson
from riskpipe.fitting.claims.observations import observe
from riskpipe.reinsurance.annual import AnnualLosses
from riskpipe.settings.treaties import Reinsurance, programme_for

YEAR_END = date(2023, 12, 31)


def prepared(claims, as_of=YEAR_END, **settings):
    """Return a book and its account, without the cost of a whole report."""
    book = ClaimsBook.model_validate({"claims": {"file": __file__}} | settings)
    rows = claims.assign(row=np.arange(len(claims)), year=claims["date"].dt.year)
    return book, prepare(book, {"claims": INPUTS["claims"].build(rows)}, as_of)


def modelled(claims, **settings):
    book, account = prepared(claims, **settings)
    model = build_model(book, account, fit_severity(book, account))
    return model, {each.name: each.year.loss.mean for each in fit_segments(book, account, model)}, account


@pytest.mark.parametrize(
    ("as_of", "settings", "factors"),
    [
        (YEAR_END, {"inflation": 0.08}, [1.259712, 1.1664, 1.08]),
        (date(2023, 6, 30), {"inflation": 0.08}, [1.212158, 1.122369, 1.08**0.75]),
        (YEAR_END, {"inflation_index": {2021: 100, 2022: 104, 2023: 110}}, [1.163462, 1.118713, 1.057692]),
        (
            YEAR_END,
            {"inflation_index": {2021: 100, 2022: 104, 2023: 110, 2024: 113}},
            [1.13, 1.086538, 1.027273],
        ),
    ],
)
def test_claims_are_trended_to_the_middle_of_the_coming_year(as_of, settings, factors):
    claims = pd.DataFrame({"date": pd.date_range("2021-01-01", as_of, freq="W"), "amount": 100.0})
    _, account = prepared(claims, as_of, **settings)
    assert list(account.years["price_factor"]) == pytest.approx(factors, rel=5e-4)


def test_a_share_of_next_years_count_is_the_claims_over_the_summed_shares_reported():
    counts = pd.DataFrame({"property": [200, 220, 171], "liability": [100, 80, 27]}, [2022, 2023, 2024])
    shares = pd.DataFrame({"property": [1, 1, 0.95], "liability": [1, 0.75, 0.75 * 63 / 155]}, counts.index)
    assert list(developed_mix(counts, shares)["share"]) == pytest.approx([0.665408201411, 0.334591798589])


def test_a_weight_counts_as_so_many_claims():
    amounts, least, censored = np.array([2.0, 3, 5, 8, 9]), np.array([0, 0, 4, 4, 0]), np.arange(5) == 2
    times = np.array([3, 1, 2, 1, 2])
    repeated = observe(*(np.repeat(column, times) for column in (amounts, least, censored)))
    assert observe(amounts, least, censored).weighted(times / 1.0).survival == pytest.approx(
        repeated.survival
    )


@pytest.fixture(scope="module")
def two_lines(loss_run):
    """Small claims that are reported at once, and large ones that take two years."""
    random = np.random.default_rng(2)
    lines = []
    for name, mu, size, delay in (("property", 7, 2000, 10), ("liability", 9.5, 1000, 730)):
        line = loss_run(Lognormal(mu, 0.7), size, seed=size).assign(segment=name)
        lines.append(
            line.assign(
                report_date=line["date"] + pd.to_timedelta(random.exponential(delay, size).round(), "D")
            )
        )
    return pd.concat(lines, ignore_index=True)


def test_a_slowly_reported_line_counts_in_full_in_its_row_and_in_the_headline(two_lines, analyse):
    known = two_lines[two_lines["report_date"] < "2024"]
    snapshot, true = analyse(known), two_lines.groupby("segment")["amount"].sum() / 10
    segments = snapshot.table("segments").set_index("segment")["expected_loss"]
    assert dict(segments) == pytest.approx(dict(true), rel=0.06)
    assert snapshot.summary["expected_loss"] == pytest.approx(true.sum(), rel=0.06)
    assert snapshot.table("account")["burning_cost"][0] == pytest.approx(true.sum(), rel=0.06)
    assert snapshot.summary["status"] == "ok", snapshot.summary["reason"]


def test_segments_of_a_mature_and_steady_book_leave_the_headline_alone(two_lines):
    mature = two_lines.drop(columns="report_date")
    with_segments, without = (
        modelled(claims)[0].figures(0.995) for claims in (mature, mature.drop(columns="segment"))
    )
    assert with_segments == without


def test_the_headline_follows_a_mix_that_has_changed(two_lines):
    is_old = (two_lines["segment"] == "liability") & (two_lines["date"] < "2021")
    model, segments, _ = modelled(two_lines[~is_old].drop(columns="report_date"), claims_per_year=300)
    true = two_lines["amount"].sum() / 10
    assert (model.loss.mean, sum(segments.values())) == pytest.approx((true, true), rel=0.08)


def test_each_segment_grows_by_its_own_pattern_and_a_small_one_borrows(two_lines):
    claims = two_lines.assign(claim_id=two_lines.index.astype(str)).drop(columns="report_date")
    claims.loc[claims.index % 100 == 0, "segment"] = "marine"
    listings = []
    for day in pd.date_range("2021-12-31", YEAR_END, freq="YE"):
        known = claims[claims["date"] <= day]
        is_young = (known["segment"] == "liability") & (known["date"].dt.year == day.year)
        listings.append(known.assign(valuation_date=day, amount=known["amount"] * np.where(is_young, 0.4, 1)))
    _, account = prepared(pd.concat(listings))
    found, true = (
        each.groupby("segment")["amount"].sum().drop("marine") for each in (account.claims, claims)
    )
    assert dict(found) == pytest.approx(dict(true))
    assert any(note.code == "borrowed_pattern" and "marine" in note.message for note in account.notes)


def test_funding_has_the_quantiles_of_a_known_year():
    gross = Compound(Poisson(20), Discrete([11, 55, 220], [0.7, 0.25, 0.05]))
    treaties = [{"kind": "excess_of_loss", "retention": 100}, {"kind": "quota_share", "share": 0.2}]
    cover = AnnualLosses(gross, programme_for(Reinsurance.model_validate(treaties).programme, "2024"))
    rows = funding_tables([0.9, 0.75], gross, Retained(cover.net), [], {})["funding"]
    assert [list(row.values()) for row in rows] == [
        pytest.approx([0.75, 803, 504], rel=1e-3),
        pytest.approx([0.9, 990, 599.2], rel=1e-3),
    ]


@pytest.mark.parametrize(("last", "found"), [(2022, []), (2023, [True]), (2024, [])])
def test_a_treaty_that_stops_just_short_of_the_coming_year_is_a_finding(last, found):
    layer = {"kind": "excess_of_loss", "retention": 100, "origins": [last - 1, last]}
    settings = {
        "claims": {"file": "claims.csv"},
        "reinsurance": [layer, {"kind": "quota_share", "share": 0.2}],
    }
    notes = check_renewed(ClaimsBook.model_validate(settings), YEAR_END)
    assert [note.material for note in notes] == found


def test_a_retention_in_the_files_thousands_is_a_finding(analyse, loss_run):
    cover = [{"kind": "excess_of_loss", "retention": 25, "limit": 75}]
    notes = analyse(loss_run(Lognormal(1.5, 1), 160), unit=1000, reinsurance=cover).notes
    assert "odd_retention" in [note.code for note in notes if note.material]


def test_a_book_gives_funding_and_compares_with_what_it_stored(cli, loss_run):
    claims = loss_run(Lognormal(8, 1), 160).assign(line=np.resize(["a", "b"], 160))
    claims[claims["date"] >= "2019"].to_csv("claims.csv", index=False)
    book = {
        "claims": {"file": "claims.csv", "segment_column": "line"},
        "families": ["lognormal"],
        "bootstrap": 0,
        "retentions": [5000],
        "funding_levels": [0.8, 0.995],
        "reinsurance": [{"kind": "excess_of_loss", "retention": 5000}],
        "segment": "general_liability",
        "earned_premium": 100_000,
    }
    write_settings(Path(), {"books": {"own": book}})
    first = rp.run("own", as_of=date(2023, 11, 15))
    assert first.summary["standard_formula_capital"] == pytest.approx(3 * 0.14 * 0.8 * 100_000)
    assert KIND.json_tables(first)["funding"][1]["gross"] == first.summary["value_at_risk"]
    assert "replayed" in Path("riskpipe-store/own/2023-11-15/report-1.html").read_text()

    # The past is restated in the file, so a replay would show no rise.
    claims[claims["date"] >= "2019"].eval("amount = 2 * amount").to_csv("claims.csv", index=False)
    snapshot = rp.run("own")
    summary = snapshot.summary
    assert (summary["previous_date"], summary["previous_is_replay"]) == (date(2023, 11, 15), False)
    assert summary["previous_value_at_risk"] == first.summary["value_at_risk"]
    assert (summary["status"], summary["alert"], "has risen" in summary["reason"]) == (
        "attention",
        True,
        True,
    )
    net = snapshot.table("funding")["net"]
    assert list(snapshot.table("funding_by_retention")["net"]) == pytest.approx(list(net), rel=2e-3)
    by_segment = snapshot.table("funding_by_segment").groupby("level")["net"]
    assert all(by_segment.max().to_numpy() < net)
    assert all(net < by_segment.sum().to_numpy())


LINES = {"property": "fire_property", "liability": "general_liability"}


@pytest.mark.parametrize(
    ("settings", "premiums", "code"),
    [
        ({"segment": LINES, "earned_premium": {"property": 4, "liability": 6}}, [4, 6], None),
        ({"segment": LINES, "earned_premium": 100}, [14.1, 85.9], "earned_premium_split"),
        ({"segment": "assistance", "market_premium": 100}, [70], "earned_premium_assumed"),
        ({"segment": "assistance"}, None, "no_premium_risk"),
        ({"segment": {"property": "fire_property"}, "earned_premium": 100}, None, "no_premium_risk"),
    ],
)
def test_the_standard_formulas_premium_is_given_derived_or_missed_by_name(
    two_lines, settings, premiums, code
):
    book, account = prepared(two_lines.drop(columns="report_date"), **settings)
    found = premium_risk(book, account, Retained(Lognormal(0, 1), premium=30))
    assert [note.code for note in found.notes] == ([code] if code else [])
    volumes = found.tables.get("standard_formula_segments")
    assert (volumes and volumes["premium"].to_pylist()) == (premiums and pytest.approx(premiums, abs=1))
