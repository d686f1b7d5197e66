"""A reserves book's figures and page, and its way through the machinery."""

import json
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from triangles import published, simulated

import riskpipe as rp
from books import write_settings
from riskpipe.render.html import in_a_line, render_report
from riskpipe.render.messages import report_message
from support import ROOT

DEMO = ROOT / "tests" / "reserves" / "taylor_ashe.csv"
FRAME = published("taylor_ashe").rename(index=lambda year: year + 14)
PREMIUM = pd.Series(10e6 + 0.4e6 * np.arange(10), FRAME.index)
EXPOSURE = {str(origin): amount for origin, amount in PREMIUM.items()}
PAID = simulated(1, years=7)
INCURRED = (PAID + 0.7 * (rp.reserve(PAID).by_origin[["ultimate"]].to_numpy() - PAID)).round()


def stacked(**frames):
    return "".join(f"{title.replace('_', ' ')}\n{frame.to_csv()}" for title, frame in frames.items())


def text_of(page):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]+>", " ", page, flags=re.DOTALL).split())


def test_the_demo_has_macks_figures_and_its_tables_add_up(reserved):
    snapshot = reserved(DEMO, exposure=EXPOSURE, loss_ratio=0.45)
    summary, made = snapshot.summary, rp.reserve(FRAME)
    keys = ("reserve", "standard_error", "one_year_standard_error", "value_at_risk")
    assert [summary[key] for key in keys] == pytest.approx(
        [18_680_856, 2_447_095, 1_778_968, 44_570_493], abs=1
    )
    assert snapshot.table("methods")["reserve"].tolist() == pytest.approx(
        [18_680_856, 19_802_308, 19_414_602], abs=1
    )
    yearly = snapshot.table("ranges").set_index("law").loc["one_year", "value_at_risk"]
    assert yearly == pytest.approx(made.one_year_distribution.quantile(0.995))
    payments = snapshot.table("payments")
    latest = made.by_origin["latest"].to_numpy()[1:]
    assert payments["amount"][0] == pytest.approx(latest @ (made.factors.to_numpy()[::-1] - 1))
    assert (payments["amount"].sum(), payments["year_ending"][0]) == (
        pytest.approx(made.reserve),
        pd.Timestamp("2025-12-31"),
    )
    completed = snapshot.table("cells").query("age == 120")["amount"]
    np.testing.assert_allclose(completed, made.by_origin["ultimate"])


def test_actual_against_expected_is_by_last_years_pattern(reserved):
    snapshot, earlier = reserved(DEMO), reserved(DEMO, date(2024, 6, 30))
    then = rp.reserve(FRAME.where(FRAME.shift(-1, axis=1).notna()).iloc[:9, :9])
    assert (earlier.as_of, earlier.summary["reserve"]) == (date(2023, 12, 31), pytest.approx(then.reserve))
    assert snapshot.summary["previous_value_at_risk"] == earlier.summary["value_at_risk"]
    row = snapshot.table("actual_expected").set_index("origin").loc["2023"]
    assert [row["expected"], row["actual"]] == pytest.approx(
        [376_686 * (then.factors[1] - 1), 1_363_294 - 376_686]
    )
    moved = snapshot.table("movement").iloc[0]
    assert moved["settled"] == pytest.approx(moved["actual"])


def test_each_choice_is_on_the_page_with_its_effect(reserved):
    choices = {"tail": 1.05, "factors": {96: 1.05}, "exclude": [{"origin": 2018, "age": 12}]}
    snapshot = reserved(DEMO, method="cape_cod", exposure=EXPOSURE, **choices)
    given = {"method": "cape_cod", "tail": 1.05, "factors": {8: 1.05}, "exclude": [(2018, 1)]}
    expected = rp.reserve(FRAME, exposure=PREMIUM, **given).reserve
    without = [
        rp.reserve(
            FRAME, exposure=PREMIUM, **{key: value for key, value in given.items() if key != left}
        ).reserve
        for left in ("method", "factors", "exclude", "tail")
    ]
    assert snapshot.summary["reserve"] == pytest.approx(expected)
    np.testing.assert_allclose(snapshot.table("choices")["effect"], expected - np.array(without))
    assert snapshot.table("payments")["amount"].sum() == pytest.approx(expected)
    page = render_report(snapshot)
    for words in (
        "Factor selected from 96 months 1.050 1.077",
        "2018 from 12 months excluded 4.568",
        "Tail beyond 120",
    ):
        assert words in text_of(page)
    assert "<s>4.568</s>" in page
    assert reserved(DEMO, date(2018, 12, 31), **choices).table("choices")["choice"].tolist() == ["tail"]


def test_incurred_amounts_say_whether_the_case_reserves_are_in(reserved):
    ibnr, case = rp.reserve(INCURRED).reserve, np.fliplr(INCURRED - PAID).trace()
    alone, both = (
        reserved(stacked(Incurred=INCURRED)),
        reserved(stacked(Incurred=INCURRED, Paid=PAID), basis="incurred"),
    )
    assert (alone.summary["reserve"], alone.summary["ibnr_only"]) == (pytest.approx(ibnr), True)
    assert "case reserves are to be paid on top" in render_report(alone)
    assert (both.summary["reserve"], both.summary["ibnr_only"]) == (pytest.approx(ibnr + case), False)
    assert both.table("payments")["amount"].sum() == pytest.approx(ibnr + case)


def test_lines_have_their_own_choices_and_a_young_one_is_a_gap(reserved):
    young = PAID.where(PAID.index.to_series().ge(2023), axis=0)
    lines = {
        "<b>Motor": pd.concat({"Paid": PAID, "Incurred": INCURRED}),
        "Home": pd.concat({"Paid": 0.5 * PAID}),
        "Cyber": pd.concat({"Paid": young}),
    }
    content = pd.concat(lines, names=["Line", "Basis", "Year"]).to_csv()
    snapshot = reserved(content, tail=1.1, by_line={"Home": {"tail": 1.0}})
    motor, home = rp.reserve(PAID, tail=1.1), rp.reserve(0.5 * PAID)
    errors = np.array([motor.standard_error, home.standard_error])
    assert snapshot.summary["reserve"] == pytest.approx(motor.reserve + home.reserve)
    assert snapshot.summary["standard_error"] == pytest.approx(
        (errors @ [[1, 0.5], [0.5, 1]] @ errors) ** 0.5
    )
    assert (snapshot.headline.status, snapshot.headline.reason[:6]) == ("incomplete", "Cyber:")
    page = render_report(snapshot)
    assert "<b>" not in page
    assert page.count("Do paid and incurred agree?") == 1


def test_a_sharp_rise_in_the_ultimate_alerts(reserved):
    steps = (PAID - PAID.shift(axis=1, fill_value=0)).where(PAID.shift(-1, axis=1).isna(), 0)
    headline = reserved((PAID + 1.5 * steps).to_csv()).headline
    assert (headline.status, headline.alert) == ("attention", True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"factors": {2: 1.5}}, "`factors` names '2'"),
        ({"exclude": [{"origin": "2040", "age": 12}]}, "`exclude` names '2040'"),
        ({"exclude": [{"origin": "2023", "age": 24}]}, "for 2023, names '24'"),
        ({"by_line": {"Motor": {"tail": 1.1}}}, "`by_line` names 'Motor'"),
        ({"method": "cape_cod", "exposure": {"2015": 5}}, "exposure of 2016"),
        ({"method": "bornhuetter_ferguson", "exposure": EXPOSURE}, "needs a loss_ratio"),
        ({"basis": "incurred"}, "the amounts are paid"),
    ],
)
def test_a_choice_that_fits_nothing_is_refused(reserved, settings, cause):
    with pytest.raises(rp.InputError, match=cause):
        reserved(DEMO, **settings)


def test_the_command_the_store_and_the_mail(cli, tmp_path):
    shown = cli("check", DEMO, "--kind", "triangle")
    assert re.search(r"paid +2023 +2 +24 +1363294", shown.out)
    (FRAME - FRAME.shift(axis=1, fill_value=0)).to_csv(tmp_path / "steps.csv")
    done = cli("reserves", "steps.csv", "--incremental", "--currency", "AUD", "--json")
    summary = json.loads(done.out)["summary"]
    assert (done.code, summary["status"], round(summary["reserve"])) == (0, "ok", 18_680_856)
    snapshot = rp.load_snapshot("steps")
    message = report_message(snapshot, "", False, None)
    assert "Reserve AUD 18.7m, 90% range AUD 11.6m" in in_a_line(snapshot).replace("\xa0", " ")
    assert 'data-figure="reserve">AUD\xa018.7m' in message.get_body(("html",)).get_content()
    assert cli("verify", "--store", "riskpipe-store").code == 0


def test_a_past_date_does_not_change_when_a_diagonal_is_added(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_settings(tmp_path, {"books": {"motor": {"triangle": {"file": "paid.csv"}, "factors": {"12": 1.6}}}})
    PAID.where(PAID.shift(-1, axis=1).notna()).iloc[:6, :6].to_csv("paid.csv")
    first = rp.run("motor")
    PAID.to_csv("paid.csv")
    assert rp.run("motor", as_of="2023-12-31") == first
    assert rp.run("motor", as_of="2030-01-01").summary["previous_reserve"] == first.summary["reserve"]
    assert rp.history("motor")["reserve"].size == 2
