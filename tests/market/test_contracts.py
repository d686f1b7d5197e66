"""Books of bonds and derivatives, from their files to their figures."""

import json
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from books import analyse_book, run_book
from riskpipe.books.market.kind import KIND, valuation_on
from riskpipe.books.market.portfolio.settings import Position
from riskpipe.books.market.portfolio.year import repriced_year_tables, year_loss
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import InputError
from riskpipe.forecasting.filters import fit_filter
from riskpipe.settings.project import load_project
from riskpipe.store.snapshots import open_store
from support import TREASURY, reference

YIELDS = pd.read_csv(TREASURY, index_col=0, parse_dates=True)["2016-03-01":]
MOVES = np.random.default_rng(3).normal(0, 1, (len(YIELDS), 3))[::-1].cumsum(axis=0)[::-1]
PRICES = pd.DataFrame(
    np.exp((MOVES - MOVES[-1]) @ [[0.008, -0.03, 0], [0, 0.02, 0], [0, 0, 0.005]]) * [2360, 11.5, 1.075],
    YIELDS.index,
    ["SPX", "VIX", "EURUSD"],
)
NOTE = {"name": "Note", "type": "bond", "quantity": 2e6, "maturity": "2027-02-15", "coupon": 2.25}
PUT = {"name": "Put", "type": "option", "series": "SPX", "quantity": 4, "multiplier": 100, "right": "put"}
PUT |= {"strike": 2200, "maturity": "2017-12-15", "exercise": "european", "volatility_series": "VIX"}
SWAP = {"name": "Payer", "type": "swap", "quantity": -2e6, "start": "2017-02-15", "maturity": "2027-02-15"}
SWAP |= {"coupon": 2.25, "fixing": 0.7}
FORWARD = {"name": "Hedge", "type": "fx_forward", "quantity": -1e6, "currency": "EUR", "strike": 1.09}
FORWARD |= {"maturity": "2017-09-29"}
SHARES = {"name": "Shares", "series": "SPX", "quantity": 400}


def book_of(folder, rows, yields=YIELDS, prices=PRICES, in_a_file=True, **settings):
    yields.to_csv(folder / "usd.csv")
    (YIELDS - 1.5).to_csv(folder / "eur.csv")
    prices.to_csv(folder / "prices.csv")
    if in_a_file:
        text = rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(index=False)
        (folder / "held.csv").write_text(text)
    fields = {
        "prices": {"file": folder / "prices.csv"},
        "curves": {"USD": {"file": folder / "usd.csv"}, "EUR": {"file": folder / "eur.csv"}},
        "positions": {"file": folder / "held.csv"} if in_a_file else rows,
        "fx": {"USD per EUR": "EURUSD"},
    }
    cheap = {"currency": "USD", "window": 250, "model": "ewma/historical", "families": ["normal"]}
    return MarketBook.model_validate(fields | cheap | settings)


@pytest.fixture
def analyse(tmp_path):
    return lambda *rows, as_of=None, **settings: analyse_book(
        book_of(tmp_path, rows[0] if isinstance(rows[0], str) else rows, **settings), as_of
    )


def valued(book, day=date(2017, 3, 29)):
    return valuation_on(book, KIND.known_on(KIND.read(book, None).tables, day), day)


def by_name(snapshot, table="contributions"):
    return snapshot.table(table).set_index("position")


def doubts(snapshot):
    return [note.code for note in snapshot.notes if note.material]


@pytest.mark.parametrize("as_of", ["2017-03-29", "2024-02-29"])
def test_the_command_gives_every_reference_value(as_of, cli, tmp_path):
    cases = [
        case for case in reference("instruments") if case["inputs"].get("market", {}).get("as_of") == as_of
    ]
    market, days = cases[0]["inputs"]["market"], pd.bdate_range(end=as_of, periods=130, name="date")
    walk = np.append(np.random.default_rng(1).normal(0, 0.01, 129), 0)[:, None]
    pd.DataFrame(np.exp(walk) * list(market["prices"].values()), days, list(market["prices"])).to_csv("p.csv")
    flags = [f"--fx={quote}={series}" for quote, series in market["fx"].items()]
    for name, curve in market["curves"].items():
        frame = pd.DataFrame(walk + list(curve["rates"].values()), days, list(curve["rates"]))
        frame.assign(yields=curve["yields"]).to_csv(f"{name}.csv")
        flags.append(f"--curve={name}={name}.csv")
    pd.DataFrame([case["inputs"]["position"] for case in cases]).to_csv("held.csv", index=False)
    flags += ["--currency", market["currency"], "--family=normal", "--model=ewma/historical", "--json"]
    done = cli("market", "p.csv", "--positions", "held.csv", *flags)

    assert done.code == 3, done.err  # each day has a matured or a refused row
    printed = json.loads(done.out)
    found = {row["name"]: row for row in printed["positions"]}
    errors = {note["subject"]: note["message"] for note in printed["notes"] if note["severity"] == "error"}
    for case in cases:
        name, expected = case["inputs"]["position"]["name"], case["expected"]
        if case["quantity"] == "refusal":
            assert expected["note_names"] in errors.pop(name)
            assert found[name]["value"] is None
        for key in expected.keys() & {"value", "dv01", "delta"}:
            assert found[name][key] == pytest.approx(expected[key], rel=1e-6, abs=0.01), (name, key)
    assert set(errors) <= {"Matured"}
    assert not [
        note for note in printed["notes"] if note["material"] and note["code"] != "volatility_not_measured"
    ]
    total = sum(case["expected"].get("value", 0) for case in cases)
    assert printed["summary"]["net_value"] == pytest.approx(total, rel=1e-6)


def test_a_mixed_book_adds_up(analyse):
    euros = NOTE | {"name": "Bund", "currency": "EUR", "quantity": 1e6}
    snapshot = analyse(NOTE, euros, FORWARD, SWAP | {"quantity": -5e5}, PUT, SHARES)
    total, held = snapshot.table("portfolio").iloc[0], by_name(snapshot)
    assert not doubts(snapshot)
    for table in ("contributions", "factor_classes"):
        assert snapshot.table(table)["contribution"].sum() == pytest.approx(
            snapshot.summary["expected_shortfall"]
        )
    buckets = snapshot.table("maturity_buckets")["dv01"]
    sums = held["dv01"].sum(), snapshot.table("key_rates")["dv01"].sum(), buckets[:-1].sum(), buckets.iloc[-1]
    assert sums == pytest.approx([total["dv01"]] * 4, rel=1e-5)
    assert held.loc["Payer", "contribution"] < 0 < held.loc["Note", "contribution"]
    net = snapshot.table("underlyings").set_index("underlying")["delta"]
    assert net["SPX"] == pytest.approx(held.loc[["Put", "Shares"], "delta"].sum())
    assert net["EUR"] == pytest.approx(held.loc["Bund", "value"] + held.loc["Hedge", "delta"])
    assert set(snapshot.table("unmeasured_risks")["risk"]) == {"credit", "skew", "basis", "counterparty"}


def test_a_future_on_an_exchange_rate_nets_with_the_currency(analyse):
    future = {"type": "future", "series": "EURUSD", "quantity": -6, "multiplier": 125_000}
    snapshot = analyse({"series": "cash", "currency": "EUR", "quantity": 1e6}, future)
    (net,) = snapshot.table("underlyings").to_dict("records")
    assert (net["underlying"], net["delta"]) == ("EUR", pytest.approx(250_000 * 1.075))


def test_a_file_and_the_settings_give_the_same(analyse):
    held = NOTE | {"price": 98.75}, PUT, SWAP, FORWARD, SHARES
    assert analyse(*held).tables["contributions"] == analyse(*held, in_a_file=False).tables["contributions"]


def test_a_zero_bond_moves_with_its_own_rate_and_earns_no_carry(analyse, tmp_path):
    curves = {"USD": {"file": tmp_path / "usd.csv", "yields": "zero"}}
    flow = {"type": "cash_flow", "quantity": 1e6, "maturity": "2022-03-28"}  # five years of 365 days
    snapshot = analyse(flow, curves=curves)
    five = YIELDS["5Y"] / 100
    expected = 1e6 * np.exp(-5 * five.iloc[-1]) * np.expm1(-5 * five.diff())
    assert snapshot.table("returns")["return"].to_numpy() == pytest.approx(expected[-250:], abs=1e-6)
    assert snapshot.table("portfolio").loc[0, "profit"] == pytest.approx(expected.iloc[-1], rel=0.004)
    assert list(by_name(snapshot).index) == ["cash_flow 2022-03-28"]
    still = YIELDS.copy()
    still.iloc[-1] = still.iloc[-2]
    assert analyse(NOTE, yields=still).table("portfolio").loc[0, "profit"] == 0


def test_a_hedge_shows_as_one(analyse):
    alone, hedged = (analyse(*held).summary["value_at_risk"] for held in ([NOTE], [NOTE, SWAP]))
    assert hedged < alone / 100
    future = {"name": "Short", "type": "future", "series": "SPX", "quantity": -8, "multiplier": 50}
    snapshot = analyse(SHARES, future)
    assert (snapshot.summary["value_at_risk"], snapshot.summary["net_value"]) == (0, pytest.approx(944_000))


def test_a_long_option_loses_no_more_than_its_value(tmp_path):
    call = PUT | {"right": "call", "strike": 2380, "maturity": "2017-03-31", "group": "Calls"}
    limits = [{"amount": 1e9, "group": "Calls", "level": 0.9999}]
    book = book_of(tmp_path, [call, {"series": "cash", "quantity": 1e6}], model="ewma/normal", limits=limits)
    snapshot = analyse_book(book, extras=True)
    value = by_name(snapshot).loc["Put", "value"]
    assert snapshot.summary["expected_shortfall"] == snapshot.table("limits").loc[0, "figure"] == value
    for table in ("forecasts", "horizon_forecasts", "forecast_history", "risk", "series"):
        assert snapshot.table(table)[["value_at_risk", "expected_shortfall"]].max().max() <= value
    held = by_name(analyse_book(book_of(tmp_path, [call, SHARES])))
    assert held.loc["Put", ["contribution", "standalone"]].max() <= value


def test_a_dated_price_fixes_the_spread_on_its_date(tmp_path):
    book = book_of(tmp_path, [NOTE | {"price": 95.0, "date": "2017-02-15"}])
    then, now = valued(book, date(2017, 2, 15)), valued(book)
    assert then.values[0] == pytest.approx(1_900_000)
    assert now.portfolio.instruments[0].spread == then.portfolio.instruments[0].spread
    assert now.profits.index[[0, -1]].tolist() == YIELDS.index[[1, -1]].tolist()


def test_scenarios_reprice_in_full(analyse, tmp_path):
    scenarios = [
        {"name": "rates", "rates": {"USD": 100}},
        {"name": "crash", "shocks": {"SPX": -0.2, "VIX": 1.0}},
        {"name": "paper", "shocks": {"Paper": -0.05}},
    ]
    snapshot = analyse(NOTE | {"group": "Paper"}, PUT, scenarios=scenarios)
    profits, values = snapshot.table("scenarios").set_index("scenario")["profit"], by_name(snapshot)["value"]
    assert profits["rates"] == pytest.approx(snapshot.table("curve_shifts").loc[0, "profit"])
    crashed = valued(book_of(tmp_path, [PUT], prices=PRICES * [0.8, 2, 1]))
    assert profits["crash"] == pytest.approx(crashed.values[0] - values["Put"])
    assert profits["paper"] == pytest.approx(-0.05 * values["Note"])


def test_a_book_of_curves_alone_is_stored_and_keeps_a_track_record(tmp_path, cli):
    book_of(tmp_path, [NOTE, SWAP | {"quantity": -1e6}])
    (tmp_path / "riskpipe.toml").write_text(
        '[books.bonds]\ncurves = { USD = { file = "usd.csv" } }\npositions = { file = "held.csv" }\n'
        'families = ["normal"]\nmodel = "ewma/historical"\n'
    )
    book, store = (
        load_project(tmp_path / "riskpipe.toml").books["bonds"],
        open_store(tmp_path / "riskpipe-store"),
    )
    *_, run = (run_book("bonds", book, store, date(2017, 3, day), reports=False) for day in (28, 29))
    snapshot = run.snapshot
    assert snapshot.inputs["curves"].num_rows == YIELDS.size
    loss = snapshot.context["track_record"]["loss"][0].as_py()
    assert loss == pytest.approx(-snapshot.table("portfolio").loc[0, "profit"])
    assert cli("verify").code == 0


def test_the_track_record_reprices_options_and_futures(tmp_path):
    future = {"type": "future", "series": "EURUSD", "quantity": 2, "multiplier": 125_000}
    book, store = book_of(tmp_path, [PUT, FORWARD, SHARES, future]), open_store(tmp_path / "store")
    *_, run = (run_book("b", book, store, date(2017, 3, day), reports=False) for day in (28, 29))
    loss = run.snapshot.context["track_record"]["loss"][0].as_py()
    assert loss == pytest.approx(-run.snapshot.table("portfolio").loc[0, "profit"])


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (NOTE | {"type": "Floating Rate Note"}, "floating"),
        (NOTE | {"type": "inflation_linked"}, "inflation"),
        ({"name": "Note", "type": "swaption", "quantity": 1e6}, "swaption"),
        (NOTE | {"call_date": "2020-02-15"}, "call_date"),
        (NOTE | {"index_ratio": 1.04}, "index_ratio"),
        (NOTE | {"coupon": "SOFR+50"}, "floating"),
        (NOTE | {"floating": "3M"}, "floating"),
        (NOTE | {"curve": "BANK"}, "no curve named BANK"),
        (NOTE | {"price": -3}, "No spread"),
        (PUT | {"barrier": 2000}, "barrier"),
        (PUT | {"exercise": "Bermudan"}, "bermudan"),
        (PUT | {"price": 2684.0}, "No volatility"),
        (SWAP | {"spread": 40}, "spread"),
        (NOTE | {"Coupon Type": "Floating rate"}, "Floating rate"),
        (NOTE | {"Sector": "TIPS"}, "TIPS"),
        (NOTE | {"Callable": "Y"}, "callable"),
        (NOTE | {"Next Reset Date": "2017-05-15"}, "floating"),
        (NOTE | {"Pool Factor": 0.35}, "amortising"),
        (SWAP | {"Product": "Cross-currency swap"}, "Cross-currency"),
    ],
)
def test_what_cannot_be_priced_is_left_out_by_name(row, named, tmp_path):
    valuation = valued(book_of(tmp_path, [row, SHARES]))
    assert [each.holding.name for each in valuation.exposures] == ["Shares"]
    assert named in valuation.excluded[next(iter(valuation.excluded))]


def test_a_matured_contract_is_worth_nothing_and_is_missed(analyse):
    snapshot = analyse(NOTE | {"maturity": "2017-03-29", "price": 100}, SHARES, limits=[{"amount": 1e9}])
    assert by_name(snapshot).loc["Note", ["value", "dv01", "contribution"]].tolist() == [0, 0, 0]
    assert (snapshot.summary["status"], snapshot.table("limits").loc[0, "status"]) == (
        "incomplete",
        "unknown",
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (NOTE | {"coupon": 0.0225}, r"line 3: `coupon` .* 0.0225% or, as a fraction, 2.25%"),
        (NOTE | {"price": 0.9875}, r"line 3: `price` .* 98.75"),
        (NOTE | {"spread": 0.85}, r"line 3: `spread` .* basis points or 0.85%"),
        (NOTE | {"coupon": 225}, "line 3: `coupon` .* not between"),
        (NOTE | {"coupon": None}, "line 3: `coupon` is missing"),
        (NOTE | {"maturity": "soon"}, "line 3: .*maturity.* is not a date"),
        (NOTE | {"maturity": "2027"}, "line 3: .*maturity.* has no day"),
        (NOTE | {"frequency": 3}, "line 3: `frequency` .* none of 1, 2, 4 and 12"),
        (NOTE | {"day_count": "bus/252"}, "line 3: `day_count`"),
        (NOTE | {"start": "2028-01-01"}, "line 3: `start` .* not before"),
        (NOTE | {"quantity": None, "value": 1e6}, "line 3: `quantity` is missing"),
        (PUT | {"volatility": 0.2}, "line 3: `volatility` .* 20%"),
        (PUT | {"volatility_series": None}, "line 3: `volatility` is missing"),
        (PUT | {"exercise": None}, "line 3: `exercise` is missing"),
        (SWAP | {"quantity": 2e6, "side": "Buy"}, "line 3: .* either leg"),
        (SWAP | {"Pay/Receive": "Receive"}, "line 3: .* receives fixed, but"),
        (NOTE | {"quantity": 2000, "Face Value": 1000}, "line 3: .* whole amount"),
        (SWAP | {"fixing": None}, "Payer .* needs a `fixing`"),
        (FORWARD | {"currency": None}, "Hedge buys and pays the same currency"),
    ],
)
def test_a_bad_term_is_refused_by_row_and_column(row, message, tmp_path):
    with pytest.raises(InputError, match=message):
        valued(book_of(tmp_path, [SHARES, row]))


@pytest.mark.parametrize("in_a_file", [True, False])
def test_a_percent_sign_settles_the_unit(in_a_file, tmp_path):
    row = NOTE | {"coupon": "0.0225%", "spread": "0.85%"}
    (bond,) = valued(book_of(tmp_path, [row], in_a_file=in_a_file)).portfolio.instruments
    assert (bond.coupon, bond.spread) == pytest.approx((0.000225, 0.0085))


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        (NOTE | {"coupon": 0.05}, "coupon_may_be_a_fraction"),
        (NOTE | {"price": 987.5}, "doubtful_spread"),
        (NOTE | {"coupon": 75}, "doubtful_coupon"),
        (NOTE | {"name": "TIPS 2027"}, "doubtful_type"),
        (NOTE | {"name": "JPM Float 02/15/27"}, "doubtful_type"),
        (SWAP | {"name": "Inflation swap"}, "doubtful_type"),
        (PUT | {"name": "Knock-out put"}, "doubtful_type"),
        (SWAP | {"quantity": 2e6}, "doubtful_sign"),
        (FORWARD | {"name": "Sell EUR", "quantity": 1e6}, "doubtful_sign"),
        (PUT | {"name": "Short put"}, "doubtful_sign"),
        (PUT | {"right": "call"}, "doubtful_right"),
        (NOTE | {"currency": "EUR", "curve": "USD"}, "doubtful_curve"),
        (NOTE | {"spread": 3}, "spread_may_be_in_percent"),
        (NOTE | {"YTM": 9.5}, "quotes_unused"),
        (NOTE | {"quantity": 2000, "market value": 1_975_000}, "contract_value_gap"),
        (FORWARD | {"strike": 0.917}, "doubtful_forward"),
        (PUT | {"strike": 220}, "doubtful_strike"),
        (PUT | {"series": "EURUSD", "strike": 1.1}, "currency_option"),
        (PUT | {"volatility_series": None, "volatility": 14, "strike": 1900}, "volatility_not_measured"),
    ],
)
def test_a_doubtful_term_rules_out_ok(row, doubt, analyse):
    assert doubts(analyse(row)) == [doubt]


def test_the_labels_of_plain_contracts_raise_no_doubt(analyse):
    plain = {"Coupon Type": "Fixed", "Callable": "No", "Pool Factor": 1, "YTM": 2.4, "price": 99}
    snapshot = analyse(
        NOTE | plain | {"name": "Tips Industries, non-callable", "type": "Corporate", "value": 1.98e6},
        SWAP | {"quantity": -1e6, "group": "Currency", "Next Reset Date": "2017-05-15"},
        FORWARD | {"name": "Sell USD", "quantity": 1e5},
    )
    assert (doubts(snapshot), by_name(snapshot)["cause"].count()) == ([], 0)


@pytest.mark.parametrize(
    ("row", "written"),
    [
        (SWAP, {"quantity": 2e6, "Pay/Rec": "P"}),
        (SWAP, {"quantity": 2e6, "direction": "Receive floating"}),
        (SWAP, {"quantity": 2e6, "side": "Buy", "Fixed leg": "Pay"}),
        (SWAP, {"quantity": -1, "Notional": 2e6}),
        (NOTE, {"quantity": None, "Par (000s)": 2000}),
        (NOTE, {"quantity": None, "Quantity ('000)": 2000}),
        (NOTE, {"quantity": None, "Original Face": 5e6, "Current Face": 2e6}),
        (NOTE | {"quantity": -2e6}, {"quantity": 2e6, "Asset/Liability": "Liability"}),
        (NOTE | {"spread": 200}, {"spread": None, "Spread (%)": 2}),
        (NOTE | {"spread": "0.025%"}, {"spread": None, "Spread (bp)": 2.5}),
    ],
)
def test_a_statements_way_to_size_a_contract_gives_the_same_one(row, written, tmp_path):
    other = {heading: cell for heading, cell in (row | written).items() if cell is not None}
    expected = valued(book_of(tmp_path, [row], in_a_file=False)).portfolio.instruments
    assert valued(book_of(tmp_path, [other])).portfolio.instruments == expected


def test_a_brokers_export_is_priced_where_it_has_the_terms(tmp_path):
    text = """Symbol,Description,Type,Quantity,Price,Coupon Rate,Maturity Date,Strike
SPX,Index fund,ETF,400,2360,,,
912828V98,US Treasury 2027,Government Bond,"2,000,000",98.75,2.25%,02/15/2027,
SPX 171215P02200000,SPX put,Option,4,26.80,,12/15/2017,2200
SPXW,Another put,Option,4,26.80,,,
EURUSD,Bond index,Bond,1000,1.075,,,
"""
    valuation = valued(book_of(tmp_path, text))
    assert valuation.values == pytest.approx([944_000, 1_975_000 + 20_000 * 0.26104972376, 1075])
    first, second = valuation.excluded.values()
    assert "`right` is missing" in first
    assert "without the `type` option and its" in second


@pytest.mark.parametrize(("day", "warned"), [("2017-03-31", False), ("2017-06-30", True)])
def test_a_statement_from_long_after_the_curve_ends_has_a_warning(day, warned, analyse):
    rows = "name,type,quantity,maturity,coupon,price,value\nNote,bond,1000000,2022-02-15,2,100,1000000\n"
    assert ("later_price" in [note.code for note in analyse(f"Holdings as of {day}\n{rows}").notes]) == warned


def test_face_amounts_that_add_up_are_no_total(tmp_path):
    text = "type,quantity,maturity,coupon\n" + "".join(
        f"bond,{face},{2020 + n}-06-30,2\n" for n, face in enumerate([1e6, 2e6, 1e6, 3e6, 1e6, 8e6])
    )
    assert len(valued(book_of(tmp_path, text)).exposures) == 6


def test_a_total_is_told_from_a_bond_of_that_name(tmp_path):
    bond = NOTE | {"name": "Total Capital 2027", "quantity": None, "notional": 2e6}
    valuation = valued(book_of(tmp_path, [SHARES, bond, {"name": "Total", "quantity": 400, "coupon": 2.25}]))
    assert (len(valuation.exposures), valuation.excluded) == (2, {})


def spoiled(change):
    yields = YIELDS.copy()
    change(yields)
    return yields


def setting(rows, columns, value):
    return lambda yields: yields.loc.__setitem__((yields.index[rows], columns), value)


@pytest.mark.parametrize(
    ("yields", "doubt"),
    [
        (YIELDS[:-4], "stale_curve"),
        (spoiled(setting(slice(-12, None), YIELDS.columns, YIELDS.iloc[-12].to_numpy())), "frozen_curve"),
        (spoiled(setting([-5], "10Y", 0.0)), "curve_jump"),
        (spoiled(setting([-1], "10Y", 3.39)), "curve_jump"),
        (spoiled(setting([-1], ["7Y", "10Y", "20Y", "30Y"], np.nan)), "lost_tenor"),
        (spoiled(setting(slice(-12, None), "10Y", YIELDS["10Y"].iloc[-12])), "idle_tenor"),
        (YIELDS.assign(**{"10Y": YIELDS["10Y"] / 100}), "idle_tenor"),
        (YIELDS[::-5][::-1].combine_first(YIELDS[:-100]), "not_daily"),
        (YIELDS.drop(YIELDS.index[-20:-5]), "curve_gap"),
        (YIELDS[["1M", "1Y"]], "beyond_the_curve"),
        (YIELDS.assign(Currency=np.where(np.arange(len(YIELDS)) < 99, "EUR", "USD")), "currency_changes"),
    ],
)
def test_a_doubtful_curve_rules_out_ok(yields, doubt, analyse):
    assert doubts(analyse(NOTE, SHARES | {"quantity": 10}, yields=yields)) == [doubt]


def test_a_jump_that_is_confirmed_or_does_not_matter_raises_no_doubt(analyse):
    assert not doubts(analyse(NOTE, yields=spoiled(setting([-5], "1M", 7.0))))
    confirmed = [f"USD {YIELDS.index[-5].date()} confirm"]
    snapshot = analyse(NOTE, yields=spoiled(setting([-5], "10Y", 0.0)), corrections=confirmed)
    assert not [note for note in snapshot.notes if note.severity != "info" and note.subject == "USD"]


def test_a_move_across_a_gap_in_the_curve_is_no_scenario(tmp_path):
    whole = valued(book_of(tmp_path, [NOTE])).profits
    gapped = valued(book_of(tmp_path, [NOTE], yields=YIELDS.drop(YIELDS["2016-10-20":"2016-12-15"].index)))
    pd.testing.assert_series_equal(gapped.profits, whole.drop(whole["2016-10-20":"2016-12-16"].index))


def test_a_curve_that_is_too_old_leaves_its_positions_out(analyse):
    snapshot = analyse(NOTE, SHARES, yields=YIELDS[:-9])
    assert snapshot.summary["status"] == "incomplete"
    assert "has no yields after 2017-03-16" in by_name(snapshot).loc["Note", "cause"]


def test_the_price_checks_reach_an_options_underlying_but_spare_a_real_scare(analyse):
    prices = PRICES.copy()
    prices.iloc[-8, 1] *= 2
    assert not doubts(analyse(PUT | {"quantity": -4}, prices=prices))
    prices.iloc[-4, 0] /= 2
    assert doubts(analyse(PUT | {"quantity": -4}, prices=prices)) == ["bad_tick"]


LONG = pd.read_csv(TREASURY, index_col=0, parse_dates=True)["2006":]
STEPS = np.random.default_rng(5).normal(0, 0.01, len(LONG))
WALK = pd.DataFrame({"SPX": 2360 * np.exp(STEPS.cumsum() - STEPS.sum()), "EURUSD": 1.0}, LONG.index)
YEAR_PUT = PUT | {"maturity": "2018-03-29", "volatility_series": None, "volatility": 15}


def year_of(folder, *rows, prices=WALK):
    """The valuation, the loss that one year in 200 passes, and the caution."""
    valuation = valued(book_of(folder, rows, yields=LONG, prices=prices))
    tables = repriced_year_tables(valuation)
    law = tables["one_year_loss"]
    caution = tables["one_year_basis"]["caution"][0].as_py()
    return valuation, np.interp(0.995, law["level"], law["quantile"]), caution


def test_a_years_loss_is_that_of_repricing_after_a_bad_year(tmp_path):
    future = {"type": "future", "series": "SPX", "quantity": 8, "multiplier": 50}
    shares, linear, caution = year_of(tmp_path, SHARES)
    convolved = year_loss(shares.profits.to_numpy() - shares.profits.mean(), 944_000, 252)
    assert (linear, caution) == (pytest.approx(convolved.quantile(0.995), rel=0.015), None)
    assert year_of(tmp_path, future)[1] == pytest.approx(linear)

    short = YEAR_PUT | {"quantity": -4, "strike": 1900}
    today, loss, caution = year_of(tmp_path, short)
    after = valued(book_of(tmp_path, [short], prices=PRICES * [1 - linear / 944_000, 1, 1]))
    assert (loss, caution) == (pytest.approx(today.values[0] - after.values[0], rel=0.05), None)
    today, loss, _ = year_of(tmp_path, YEAR_PUT)
    assert 0.95 * today.values[0] < loss <= today.values[0]


def test_a_year_that_rests_on_an_expiring_option_or_an_old_slip_has_a_caution(tmp_path):
    assert "expire within the year" in year_of(tmp_path, SHARES, YEAR_PUT | {"maturity": "2017-04-21"})[2]
    slipped = WALK.copy()
    slipped.loc[:"2008-05-05", "SPX"] *= 100
    assert "a return on 2008-05-06" in year_of(tmp_path, SHARES, NOTE, prices=slipped)[2]


def test_a_part_is_the_mean_loss_on_the_tail_days_of_the_filtered_moves(analyse):
    """With a window of 250, those are two days and a half."""
    snapshot = analyse(SHARES, {"name": "Euros", "series": "cash", "currency": "EUR", "quantity": 1e6})
    logs = np.log(PRICES[["SPX", "EURUSD"]]).diff()[-250:]
    filters = {name: fit_filter("ewma", logs[name].to_numpy()) for name in logs}
    sizes = np.column_stack([f.volatility(f.variances(logs[n].to_numpy())) for n, f in filters.items()])
    losses = -np.expm1(logs / sizes[:-1] * sizes[-1]) * [944_000, 1_075_000]
    parts = [1, 1, 0.5] @ losses.loc[losses.sum(axis=1).nlargest(3).index]
    shares = by_name(snapshot).loc[["Shares", "Euros"], "share"]
    assert list(shares) == pytest.approx(list(parts / parts.sum()))


def test_a_bonds_price_may_be_in_32nds_and_its_year_have_two_digits(tmp_path):
    def values(prices, maturities):
        rows = [NOTE | {"price": p, "maturity": m} for p, m in zip(prices, maturities, strict=True)]
        return valued(book_of(tmp_path, rows)).values

    written = values(["99-16", "99-16+", "99'162", "98.5"], ["2/15/27", "2/15/46", "2/15/71", "2/15/19"])
    plain = values([99.5, 99.515625, 99.5078125, 98.5], [f"20{year}-02-15" for year in (27, 46, 71, 19)])
    assert len(written) == 4
    np.testing.assert_array_equal(written, plain)


@pytest.mark.parametrize(
    ("coupons", "found"),
    [((2.25, 0.05), ["coupon_may_be_a_fraction"]), ((2.25, "0.05%"), []), ((2.25, 0.5, 0.05), [])],
)
def test_a_lone_small_coupon_is_doubted(analyse, coupons, found):
    assert doubts(analyse(*(NOTE | {"coupon": coupon} for coupon in coupons))) == found


@pytest.mark.parametrize("in_a_file", [True, False])
def test_a_contract_of_unknown_size_is_doubted(analyse, in_a_file):
    future = {"type": "future", "series": "SPX", "quantity": 8}
    for row in (
        {k: v for k, v in PUT.items() if k != "multiplier"},
        future,
        future | {"maturity": "2017-06-16"},
    ):
        assert doubts(analyse(row, in_a_file=in_a_file)) == ["no_multiplier"]
        assert not doubts(analyse(row | {"multiplier": 1}, in_a_file=in_a_file))


def test_the_units_that_it_hedges_prove_the_size_of_a_contract(analyse):
    future = {"type": "future", "series": "SPX", "quantity": -300, "maturity": "2017-06-16"}
    assert not doubts(analyse({"series": "SPX", "quantity": 400}, future))
    assert doubts(analyse({"series": "SPX", "quantity": 15_000}, future)) == ["no_multiplier"]


def test_a_value_proves_the_size_of_a_contract(analyse):
    assert not doubts(analyse("type,series,quantity,maturity,value\nfuture,SPX,8,2017-06-16,18880\n"))


def test_an_options_style_is_its_exercise(tmp_path):
    rows = "\nSPX,Option,4,100,Put,2200,2017-12-15,European,15%\nSPX,Stock,400,1,,,,,\n"
    written = valued(
        book_of(tmp_path, f"Underlying,Type,Qty,Multiplier,Put/Call,Strike,Expiry,Style,IV{rows}")
    )
    plain = valued(book_of(tmp_path, [PUT | {"volatility_series": None, "volatility": "15%"}, SHARES]))
    assert sorted(written.values) == pytest.approx(sorted(plain.values))


def test_contracts_under_an_asset_class_are_priced_by_their_terms(tmp_path):
    text = """Name,Asset Class,Underlying,Par Value,Price,Maturity,Coupon (%),Multiplier,Effective Date
Note,Fixed Income,,2000000,98.75,2027-02-15,2.25,,2017-02-15
Small,Fixed Income,,1000000,90,2022-02-15,0.13,,2012-02-15
Index,Futures,SPX,3,,2017-06-16,,50,2016-06-17
USD IRS 5Y,Fixed Income,,5000000,,2022-03-15,2,,2017-03-15
"""
    small = NOTE | {
        "name": "Small",
        "quantity": 1e6,
        "maturity": "2022-02-15",
        "coupon": "0.13%",
        "price": 90,
    }
    future = {"type": "future", "series": "SPX", "quantity": 3, "multiplier": 50, "maturity": "2017-06-16"}
    found = valued(book_of(tmp_path, text))
    listed = valued(book_of(tmp_path, [NOTE | {"price": 98.75}, small, future], in_a_file=False))
    np.testing.assert_allclose(found.profits, listed.profits)
    assert [holding.name for holding in found.excluded] == ["USD IRS 5Y"]


def test_a_forward_under_an_asset_class_is_priced_by_its_terms(tmp_path):
    text = "Name,Asset Class,Notional,Currency,Maturity,Forward Rate\n"
    text += "Hedge,Forwards,-1000000,EUR,2017-09-29,1.09\n"
    listed = valued(book_of(tmp_path, [FORWARD], in_a_file=False))
    np.testing.assert_allclose(valued(book_of(tmp_path, text)).profits, listed.profits)


def test_one_odd_price_or_maturity_leaves_out_that_bond_alone(tmp_path):
    rows = ["A,99-16 1/4,2027-02-15", "B,99.5078125,2027-02-15", "C,ask desk,2027-02-15", "D,99,Perpetual"]
    text = "Name,Price,Maturity,Type,Quantity,Coupon\n" + "".join(f"{row},Bond,1000000,2\n" for row in rows)
    found = valued(book_of(tmp_path, text))
    assert [holding.name for holding in found.excluded] == ["C", "D"]
    assert found.values[0] == pytest.approx(found.values[1])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    {
        "act/act": ["ACT/ACT ISMA", "Actual/Actual (ICMA)", "ACT/ACT.ISDA", "A/A"],
        "act/360": ["A360", "Actual/360", "ACT_360"],
        "act/365": ["ACT/365.FIXED", "Actual/365 (Fixed)", "A/365F"],
        "30/360": ["30/360 US", "30U/360", "Bond Basis", "30/360 (ISDA)"],
        "30e/360": ["30E/360", "30/360 ICMA", "ISMA-30/360", "Eurobond Basis"],
    }.items(),
)
def test_vendors_names_of_day_counts(ours, theirs):
    assert {Position(**NOTE, day_count=name).row()["day_count"] for name in theirs} == {ours}
    with pytest.raises(ValueError, match="day_count"):
        Position(**NOTE, day_count="BUS/252")


def test_an_option_on_a_series_that_is_held_as_a_future_has_blacks_value(tmp_path):
    future = {"type": "future", "series": "SPX", "quantity": 1, "multiplier": 50}
    call = PUT | {"right": "call", "strike": 2360, "volatility": 20, "volatility_series": None}
    found = valued(book_of(tmp_path, [future, call], in_a_file=False))
    years = (date(2017, 12, 15) - date(2017, 3, 29)).days / 365
    discount = np.exp(-found.portfolio.market.curves["USD"].zero(np.array([years]))[0] * years)
    assert found.values[1] == pytest.approx(400 * discount * 2360 * math.erf(0.2 * np.sqrt(years / 8)))
    for rows in ([future, call | {"dividend_yield": 0}], [future, call, SHARES]):  # then it is on the spot
        assert valued(book_of(tmp_path, rows, in_a_file=False)).values[1] > 1.03 * found.values[1]


def test_a_shift_of_the_curve_includes_a_hedge_with_bond_futures(analyse):
    ten_years = YIELDS[next(name for name in YIELDS if "10" in name)].ffill()
    prices = PRICES.assign(ZN=125 * np.exp(-8 * (ten_years - ten_years.iloc[-1]) / 100))
    hedge = {"type": "future", "series": "ZN", "quantity": -10, "multiplier": 1000}
    shares = hedge | {"series": "SPX", "multiplier": 50}
    bare, hedged = (analyse(NOTE, *rows, prices=prices) for rows in ([], [hedge, shares]))
    gain = (hedged.table("curve_shifts")["profit"] - bare.table("curve_shifts")["profit"])[0]
    assert gain == pytest.approx(10 * 1000 * 125 * 0.08, rel=0.06)  # a zero rate moves a little more than par
    notes = {note.code: note.message for note in hedged.notes}
    assert "ZN" in notes["futures_shifted"]
    assert notes["futures_not_shifted"].endswith(": SPX.")


def test_a_swaps_assumed_conventions_are_named(analyse):
    assert "swap_conventions" in {note.code for note in analyse(SWAP | {"floating": "overnight"}).notes}
    told = analyse(SWAP | {"frequency": 1, "day_count": "act/360"})
    assert "swap_conventions" not in {note.code for note in told.notes}
