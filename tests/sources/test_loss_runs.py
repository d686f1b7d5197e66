"""Loss runs as insurers and administrators write them, each made from one known set of claims."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskpipe.errors import InputError
from riskpipe.sources.loss_run.reader import read_loss_run
from riskpipe.sources.loss_run.settings import ClaimsFile
from riskpipe.sources.loss_run.valuations import known_on, last_date
from riskpipe.sources.source import Denomination

N = 120
RANDOM = np.random.default_rng(1)
DAYS = pd.Series(pd.Timestamp("2019-01-01") + pd.to_timedelta(np.sort(RANDOM.integers(0, 1826, N)), "D"))
COST = RANDOM.lognormal(9, 1, N).round(2)
IS_OPEN = RANDOM.random(N) < 0.3
RESERVE = (COST * IS_OPEN * RANDOM.random(N)).round(2)
PAID = COST - RESERVE
RECOVERED = (COST * (RANDOM.random(N) < 0.5) * 0.4).round(2)
FEES, FEES_DUE = (PAID * RANDOM.random(N) * 0.3).round(2), (RESERVE * 0.2).round(2)
IDS = [f"C{number}" for number in range(N)]


@pytest.fixture
def run(read):
    def save_and_read(columns, **options):
        frame = columns if isinstance(columns, pd.DataFrame) else pd.DataFrame(columns)
        return read("claims", frame.to_csv(index=False, float_format="%.2f"), **options)

    return save_and_read


LAYOUTS = {
    "usual": {"Paid": PAID, "Outstanding": RESERVE, "Incurred": COST},
    "no total": {"Paid to Date": PAID, "O/S": RESERVE},
    "no paid": {"Case Reserve": RESERVE, "Total Incurred": COST},
    "German": {"Zahlungen": PAID, "Schadenreserve": RESERVE, "Gesamtaufwand": COST},
    "French": {"Règlements": PAID + RECOVERED, "Provision": RESERVE, "Recours": RECOVERED},
    "Spanish": {"Pagado": PAID, "Pendiente": RESERVE},
    "Finnish": {"Yhteismäärä": COST, "Maksettu": PAID, "Varaus": RESERVE},
    "net": {"Paid": PAID + RECOVERED, "Reserve": RESERVE, "Recoveries": RECOVERED, "Incurred": COST},
    "negative": {"Paid": PAID + RECOVERED, "Reserve": RESERVE, "Salvage": -RECOVERED},
    "gross and net": {"Gross Incurred": COST + RECOVERED, "Subrogation": RECOVERED, "Net Incurred": COST},
    "reinsured": {
        "Paid": PAID,
        "OS": RESERVE,
        "Gross": COST,
        "RI Recovery": RECOVERED,
        "Net": COST - RECOVERED,
    },
    "closed": {"Paid": COST, "Outstanding": 0.0, "Incurred": COST},
    "first estimate": {"Initial Reserve": 5000.0, "Paid": PAID, "Current Reserve": RESERVE},
    "heads": {
        "Indemnity Paid": PAID - FEES,
        "Expense Paid": FEES,
        "Indemnity Reserve": RESERVE - FEES_DUE,
        "Expense Reserve": FEES_DUE,
    },
    "administrator": {
        "Lag Days": RANDOM.integers(0, 90, N),
        "Ind Paid": PAID - FEES + RECOVERED,
        "ALAE Paid": FEES,
        "Total Paid": PAID + RECOVERED,
        "Ind Reserve": RESERVE - FEES_DUE,
        "ALAE Reserve": FEES_DUE,
        "Total Reserve": RESERVE,
        "Ind Incurred": COST - FEES - FEES_DUE + RECOVERED,
        "ALAE Incurred": FEES + FEES_DUE,
        "Total Incurred": COST + RECOVERED,
        "Total Recovered": RECOVERED,
        "Net Incurred": COST,
    },
    "numbered": {
        "Case": np.arange(N) * 7 + 1000,
        "Open": (np.arange(N) % 20 == 0) * 1,
        "Days Open": IS_OPEN * 900,
        "Paid": COST,
    },
    "year to date": {"Paid YTD": PAID * 0.3, "Paid ITD": PAID, "Outstanding": RESERVE},
    "subscription": {"Incurred 100%": COST, "Order": 1.0},
    "cover": {"Coverage Amount": COST.round(-3) * 50, "Settlement": COST},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_amount_is_the_incurred_one(run, layout):
    found = run({"Date of Loss": DAYS, **LAYOUTS[layout]})
    assert (found["amount"], found.warnings) == (pytest.approx(COST, abs=0.03), set())


def test_the_basis_is_said_and_its_parts_are_kept(run):
    found = run(
        {"Date": DAYS, **LAYOUTS["administrator"], "Status": np.where(IS_OPEN, "Re-opened", "Closed")}
    )
    assert (
        "incurred (paid plus outstanding), with expenses, net of recoveries" in found.notes["basis"].message
    )
    assert (found["outstanding"], found["paid_to_date"]) == (pytest.approx(RESERVE), pytest.approx(PAID))
    assert found["is_open"] == list(IS_OPEN)


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"Paid": PAID, "Reserve": RESERVE, "Incurred": COST, "Recoveries": RECOVERED}, "amounts_left_out"),
        ({"Paid": PAID, "Reserve": RESERVE, "Incurred": COST / 2}, "amounts_disagree"),
        ({"Paid": PAID, "Status": np.where(IS_OPEN, "O", "C")}, "paid_only"),
        ({"Paid": PAID, "Varaus": RESERVE}, "amounts_left_out"),
        ({"Paid": PAID, "Date Closed": (DAYS + pd.Timedelta(days=60)).where(~IS_OPEN)}, "paid_only"),
        ({"Paid": PAID, "Closed?": np.where(IS_OPEN, "N", "Y")}, "paid_only"),
        ({"Paid": PAID, "Is open": IS_OPEN}, "paid_only"),
        ({"Amount": COST * ~IS_OPEN, "Status": np.where(IS_OPEN, "Open", "Closed")}, "paid_only"),
        ({"Paid": PAID, "Estimate": COST}, "reserves_never_released"),
        ({"Paid": PAID, "Reserve": COST, "Status": np.where(IS_OPEN, "O", "C")}, "reserves_never_released"),
        ({"Building loss": COST, "Contents": COST[::-1] / 2}, "amounts_left_out"),
        ({"Outstanding": RESERVE, "Maksettu": PAID}, "amounts_left_out"),
        ({"Cost": COST, "Claim No": IDS[:40] * 3}, "repeated_ids"),
    ],
)
def test_a_doubt_about_the_amounts_is_material(run, columns, code):
    assert run({"Date": DAYS, **columns}).notes[code].material


PLAIN = pd.DataFrame({"Date": DAYS, "Loss": COST})
SOME = np.arange(N) % 3 == 0
BUSY = PLAIN.assign(Date=DAYS[0] + (DAYS - DAYS[0]) // pd.Timedelta(days=20) * pd.Timedelta(days=1))
LEDGER = pd.concat(
    pd.DataFrame(
        {"Claim No": IDS, "Loss Date": DAYS, "Payment Date": DAYS + pd.Timedelta(days=30 * step)}
    ).assign(Paid=COST * share, Reserve=COST * left)
    for step, (share, left) in enumerate([(0.2, 0.9), (0.5, 0.4), (0.3, 0)])
)
PAYMENTS = LEDGER.drop(columns="Reserve")
NOT_WHOLE_COSTS = {
    "repeated_rows": pd.concat([PLAIN, PLAIN[SOME]]),
    "void_rows": PLAIN.assign(Status=np.where(SOME, "Declined", "Closed")),
    "rival_rows": pd.concat([PLAIN.assign(View="Gross"), PLAIN.assign(View="Ceded", Loss=COST / 3)]),
    "unused_factor": PLAIN.assign(**{"Signed line %": np.where(SOME, 25, 100)}),
    "grouped_claims": PLAIN.assign(**{"Claim count": 7}),
    "running_totals": PAYMENTS.assign(Paid=PAYMENTS.groupby("Claim No")["Paid"].cumsum().to_numpy()),
    "payments_as_claims": PAYMENTS.drop(columns="Claim No"),
    "void_rows, by a flag": PLAIN.assign(Deleted=SOME * 1),
    "versions": pd.concat(
        [PLAIN.assign(Ref=IDS, Version=1), PLAIN.assign(Ref=IDS, Version=2, Loss=COST[::-1])[SOME]]
    ),
    "claimants": pd.concat(
        [
            PLAIN.assign(**{"Claim No": [f"{number}-01" for number in IDS]}),
            PLAIN.assign(**{"Claim No": [f"{number}-02" for number in IDS]}, Loss=COST[::-1] + 1)[SOME],
        ]
    ),
    "dates_not_understood": pd.DataFrame({"ts": DAYS.astype("datetime64[s]").astype(int), "Loss": COST}),
}
WHOLE_COSTS = {
    "flat rates": PLAIN.assign(Loss=np.where(SOME, 25_000, COST)),
    "a peril": PLAIN.assign(Cause=np.where(SOME, "Cancellation", "Baggage")),
    "classes": PLAIN.assign(Zone=np.resize(list("ABCD"), N)),
    "a whole share": PLAIN.assign(Share=100),
    "an income": PLAIN.assign(Income=np.random.default_rng(2).lognormal(10, 0.5, N)),
    "a car's price": PLAIN.assign(Vehicle=(3 * COST[::-1]).round(-2)),
    "reopened claims": PLAIN.rename(columns={"Loss": "Paid"}).assign(
        Reopened=SOME, **{"Settled in court": SOME}
    ),
    "nil claims": PLAIN.assign(Loss=COST * ~SOME, Status=np.where(IS_OPEN, "Open", "Closed")),
    "numbers by year": PLAIN.assign(**{"Claim No": [f"GL-{day.year}-{n:03}" for n, day in enumerate(DAYS)]}),
    "numbers by day": BUSY.assign(
        **{"Claim No": [f"{day:%y%m%d}-{n:03}" for n, day in enumerate(BUSY["Date"])]}
    ),
    "instalments": PAYMENTS.assign(Paid=np.tile(COST, 3)),
}


@pytest.mark.parametrize("code", NOT_WHOLE_COSTS)
def test_rows_that_may_not_be_whole_costs_are_a_material_doubt(run, code):
    assert run(NOT_WHOLE_COSTS[code]).notes[code.partition(",")[0]].material


@pytest.mark.parametrize("name", WHOLE_COSTS)
def test_their_harmless_look_alikes_are_not(run, name):
    assert not run(WHOLE_COSTS[name]).warnings


def test_the_rows_of_even_one_claim_are_added_up(run):
    found = run(pd.concat([PLAIN.assign(Ref=IDS), PLAIN.assign(Ref=IDS, Loss=5.0)[:1]]))
    assert (found["claim_id"], found.warnings) == ([*IDS, IDS[0]], set())


def test_a_reserve_beside_each_payment_is_a_balance(run):
    totals = run(LEDGER).table.to_pandas().groupby("claim_id", sort=False)["amount"].sum()
    assert list(totals) == pytest.approx(COST, abs=0.03)


@pytest.mark.parametrize(
    ("title", "heading", "is_scaled"),
    [
        ("", "Loss (EUR 000)", True),
        ("", "loss_k", True),
        ("", "amount_cents", True),
        ("Recent claims, 90 per cent settled", "Loss", False),
        ("In thousands", "Loss", True),
        ("Above 1 million or 25 000", "Loss", False),
    ],
)
def test_a_scale_is_noted(read, title, heading, is_scaled):
    found = read("claims", f"{title}\n" + PLAIN.rename(columns={"Loss": heading}).to_csv(index=False))
    assert ("scale" in found.notes) == is_scaled


def test_a_sum_can_be_spelled_out(run):
    found = run({"Date": DAYS, "A": PAID, "B-2": RESERVE, "C": RECOVERED}, amount_column="A + B-2 - C")
    assert found["amount"] == pytest.approx(COST - RECOVERED)


@pytest.mark.parametrize(
    "columns",
    [
        {"Amount Claimed": COST * 2, "Settlement": COST},
        {"Loan Amount": COST.round(-3) * 50 + 1000, "Korvaus": COST},
        {"Gross Incurred": COST * 2, "Net Incurred": COST},
        {"Amount": COST, "Reserve": RESERVE},
    ],
)
def test_rival_amounts_are_refused(run, columns):
    with pytest.raises(InputError, match="--amount-column"):
        run({"Date": DAYS, **columns})


QUARTER, MONTH, YEAR = (DAYS.dt.to_period(step) for step in "QMY")


@pytest.mark.parametrize(
    ("columns", "periods"),
    [
        ({"Accident Quarter": QUARTER.astype(str)}, QUARTER),
        ({"Periodo": QUARTER.dt.strftime("T%q %Y")}, QUARTER),
        ({"Period": QUARTER.dt.strftime("%Y-%q")}, QUARTER),
        ({"Quarter": QUARTER.dt.strftime("%Y.%q")}, QUARTER),
        ({"AQ": QUARTER.dt.strftime("%qQ%y")}, QUARTER),
        ({"Date": QUARTER.dt.start_time}, QUARTER),
        ({"Date": QUARTER.dt.end_time.dt.date}, QUARTER),
        ({"Year": DAYS.dt.year, "Qtr": QUARTER.dt.strftime("Q%q")}, QUARTER),
        ({"Jahr": DAYS.dt.year, "Monat": DAYS.dt.month}, MONTH),
        ({"Loss Year": DAYS.dt.year, "Loss Month": DAYS.dt.strftime("%B")}, MONTH),
        ({"Month": DAYS.dt.strftime("%b-%y")}, MONTH),
        ({"Period": DAYS.dt.strftime("%Y%m")}, MONTH),
        ({"Date": DAYS.dt.strftime("%Y-%m")}, MONTH),
        ({"Date": DAYS.dt.strftime("15/%m/%Y")}, MONTH),
        ({"Date": DAYS.dt.strftime("%Y-12-31")}, YEAR),
    ],
)
def test_a_period_stands_for_all_its_days(run, columns, periods):
    found = run({**columns, "Incurred": COST})
    assert found["first_day"] == list(periods.dt.start_time.dt.date)
    assert found["last_day"] == list(periods.dt.end_time.dt.date)
    assert last_date(found.table) >= found["last_day"][-1]
    assert known_on(found.table, date(2020, 1, 20)).num_rows == (DAYS < "2020").sum()


@pytest.mark.parametrize(
    "form", ["FY{0}/{2}", "FY{1}", "{1}/{2}", "{0}-20{2}", "{0}-01-01", "{0}-04-01", "AY {0}"]
)
def test_years_in_any_spelling(run, form):
    found = run(
        {"Year": [form.format(year, year - 2000, year - 1999) for year in DAYS.dt.year], "Loss": COST}
    )
    assert (found["year"], found["date"]) == (list(DAYS.dt.year), [None] * N)


def test_dates_that_are_not_understood_are_a_material_doubt(run):
    assert (
        run({"When": DAYS.dt.strftime("week %V of %Y"), "Loss": COST}).notes["dates_not_understood"].material
    )
    assert not run({"Year built": 1950, "Loss": COST}).warnings


@pytest.mark.parametrize(
    ("day", "count"),
    [("1900-01-01", 1), ("1970-01-01", 20), ("2042-03-01", 1), ("2012-03-01", 2), ("9999-12-31", 1)],
)
def test_a_placeholder_or_a_slip_is_no_date(run, day, count):
    days = DAYS.dt.strftime("%Y-%m-%d")
    days[50 : 50 + count] = day
    found = run({"Date": days, "Loss": COST})
    assert found["date"] == [None if text == day else text for text in days]


def test_sparse_claims_have_no_stray_dates(run):
    for seed in range(20):
        days = DAYS[0] + pd.to_timedelta(np.random.default_rng(seed).integers(0, 7000, 30), "D")
        assert None not in run({"Date": days, "Loss": COST[:30]})["date"]


@pytest.mark.parametrize("heading", ["Currency", "Whg"])
def test_currencies_are_refused_or_converted(run, heading):
    is_yen = np.arange(N) % 4 == 0
    columns = {"Date": DAYS, "Loss": COST * np.where(is_yen, 100, 1), heading: np.where(is_yen, "JPY", "USD")}
    with pytest.raises(InputError, match=r"“JPY” and “USD”.*--rate"):
        run(columns)
    assert run(columns, rates={"jpy": 0.01})["amount"] == pytest.approx(COST)
    assert run(columns, currency_column="none")["amount"] == pytest.approx(columns["Loss"])


def listings(heading):
    """The claims at three year ends. Those of the last twelve months have half of their cost."""
    frame = pd.DataFrame({"Claim Ref": IDS, "Loss Date": DAYS, "Incurred": COST})
    return pd.concat(
        frame.assign(Incurred=COST / (1 + (DAYS.dt.year == year)), **{heading: f"{year}-12-31"})[
            DAYS.dt.year <= year
        ]
        for year in (2021, 2022, 2023)
    )


@pytest.mark.parametrize(
    ("heading", "dropped"), [("As at", []), ("Päivä 2", []), ("Stichtag", ["Claim Ref"])]
)
def test_valuations_are_told_from_payments(run, heading, dropped):
    found = run(listings(heading).drop(columns=dropped))
    assert (len(set(found["claim_id"])), len(set(found["valuation_date"])), found.warnings) == (N, 3, set())
    assert known_on(found.table, date(2023, 6, 30))["valuation_date"].unique().to_pylist()[-1] == date(
        2022, 12, 31
    )


def test_valuations_with_no_date_are_a_material_doubt(run):
    assert run(listings("x").drop(columns="x")).notes["repeated_rows"].material


def test_one_valuation_or_a_stamp_on_each_claim_moves_no_date(run):
    for valued in (pd.Timestamp("2024-02-15"), DAYS + pd.Timedelta(days=100)):
        table = run({"Claim No": IDS, "Loss Date": DAYS, "Valuation Date": valued, "Loss": COST}).table
        assert (last_date(table), table["claim_id"].null_count) == (DAYS.max().date(), N)
        assert known_on(table, last_date(table)).num_rows == N


def test_transactions_add_up_by_their_type(run):
    steps = [("Reserve", COST), ("Payment", PAID), ("Reserve", -PAID), ("Subrogation", RECOVERED)]
    found = run(
        pd.concat(
            pd.DataFrame(
                {
                    "Claim #": IDS,
                    "DOL": DAYS,
                    "Trans Date": DAYS + pd.Timedelta(days=9 * step),
                    "Type": kind,
                    "Amount": amounts,
                }
            )
            for step, (kind, amounts) in enumerate(steps)
        )
    )
    totals = found.table.to_pandas().groupby("claim_id", sort=False)[["amount", "outstanding"]].sum()
    assert list(totals["amount"]) == pytest.approx(COST - RECOVERED, abs=0.02)
    assert list(totals["outstanding"]) == pytest.approx(RESERVE, abs=0.02)
    assert (found["transaction_date"][N], found.warnings) == ((DAYS[0] + pd.Timedelta(days=9)).date(), set())


def test_report_dates_and_events_are_found_and_a_peril_is_no_event(run):
    storm = np.where(np.arange(N) // 3 == 10, "Kyrill", "")
    columns = {"Meldedatum": DAYS + pd.Timedelta(days=5), "Schadentag": DAYS, "Aufwand": COST}
    found = run(columns | {"Event type": np.resize(["Fire", "Hail"], N), "Cat code": storm})
    assert (found["report_date"], found["event"]) == (
        list(columns["Meldedatum"].dt.date),
        [name or None for name in storm],
    )


@pytest.mark.parametrize(("cut", "kept"), [(1, N), (2, N - 1), (6, N - 1), (13, N - 1)])
def test_the_stump_of_a_last_line_is_no_claim(read, cut, kept):
    text = pd.DataFrame({"Date": DAYS, "Loss": COST}).to_csv(index=False, float_format="%.2f")
    assert read("claims", text[:-cut])["amount"] == pytest.approx(COST[:kept])


@pytest.mark.parametrize("heading", ["Case No", "Vorgang", "Incident number"])
def test_claim_numbers_are_known_by_repeating_within_a_day(run, heading):
    found = run(PAYMENTS.drop(columns="Payment Date").rename(columns={"Claim No": heading}))
    assert found["claim_id"] == IDS * 3


def test_what_follows_from_the_day_or_names_a_storm_is_no_claim_number(run):
    storm = np.where(BUSY["Date"] == BUSY["Date"][0], "Kyrill", IDS)
    found = run(BUSY.assign(Weather=BUSY["Date"].dt.day_of_year, Name=storm))
    assert set(found["claim_id"]) == {None}


@pytest.mark.parametrize(
    ("heading", "form"), [("Bilanzjahr", "{}"), ("Bordereau", "{}Q4"), ("Report Date", "{}-12-31")]
)
def test_listings_are_valuations_however_they_are_dated(run, heading, form):
    listings = (PLAIN.assign(Ref=IDS, **{heading: form.format(year)}) for year in (2023, 2024))
    found = run(pd.concat(listings))
    assert found["valuation_date"] == [date(2023, 12, 31)] * N + [date(2024, 12, 31)] * N
    assert (set(found["report_date"]), found.warnings) == ({None}, set())


def test_the_months_beside_a_year_need_no_known_heading(run):
    found = run({"YR": DAYS.dt.year, "MO": DAYS.dt.month, "Loss": COST})
    assert found["first_day"] == [day.date().replace(day=1) for day in DAYS]


@pytest.mark.parametrize(
    "columns",
    [
        {"Loan Amount": COST * np.resize([2, 5, 30], N), "Write-off": COST},
        {"Importe asegurado": COST.round(-2) * np.resize([20, 50], N), "Indemnización": COST.round()},
    ],
)
def test_an_amount_that_bounds_another_is_not_taken_for_the_claim(run, columns):
    with pytest.raises(InputError, match="amount-column"):
        run({"Date": DAYS, **columns})


@pytest.mark.parametrize(
    "extra",
    [
        {"Vehicle Value": COST[::-1].round(-3) * 9},
        {"Cost Centre": np.resize([4100, 4200], N)},
        {"Severity": np.resize([1, 2, 3], N)},
        {"Total Loss": SOME * 1},
        {"Jahresbeitrag": COST[::-1] / 3},
    ],
)
def test_values_scores_and_premiums_are_no_rivals_of_the_amount(run, extra):
    found = run({"Date": DAYS, "Claim Amount": COST, **extra})
    assert (found["amount"], found.warnings) == (pytest.approx(COST), set())


def test_limits_are_used_unasked_only_if_they_cap_the_claims(run):
    limits = np.where(SOME, 10_000, 50_000)
    capped = PLAIN.assign(Loss=np.minimum(COST, limits), Limit=limits)
    assert run(capped)["limit"] == list(limits)
    assert set(run(capped, limit_column="none")["limit"]) == {None}
    assert set(run(PLAIN.assign(Limit=limits))["limit"]) == {None}


def typed(form, remarks=("",)):
    return DAYS.dt.strftime(form) + np.resize(remarks, N)


@pytest.mark.parametrize(
    "days",
    [
        typed("%m/%d/%y", [" - 3:00 PM", " -4:30 pm", "", " - early AM", "- 8:00-9:00", " at night", " -"]),
        typed("%d.%m.%Y", [", ca. 14 Uhr", " (vormittags)"]),
        typed("%d-%b-%y", [" noon", ""]),
        typed("%d/%m/%Y", [" - PM"]).mask(SOME, DAYS.dt.strftime("%Y-%m-%d")),
    ],
)
def test_what_is_typed_after_a_date_is_passed_over(run, days):
    found = run({"Loss date": days, "Loss": COST})
    assert (found["date"], found.warnings) == (list(DAYS.dt.strftime("%Y-%m-%d")), set())


def test_dates_that_a_spreadsheet_may_have_swapped_are_refused(run):
    days = typed("%d/%m/%Y").mask(DAYS.dt.day <= 12, DAYS.dt.strftime("%Y-%d-%m"))
    with pytest.raises(InputError, match="not written like"):
        run({"Loss date": days, "Loss": COST})
    with pytest.raises(InputError, match="not written like"):
        run({"Loss date": typed("%d/%m/%Y").mask(DAYS.index == 60, "06/25/2021"), "Loss": COST})


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%Y-%m-%d", "%Y", "%b %Y"])
def test_a_few_unreadable_dates_are_all_named_and_left_out(run, form):
    slips = {3: "Appeal", 40: "3/14/019", 90: "1/5/23 1/9/23"}
    days = pd.Series(slips, DAYS.index).fillna(typed(form))
    found = run({"Loss date": days, "Loss": COST})
    assert found["year"] == [None if row in slips else year for row, year in DAYS.dt.year.items()]
    assert all(slip in found.notes["unreadable_dates"].message for slip in slips.values())
    assert not found.warnings
    assert (
        run({"Loss date": days, "Loss": COST * np.where(DAYS.index == 3, 500, 1)})
        .notes["unreadable_dates"]
        .material
    )


def test_many_unreadable_dates_are_refused_at_once(run):
    days = typed("%m/%d/%Y").mask(
        DAYS.index % 6 == 1, pd.Series(np.resize(["spring", "tbc", "1/2", "x", "y"], N))
    )
    with pytest.raises(InputError, match=r"20 cells.*“tbc”.*“1/2”.*“spring”"):
        run({"Loss date": days, "Loss": COST})


@pytest.mark.parametrize("heading", ["Year", "Accident year"])
def test_years_may_have_two_digits(run, heading):
    years = DAYS.dt.year - 21
    assert run({heading: (years % 100).map("{:02}".format), "Loss": COST})["year"] == list(years)


def test_a_full_column_of_years_goes_before_a_date_that_many_lack(run):
    columns = {"Loss date": DAYS.where(SOME), "Accident year": DAYS.dt.year, "Loss": COST}
    assert (run(columns)["year"], run(columns).warnings) == (list(DAYS.dt.year), set())
    paid_later = {"Loss date": DAYS.where(SOME), "Fiscal year": DAYS.dt.year + 2, "Loss": COST}
    assert "“Fiscal year”" in run(paid_later).notes["other_date"].message


def test_a_date_that_follows_the_loss_is_used_or_offered_as_its_report(run):
    later = DAYS + pd.to_timedelta(np.arange(N) * 7 % 200, "D")
    assert run({"Event date": DAYS, "Claim date": later, "Loss": COST})["report_date"] == list(later.dt.date)
    offered = run({"Event date": DAYS, "Date 2": later, "Loss": COST})
    assert "“Date 2” as `report_date_column`" in offered.notes["unused_columns"].message
    earlier = run({"Event date": later, "Claim date": DAYS, "Loss": COST})
    assert set(earlier["report_date"]) == set(offered["report_date"]) == {None}


def test_a_currency_in_the_heading_must_be_the_reports(tmp_path):
    PLAIN.rename(columns={"Loss": "Loss (EUR)"}).to_csv(file := tmp_path / "run.csv", index=False)
    for currency, codes in (("EUR", []), ("USD", ["other_currency"])):
        assert [
            note.code
            for note in read_loss_run(ClaimsFile(file=file), Denomination(currency)).notes
            if note.material
        ] == codes


def test_a_long_file_is_screened_for_copies(run, monkeypatch):
    monkeypatch.setattr("riskpipe.sources.checks.repeats.SCREENED_FROM", 0)
    random = np.random.default_rng(5)
    rows = pd.DataFrame({"Date": random.choice(DAYS, 60_000), "Loss": random.uniform(1e5, 1.1e5, 60_000)})
    assert not run(rows).warnings
    assert run(pd.concat([rows, rows[:12_000]])).notes["repeated_rows"].material


@pytest.mark.parametrize("spelling", ["{}", "CL-{}", "2023/Süd/{:012}", "{:070}"])
def test_one_repeat_is_found_among_numbers_in_no_order(run, spelling):
    numbers = [spelling.format(number) for number in np.random.default_rng(2).permutation(len(DAYS)) + 1]
    rows = pd.DataFrame({"Claim No": numbers, "Date": DAYS, "Loss": COST})
    assert set(run(rows)["claim_id"]) == {None}
    assert run(pd.concat([rows, rows[3:4].assign(Loss=12.5)]))["claim_id"][-1] == numbers[3]


@pytest.mark.parametrize("n_days", [3000, 5])
def test_a_long_file_is_screened_for_claimants(run, monkeypatch, n_days):
    """The accidents with several claimants are spread over the years, or are those of a few storms."""
    monkeypatch.setattr("riskpipe.sources.loss_run.checks.repeats.SCREENED_FROM", 0)
    random = np.random.default_rng(6)
    days = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(3000, size=20_000), "D")
    rows = pd.DataFrame({"Claim No": [f"{number + 10**5}-01" for number in range(20_000)], "Date": days})
    rows.loc[:4999, "Date"] = random.choice(days[-n_days:], 5000)
    others = rows[:5000].assign(**{"Claim No": rows["Claim No"][:5000].str.replace("-01", "-02")})
    for each, is_found in ((rows, False), (pd.concat([rows, others]), True)):
        found = run(each.assign(Loss=random.lognormal(8, 1, len(each)).round(2)))
        assert ("claimants" in found.notes) == is_found
