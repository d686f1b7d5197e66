"""A year-end as an actuary runs it: refusals, findings on selections, part years, and what was stored."""

import json
from datetime import date

import pandas as pd
import pytest
from triangles import simulated, transactions, triangle_of, valuations

import riskpipe as rp
from riskpipe.books.reserves.kind import KIND
from riskpipe.render.html import fill, render_report
from riskpipe.render.index import index_row, render_index
from support import ROOT

PAID = simulated(1, years=6)
LAST_YEAR = PAID.where(PAID.shift(-1, axis=1).notna()).iloc[:5, :5]
LINES = pd.concat({"Motor": PAID, "Home": 0.5 * PAID}, names=["Line", "Year"]).to_csv()
ROWS = transactions(size=300)
YEAR_ENDS = [f"{year}-12-31" for year in range(2017, 2024)]
LAYER = {"kind": "excess_of_loss", "retention": 4000}


def paid(frame=PAID):
    return f"Paid\n{frame.to_csv()}"


def ledger(rows=ROWS):
    return rows[["claim", "loss", "date", "paid"]].set_axis(
        ["Claim No", "Date of Loss", "Paid on", "Amount"], axis=1
    )


def valued(days):
    return valuations(ROWS, days).set_axis(
        ["Claim No", "Date of Loss", "Paid", "Outstanding", "Valued"], axis=1
    )


def findings(snapshot):
    return [note.code for note in snapshot.notes if note.material]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"by_origin": {2031: {"method": "cape_cod"}}}, "`by_origin` names '2031'"),
        ({"by_origin": {2020: {"ultimate": 1e6}}}, "needs a `reason`"),
        ({"by_origin": {2024: {"basis": "incurred"}}}, "puts 2024 on incurred"),
        ({"by_origin": {2024: {"method": "bornhuetter_ferguson"}}}, "exposure of 2024;"),
        ({"by_origin": {2020: {"net_ultimate": 1, "reason": "Commuted"}}}, "needs `reinsurance`"),
        ({"reinsurance": [LAYER]}, "`retention`.*claim numbers"),
        ({"reinsurance": [LAYER | {"aggregate_limit": 9e3}]}, "`aggregate_limit`"),
        ({"reinsurance": [{"kind": "quota_share", "share": 0.3, "origins": [2042]}]}, "names '2042'"),
        ({"risk_margin": {}, "discount": 0.03}, "needs a `segment`"),
        ({"discount": 3}, "0.03 for 3%"),
        ({"year_end": 6}, "`year_end` is 6"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused_by_name(reserved, settings, cause):
    with pytest.raises((rp.InputError, ValueError), match=cause):
        reserved(paid(), **settings)


def test_one_override_cannot_serve_several_lines(reserved):
    with pytest.raises(rp.InputError, match=r"`by_origin.2020` is for one line"):
        reserved(LINES, by_origin={2020: {"ultimate": 1e6, "reason": "Large claim"}})


def test_an_override_in_the_files_unit_is_the_first_finding(reserved):
    snapshot = reserved(
        paid(PAID / 1000), unit=1000, by_origin={2023: {"ultimate": 1100, "reason": "Large claim"}}
    )
    assert findings(snapshot) == ["odd_override"]


def test_a_net_override_that_leaves_more_unpaid_than_the_gross_is_a_finding(reserved):
    commuted = {2020: {"net_ultimate": PAID.loc[2020].max(), "reason": "Commuted"}}
    snapshot = reserved(paid(), reinsurance=[{"kind": "quota_share", "share": 0.9}], by_origin=commuted)
    assert findings(snapshot) == ["odd_override"]


def test_a_selections_effects_are_those_of_running_without_it(reserved):
    cover = {"reinsurance": [{"kind": "quota_share", "share": 0.25}]}
    with_tail, without = reserved(paid(), tail=1.05, **cover), reserved(paid(), **cover)

    def figures(snapshot):
        one_year = snapshot.table("ranges").set_index("law").at["one_year", "value_at_risk"]
        return pd.Series([snapshot.summary["reserve"], snapshot.summary["net_reserve"], one_year])

    effects = with_tail.table("choices").loc[0, ["effect", "net_effect", "one_year_effect"]]
    assert effects.tolist() == pytest.approx((figures(with_tail) - figures(without)).tolist())


def test_a_layer_on_transactions_gives_the_reserve_of_the_capped_claims(reserved):
    capped = ROWS.groupby("claim")["paid"].cumsum().clip(upper=LAYER["retention"])
    net = triangle_of(ROWS, capped.groupby(ROWS["claim"]).diff().fillna(capped))
    snapshot = reserved(ledger(), reinsurance=[LAYER])
    assert snapshot.summary["net_reserve"] == pytest.approx(rp.reserve(net).reserve)
    stored = snapshot.table("one_year_loss").set_index("level")["quantile"]
    assert stored.iloc[400] == pytest.approx(
        rp.reserve(net).one_year_distribution.quantile(stored.index[400])
    )


def test_claims_that_are_no_longer_listed_are_reconciled(reserved):
    rows = valued(YEAR_ENDS)
    is_dropped = (rows["Valued"] == "2023-12-31") & (rows["Date of Loss"] < "2018")
    row = reserved(rows[~is_dropped]).table("reconciliation").set_index("basis").loc["paid"]
    listed = rows["Paid"][(rows["Valued"] == "2023-12-31") & ~is_dropped].sum()
    carried = rows["Paid"][(rows["Valued"] == "2022-12-31") & (rows["Date of Loss"] < "2018")].sum()
    assert row[["in_loss_run", "no_longer_listed", "in_triangle"]].tolist() == pytest.approx(
        [listed, carried, listed + carried]
    )


def test_a_june_ledger_and_a_june_valuation_agree_and_roll_forward(reserved, after):
    june = reserved(valued([*YEAR_ENDS, "2024-06-30"]), reinsurance=[LAYER])
    booked = reserved(ledger(), date(2024, 7, 15), year_end=12, reinsurance=[LAYER])
    for key in ("reserve", "net_reserve", "standard_error"):
        assert booked.summary[key] == pytest.approx(june.summary[key])
    december = after(june, reserved(ledger()))
    rolled = KIND.json_tables(december)["roll_forward"]
    assert rolled["paid"] == pytest.approx(-ROWS["paid"][ROWS["date"] > "2024-06-30"].sum())
    assert rolled["new_origin"] == pytest.approx(december.table("origins")["ultimate"].iloc[-1] / 2)
    # Without a year-end the years end in June, and are not those that were stored.
    shifted = after(reserved(ledger(), date(2023, 12, 31)), reserved(ledger(), date(2024, 6, 30)))
    assert KIND.json_tables(shifted)["roll_forward"] is None
    assert "no_roll_forward" in [note.code for note in shifted.notes]


@pytest.mark.parametrize("current", [150_000, 300_000])
def test_the_current_years_premium_counts_as_far_as_it_is_earned(reserved, tmp_path, current):
    premiums = pd.Series(dict.fromkeys(range(2017, 2024), 300_000) | {2024: current, 2025: 1}, name="Premium")
    premiums.to_csv(tmp_path / "premium.csv", index_label="Year")
    snapshot = reserved(valued([*YEAR_ENDS, "2024-06-30"]), exposure={"file": tmp_path / "premium.csv"})
    assert snapshot.table("origins")["exposure"].tolist() == [300_000] * 7 + [150_000]


@pytest.mark.parametrize(
    ("headings", "row", "unit", "home"),
    [
        ("Year,Line,Premium", "{0},Motor,4000\n{0},home,1000", None, 1000),
        ("Year,Motor premium,Home premium", "{0},4000,1000", None, 1000),
        ("In thousands\nYear,Home,Motor", "{0},1,4", None, 1000),
        ("Year,Line,Written premium,Earned premium ($m)", "{0},Motor,5,4\n{0},Home,2,1", 1000, 1e6),
    ],
)
def test_one_file_of_premiums_serves_each_line_in_its_own_scale(
    reserved, tmp_path, headings, row, unit, home
):
    (tmp_path / "premium.csv").write_text("\n".join([headings, *map(row.format, PAID.index), ""]))
    origins = reserved(LINES, unit=unit, exposure={"file": tmp_path / "premium.csv"}).table("origins")
    assert origins.groupby("line")["exposure"].agg(set).to_dict() == {"Home": {home}, "Motor": {4 * home}}


@pytest.mark.parametrize(("scale", "premium"), [("000s", 7), ("millions", 0.007)])
def test_premiums_are_in_thousands_beside_claims_that_stay_so(reserved, tmp_path, scale, premium):
    rows = "".join(f"{year},{premium}\n" for year in PAID.index)
    (tmp_path / "premium.csv").write_text(f"Year,Premium ({scale})\n{rows}")
    snapshot = reserved(f"In thousands\n{paid()}", exposure={"file": tmp_path / "premium.csv"})
    assert set(snapshot.table("origins")["exposure"]) == {7}


def test_premiums_that_name_no_line_cannot_serve_several(reserved, tmp_path):
    (tmp_path / "premium.csv").write_text("Year,Premium\n2023,7\n2024,8\n")
    with pytest.raises(rp.InputError, match="`exposure` is for one line"):
        reserved(LINES, exposure={"file": tmp_path / "premium.csv"})


@pytest.mark.parametrize(
    "text",
    [
        "Maturity,Rate\n" + "".join(f"{years},0.03\n" for years in range(1, 151)),
        "Euro\nTerm (months),Spot rate\n6,3\n24,3\n",
        "Year,Rate\n1,3%\n2,3%\n3,3%\n",
        ",Euro\nLLP,20\nUFR,3.3\n" + "".join(f"{years},0.03\n" for years in range(1, 151)),
        "Date,Maturity,Rate\n2024-12-31,1,3\n2024-12-31,5,3\n",
    ],
    ids=range(5),
)
def test_a_curve_with_no_dates_is_the_valuation_dates(reserved, tmp_path, text):
    (tmp_path / "curve.csv").write_text(text)
    snapshot = reserved(paid(), discount={"file": tmp_path / "curve.csv", "yields": "zero_annual"})
    flat = reserved(paid(), discount=0.03).summary["discounted_net_reserve"]
    assert snapshot.summary["discounted_net_reserve"] == pytest.approx(flat)
    assert snapshot.table("provisions").at[0, "curve_date"] == pd.Timestamp(snapshot.as_of)


@pytest.mark.parametrize(("currency", "rate"), [("EUR", 0.03), ("CHF", 0.004)])
def test_eiopas_sheet_gives_the_curve_of_the_books_currency(reserved, tmp_path, currency, rate):
    top = ",Main menu,Euro,Switzerland\n,,EUR_31_12_2024_SWP_LLP_20,CH_31_12_2024_OIS\n,LLP,20,10\n,VA,,\n"
    (tmp_path / "rfr.csv").write_text(top + "".join(f",{years},0.03,0.004\n" for years in range(1, 151)))
    found, flat = (
        reserved(paid(), currency=currency, discount=discount).summary["discounted_net_reserve"]
        for discount in ({"file": tmp_path / "rfr.csv"}, rate)
    )
    assert found == pytest.approx(flat)


@pytest.mark.parametrize(("first", "is_found"), [(2016, False), (2017, True)])
def test_premiums_by_the_year_in_which_a_fiscal_year_ends_are_a_finding(reserved, tmp_path, first, is_found):
    pd.Series(3e5, range(first, 2025), name="Premium").to_csv(tmp_path / "premium.csv", index_label="Year")
    june, selection = date(2024, 6, 30), {"method": "bornhuetter_ferguson", "loss_ratio": 0.7}
    exposure = {"file": tmp_path / "premium.csv"}
    snapshot = reserved(ledger(), june, year_end=6, exposure=exposure, by_origin={"2023/24": selection})
    assert ("fiscal_exposure" in findings(snapshot)) == is_found


def test_a_calendar_year_among_fiscal_ones_is_refused_with_the_setting_that_keeps_them(reserved):
    with pytest.raises(rp.InputError, match=r"names 2022, .*`year_end`"):
        reserved(ledger(ROWS[ROWS["date"] <= "2024-06-30"]), by_origin={2022: {"method": "chain_ladder"}})


@pytest.mark.parametrize("name", ["curve.csv", "EIOPA_RFR_20231231_Term_Structures.csv"])
def test_last_years_undated_curve_is_a_finding(reserved, after, tmp_path, name):
    (tmp_path / name).write_text("Tenor,Rate\n1Y,3\n5Y,3.2\n")
    settings = {"discount": {"file": tmp_path / name}, "tail": 1.0}
    stored = reserved(paid(LAST_YEAR), **settings)
    assert "old_discount_curve" not in findings(stored)
    assert "old_discount_curve" in findings(after(stored, reserved(paid(), **settings)))


@pytest.mark.parametrize(("last", "is_found"), [(2021, False), (2022, True), (2023, False)])
def test_a_treaty_that_stops_just_short_of_the_newest_year_is_a_finding(reserved, last, is_found):
    treaty = {"kind": "quota_share", "share": 0.5, "origins": list(range(2019, last + 1))}
    assert ("cover_ended" in findings(reserved(paid(LAST_YEAR), reinsurance=[treaty]))) == is_found


@pytest.mark.parametrize(("retention", "is_found"), [(4, True), (4000, False)])
def test_a_retention_in_the_files_thousands_is_a_finding(reserved, retention, is_found):
    thousands = ledger(ROWS.assign(paid=ROWS["paid"] / 1000))
    snapshot = reserved(thousands, unit=1000, reinsurance=[LAYER | {"retention": retention}])
    assert ("odd_retention" in findings(snapshot)) == is_found


def test_an_unused_loss_ratio_and_a_new_line_are_noted(reserved, after):
    stored = reserved(pd.concat({"Motor": LAST_YEAR}, names=["Line", "Year"]).to_csv())
    shown = after(stored, reserved(LINES, by_origin={2024: {"loss_ratio": 0.7}}))
    noted = {(note.code, note.subject) for note in shown.notes}
    assert {("new_line", "Home"), ("loss_ratio_unused", "Motor")} <= noted
    assert ("new_line", "Motor") not in noted


def test_a_year_that_leaves_the_file_releases_its_reserve(reserved, after):
    stored = reserved(paid(LAST_YEAR), tail=1.2)
    shown = after(stored, reserved(paid(PAID.iloc[1:, :5]), tail=1.2))
    left = shown.table("roll_forward_origins").set_index("origin").loc["2019"]
    assert left["assumptions"] == pytest.approx(-stored.table("origins")["reserve"][0])
    assert "origin_left" in findings(shown)


def test_last_years_reserve_stands_when_the_tail_changes(cli, tmp_path):
    def run(frame, tail):
        (tmp_path / "paid.csv").write_text(paid(frame))
        return json.loads(cli("reserves", "paid.csv", "--tail", tail, "--json").out)

    first, second = run(LAST_YEAR, 1.1), run(PAID, 1.02)
    assert first["roll_forward"] is None
    *steps, closing = second["roll_forward"].values()
    assert steps[0] == second["summary"]["previous_reserve"] == pytest.approx(first["summary"]["reserve"])
    assert sum(steps) == pytest.approx(closing) == second["summary"]["reserve"]
    assert "replay" not in render_report(rp.load_snapshot("paid")).partition("Provenance")[0]
    assert cli("verify", "--store", "riskpipe-store").code == 0


@pytest.mark.parametrize("template", ["mail.txt", "mail.html"])
def test_the_mail_says_when_last_years_figures_are_a_replay(reserved, after, template):
    alone = reserved(paid())
    assert "replay" in fill(template, None, alone, restated=False, chart=None)
    assert "replay" not in fill(
        template, None, after(reserved(paid(LAST_YEAR)), alone), restated=False, chart=None
    )


def test_the_index_shows_no_change_since_a_replay(reserved, after):
    def index(snapshot):
        row = index_row(snapshot) | {"as_of": snapshot.as_of, "revision": 1, "report": "report.html"}
        return render_index({"book": [row]}, None, unreadable={}, failed={}, owed={})

    alone = reserved(paid())
    assert "Since" not in index(alone)
    assert "Since" in index(after(reserved(paid(LAST_YEAR)), alone))


def test_a_valuation_of_the_last_release_is_rolled_forward(reserved, after):
    release = ROOT / "tests" / "product" / "release-2"
    stored = rp.load_snapshot("motor", store=release / "riskpipe-store")
    cells = stored.table("cells")
    completed = cells.pivot(index="origin", columns="age", values="amount")
    known = ~cells.pivot(index="origin", columns="age", values="projected")
    as_forecast = completed.where(known.shift(axis=1, fill_value=True))
    as_forecast.loc[str(stored.as_of.year + 1), 12] = 400_000
    rolled = KIND.json_tables(after(stored, reserved(paid(as_forecast), currency="EUR")))["roll_forward"]
    assert rolled["opening"] == pytest.approx(stored.summary["reserve"])
    assert (rolled["experience"], rolled["assumptions"]) == pytest.approx((0, 0), abs=1e-3)


def test_a_year_end_leaves_out_the_accidents_that_have_yet_to_happen(reserved):
    days = pd.date_range("2017-03-31", "2024-06-30", freq="QE")
    rows = valuations(ROWS, days)
    cells = rows.groupby(
        [rows["loss"].dt.year.rename("Accident year"), rows["date"].rename("Valuation date")]
    )
    quarterly = cells["paid"].sum().rename("Paid").reset_index()
    assert "unexpired" in findings(reserved(quarterly))
    fixed, booked = reserved(quarterly, year_end=12), reserved(ledger(), date(2024, 6, 30), year_end=12)
    assert fixed.summary["reserve"] == pytest.approx(booked.summary["reserve"])
    assert "unexpired" not in findings(fixed)


@pytest.mark.parametrize(
    ("last", "is_found"),
    [
        ("3.1,3.4,3.9", False),
        ("0.1,1.9,3.9", False),
        ("0.031,0.034,0.039", True),
        ("3.1,34,3.9", True),
        ("3.1,0.34,3.9", True),
        ("3.1,3.4,39", True),
    ],
)
def test_a_discount_curve_with_a_bad_tick_or_in_another_unit(reserved, tmp_path, last, is_found):
    year = PAID.index[-1]
    rows = f"Date,1Y,5Y,10Y\n{year}-10-31,3,3.3,3.8\n{year}-11-30,3,3.3,3.8\n{year}-12-30,{last}\n"
    (file := tmp_path / "curve.csv").write_text(rows)

    def is_flagged():
        return any(note.code == "curve_jump" for note in reserved(paid(), discount={"file": file}).notes)

    assert is_flagged() == is_found
    file.write_text(f"{rows}{year}-12-31,3,3.3,3.8\n")  # the curve that is used is sound
    assert not is_flagged()


def test_a_discount_curve_may_rise_from_zero(reserved, tmp_path):
    year = PAID.index[-1]
    (file := tmp_path / "curve.csv").write_text(
        f"Date,1Y,10Y\n{year - 3}-12-31,0.01,0.03\n{year}-12-31,3,3.5\n"
    )
    assert all(note.code != "curve_jump" for note in reserved(paid(), discount={"file": file}).notes)
