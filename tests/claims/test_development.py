"""Late reports and growing claims, on accounts whose final state is known."""

import numpy as np
import pandas as pd
import pytest

import riskpipe as rp
from riskpipe.distributions import Lognormal
from riskpipe.render.html import render_report

YEAR_ENDS = pd.date_range("2019-12-31", "2023-12-31", freq="YE")


@pytest.fixture(scope="module")
def claims(loss_run):
    made = loss_run(Lognormal(8, 0.8), 3000)
    delays = pd.to_timedelta(np.random.default_rng(1).exponential(500, len(made)).round(), "D")
    return made.assign(report_date=made["date"] + delays, claim_id=made.index.astype(str))


@pytest.fixture(scope="module")
def final(analyse, claims):
    return analyse(claims[["date", "amount"]]).summary


def listings(claims, shares):
    """At each year's end, the reported claims, at a share of their cost that rises with their age."""
    found = []
    for day in YEAR_ENDS:
        known = claims[claims["report_date"] <= day]
        ages = day.year - known["report_date"].dt.year
        found.append(
            known.assign(
                valuation_date=day,
                amount=known["amount"] * ages.map(dict(enumerate(shares))).fillna(1),
                is_open=ages < len(shares),
            )
        )
    return pd.concat(found)


def effects(snapshot):
    return snapshot.table("development_effect").set_index("measure")


def test_late_reports_are_allowed_for_and_the_page_shows_both(analyse, claims, final):
    known = claims[claims["report_date"] < "2024"]
    snapshot, plain = analyse(known), analyse(known, develop=False)
    assert snapshot.summary["status"] == "ok"
    assert snapshot.summary["expected_loss"] == pytest.approx(final["expected_loss"], rel=0.03)
    assert plain.summary["expected_loss"] < 0.9 * final["expected_loss"]
    both = effects(snapshot).loc["value_at_risk", ["before", "after"]].tolist()
    assert both == [plain.summary["value_at_risk"], snapshot.summary["value_at_risk"]]
    true = known["date"].dt.year.value_counts() / claims["date"].dt.year.value_counts()
    np.testing.assert_allclose(snapshot.table("development")["share_reported"], true.sort_index(), atol=0.05)
    assert "before and after development" in render_report(snapshot)


def test_years_of_loss_give_the_chain_ladder_of_the_counts(analyse, claims):
    known = claims[claims["report_date"] < "2024"]
    years = known["date"].dt.year
    counts = pd.crosstab(years, known["report_date"].dt.year - years).reindex(columns=range(10), fill_value=0)
    triangle = counts.cumsum(axis=1).where(np.add.outer(range(10), range(10)) < 10)
    found = analyse(known.drop(columns="date").assign(year=years)).table("development")
    np.testing.assert_allclose(
        found["developed_claims"], rp.reserve(triangle).by_origin["ultimate"], rtol=0.02
    )


@pytest.mark.parametrize("lacking", [[], ["report_date", "is_open"]])
def test_valuations_show_both_growth_and_late_claims(analyse, claims, final, lacking):
    snapshot = analyse(listings(claims, [0.5, 0.8]).drop(columns=lacking))
    assert snapshot.summary["status"] == "ok", snapshot.summary["reason"]
    assert snapshot.summary["expected_loss"] == pytest.approx(final["expected_loss"], rel=0.04)
    assert effects(snapshot).loc["expected_loss", "before"] < 0.85 * final["expected_loss"]
    steps = snapshot.table("reconciliation").set_index("step")["amount"]
    assert steps["development"] == pytest.approx(snapshot.table("development")["growth"].sum())


def test_dated_payments_grow_as_valuations_do(analyse, claims, final):
    parts = [
        claims.assign(amount=claims["amount"] / 2, transaction_date=claims["date"] + pd.Timedelta(days=n))
        for n in (0, 500)
    ]
    snapshot = analyse(pd.concat(parts).drop(columns="report_date").query("transaction_date < '2024'"))
    assert snapshot.summary["expected_loss"] == pytest.approx(final["expected_loss"], rel=0.02)
    assert effects(snapshot).loc["expected_loss", "change"] > 0.05


def test_only_open_claims_grow_and_none_beyond_its_limit(analyse, claims):
    rows = listings(claims, [0.5, 0.8]).assign(limit=30_000.0)
    rows["amount"] = rows["amount"].clip(upper=30_000)
    snapshot = analyse(rows.assign(is_open=rows["is_open"] & (rows["date"] >= "2023")))
    growth = snapshot.table("development").set_index("year")["growth"]
    assert (growth.drop(2023) == 0).all()
    assert growth[2023] > 0
    assert "above_limit" not in {note.code for note in snapshot.notes}


def test_a_mature_or_promptly_reported_book_is_left_alone(analyse, claims, final):
    prompt = claims.assign(report_date=claims["date"] + (claims["report_date"] - claims["date"]) / 25)
    still = listings(claims.assign(report_date=claims["date"]), [])
    for rows in (prompt.assign(report_date=prompt["report_date"].dt.floor("D")), still):
        snapshot = analyse(rows)
        assert (snapshot.summary["value_at_risk"], snapshot.summary["status"]) == (
            final["value_at_risk"],
            "ok",
        )
        assert snapshot.table("development").empty


def test_delays_that_outrun_the_history_are_a_doubt(analyse, claims):
    summary = analyse(claims[(claims["date"] >= "2022") & (claims["report_date"] < "2024")]).summary
    assert summary["status"] == "attention"
    assert "longest delays" in summary["reason"]
