import numpy as np
import pandas as pd
import pytest

import riskpipe as rp
from books import analyse_market, rates, run_market
from support import shared_data

HELD = [
    {"series": "USD", "quantity": 1e6, "group": "long"},
    {"series": "AUD", "quantity": 2e5, "group": "long"},
    {"series": "GBP", "quantity": -5e5, "group": "short"},
]
QUANTITIES = pd.Series({position["series"]: position["quantity"] for position in HELD})


def profits(prices, quantities):
    """Today's holdings under each past day's moves, by position."""
    held = prices[quantities.index]
    return held.pct_change().dropna() * held.iloc[-1] * quantities


def modelled(snapshot):
    return snapshot.table("returns").set_index("date")["return"]


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    limits = [
        {"amount": 1e3},
        {"amount": 1e6, "measure": "expected_shortfall", "level": 0.975, "group": "short"},
    ]
    scenarios = [{"name": "fall", "shocks": {"long": -0.1, "AUD": -0.3}}]
    return analyse_market(
        tmp_path_factory.mktemp("book"), rates(), positions=HELD, limits=limits, scenarios=scenarios
    )


def test_the_headline_is_the_forecast_of_the_revalued_holdings(snapshot):
    expected = rp.forecast_next(profits(rates(), QUANTITIES).sum(axis=1), window=250)
    assert snapshot.summary["expected_shortfall"] == pytest.approx(expected["expected_shortfall"], rel=1e-5)


def test_contributions_add_up_and_are_the_slopes_of_es(snapshot):
    table, window = snapshot.table("contributions").set_index("series"), -profits(rates(), QUANTITIES)[-250:]
    total = rp.expected_shortfall(window.sum(axis=1), 0.99)
    for name in QUANTITIES.index:
        slope = (rp.expected_shortfall(window.sum(axis=1) + 1e-6 * window[name], 0.99) - total) / 1e-6
        assert table.loc[name, "scenario_contribution"] == pytest.approx(slope, rel=1e-6)
    for name in ("contributions", "group_contributions"):
        assert snapshot.table(name)["contribution"].sum() == pytest.approx(
            snapshot.summary["expected_shortfall"]
        )
    assert snapshot.table("portfolio").loc[0, "diversification_benefit"] > 0


def test_limits_give_their_use_and_the_status(snapshot):
    whole, group = snapshot.table("limits").to_dict("records")
    assert (whole["use"], whole["status"]) == (snapshot.summary["value_at_risk"] / 1e3, "breached")
    alone = rp.forecast_next(profits(rates(), QUANTITIES)["GBP"], 0.975, window=250)["expected_shortfall"]
    assert (group["figure"], group["status"]) == (pytest.approx(alone, rel=1e-5), "within")
    assert (snapshot.summary["status"], snapshot.summary["alert"]) == ("breach", True)


def test_stress_figures(snapshot):
    losses, last = -profits(rates(), QUANTITIES).sum(axis=1), rates().iloc[-1]
    worst = max(
        rp.expected_shortfall(losses[start : start + 250], 0.99) for start in range(losses.size - 249)
    )
    assert snapshot.table("portfolio").loc[0, "stressed_expected_shortfall"] == pytest.approx(worst)
    assert list(snapshot.table("worst_days")["date"]) == list(losses.nlargest(5).index)
    assert snapshot.table("scenarios").loc[0, "profit"] == pytest.approx(
        -1e5 * last["USD"] - 6e4 * last["AUD"]
    )


def test_the_last_days_profit_is_the_change_in_value(snapshot):
    assert snapshot.table("portfolio").loc[0, "profit"] == pytest.approx(
        (rates().diff().iloc[-1] * QUANTITIES).sum()
    )


def test_quantities_values_and_weights_agree(tmp_path, snapshot):
    values = (rates().iloc[-1] * QUANTITIES).dropna()
    by_value = analyse_market(
        tmp_path, rates(), positions=[{"series": s, "value": v} for s, v in values.items()]
    )
    weights = [{"series": s, "weight": v / 2e6} for s, v in values.items()]
    by_weight = analyse_market(tmp_path, rates(), positions=weights, portfolio_value=2e6)
    for other in (by_value, by_weight):
        np.testing.assert_allclose(modelled(other), modelled(snapshot), atol=1e-6)


def test_a_change_splits_into_market_and_holdings(tmp_path):
    dated = [
        {"series": "USD", "quantity": size, "date": day}
        for size, day in ((1e6, "2024-01-02"), (3e6, "2024-12-31"))
    ]
    before, today = (
        analyse_market(tmp_path, rates(), day, positions=dated) for day in ("2024-12-30", "2024-12-31")
    )
    change = today.table("changes").iloc[0]
    assert change["previous"] == pytest.approx(before.summary["value_at_risk"], rel=1e-12)
    assert change["holdings"] == pytest.approx(2 / 3 * change["current"], rel=1e-5)
    assert change["previous"] + change["market"] + change["holdings"] == pytest.approx(change["current"])
    assert today.table("portfolio").loc[0, "profit"] == pytest.approx(1e6 * rates()["USD"].diff().iloc[-1])


@pytest.mark.parametrize("inverted", [False, True])
def test_a_foreign_position_is_valued_through_its_rate(tmp_path, inverted):
    prices = pd.DataFrame({"ACME": rates()["JPY"], "dollar": rates()["USD"] ** (-1 if inverted else 1)})
    fx = {"EUR per USD" if inverted else "USD per EUR": "dollar"}
    held = [{"series": "ACME", "quantity": 100, "currency": "USD"}]
    snapshot = analyse_market(tmp_path, prices, positions=held, currency="EUR", fx=fx)
    in_euros = 100 * rates()["JPY"] / rates()["USD"]
    np.testing.assert_allclose(
        modelled(snapshot), in_euros.iloc[-1] * in_euros.pct_change()[-250:], atol=1e-8
    )


@pytest.mark.parametrize(
    "position", [{"series": "unknown"}, {"series": "JPY", "currency": "JPY"}, {"series": "dead"}]
)
def test_an_unpriced_position_makes_the_total_incomplete(tmp_path, position):
    held, prices = [*HELD, position | {"quantity": 1}], rates().assign(dead=rates()["CHF"][:-20])
    snapshot = analyse_market(tmp_path, prices, positions=held, currency="EUR", limits=[{"amount": 1e9}])
    assert snapshot.summary["status"] == "incomplete"
    assert position["series"] in snapshot.summary["reason"]
    assert snapshot.table("limits").loc[0, "status"] == "unknown"


def test_a_late_starter_is_named_or_takes_its_proxys_history(tmp_path):
    prices, young = rates().assign(young=rates()["CHF"][-150:]), {"series": "young", "value": 1e5}
    short = analyse_market(tmp_path, prices, positions=[*HELD, young])
    assert modelled(short).size == 149
    assert ("history_shortened", "warning", "young") in {(n.code, n.severity, n.subject) for n in short.notes}
    filled = analyse_market(tmp_path, prices, positions=[*HELD, young | {"proxy": "CHF"}])
    whole = analyse_market(tmp_path, prices, positions=[*HELD, young | {"series": "CHF"}])
    np.testing.assert_allclose(modelled(filled), modelled(whole))


def test_a_weekends_move_lands_on_monday(tmp_path):
    prices = pd.read_csv(
        shared_data("prices/mixed_calendar_btc_sp500_gold_vix.csv"), index_col=0, parse_dates=True
    )
    held = [{"series": "BTC", "value": 100}, {"series": "SP500", "value": 100}]
    profit = modelled(analyse_market(tmp_path, prices["2022":], "2024-06-28", positions=held))
    assert profit.index.day_of_week.max() == 4
    moves = prices.loc["2024-06-24", ["BTC", "SP500"]] / prices.loc["2024-06-21", ["BTC", "SP500"]] - 1
    assert profit["2024-06-24"] == pytest.approx(100 * moves.sum())


def test_a_series_that_goes_negative_moves_by_differences(tmp_path):
    prices = pd.DataFrame({"spread": rates()["USD"] - 1.08})
    snapshot = analyse_market(
        tmp_path, prices, positions=[{"series": "spread", "quantity": 1000}], price_differences=["spread"]
    )
    np.testing.assert_allclose(modelled(snapshot), 1000 * prices["spread"].diff()[-250:], atol=1e-9)


def test_a_move_over_a_halt_is_not_lost(tmp_path):
    prices = rates().copy()
    prices.iloc[-9:-1, 0], prices.iloc[-1, 0] = np.nan, prices.iloc[-10, 0] / 2
    snapshot = analyse_market(tmp_path, prices, positions=HELD)
    assert modelled(snapshot).iloc[-1] == pytest.approx(-0.5e6 * prices.iloc[-1, 0], rel=0.02)
    assert (snapshot.summary["status"], snapshot.summary["alert"]) == ("incomplete", True)
    assert snapshot.table("changes").empty


def test_a_price_that_is_carried_for_days_raises_an_alert(tmp_path):
    summary = analyse_market(tmp_path, rates().assign(USD=rates()["USD"][:-4]), positions=HELD).summary
    assert summary["alert"]
    assert "USD is stale" in summary["reason"]


def test_a_proxy_gives_a_lone_late_starter_its_calendar(tmp_path):
    prices, young = (
        rates().assign(young=rates()["CHF"][-60:]),
        {"series": "young", "value": 1e5, "proxy": "CHF"},
    )
    for day in ("2024-06-28", "2024-12-31"):
        filled, whole = (
            analyse_market(tmp_path, prices, day, positions=[young | {"series": name}])
            for name in ("young", "CHF")
        )
        np.testing.assert_allclose(modelled(filled), modelled(whole))


@pytest.mark.parametrize("sizes", [{"cash": [5e5]}, {"USD": [0]}, {"USD": [1000.1, -700.1, -300]}])
def test_a_book_with_nothing_at_risk_is_reported_as_such(tmp_path, sizes):
    held = [{"series": "USD", "quantity": 1e6, "date": "2024-01-02"}]
    held += [
        {"series": name, "quantity": size, "date": "2024-12-30"} for name in sizes for size in sizes[name]
    ]
    scenarios = [{"name": "fall", "shocks": {"USD": -0.1}}]
    first, second = (
        run_market(tmp_path, rates(), day, positions=held, scenarios=scenarios)
        for day in ("2024-12-30", "2024-12-31")
    )
    assert first.table("changes").loc[0, "holdings"] < -5000
    assert (str(second.as_of), second.summary["value_at_risk"], second.summary["status"]) == (
        "2024-12-31",
        0,
        "ok",
    )


def test_the_profit_spans_a_weekend_when_the_calendar_changes(tmp_path):
    weekdays = rates()["USD"][:"2024-12-09"]
    prices = pd.DataFrame(
        {"coin": rates()["JPY"][:"2024-12-09"].resample("D").interpolate(), "share": weekdays}
    )
    held = [{"series": "coin", "quantity": 1}, {"series": "share", "quantity": 1, "date": "2024-12-07"}]
    totals = analyse_market(tmp_path, prices, positions=held).table("portfolio")
    assert totals.loc[0, "profit"] == pytest.approx(
        prices.loc["2024-12-09", "coin"] - prices.loc["2024-12-06", "coin"]
    )


def test_cash_moves_only_by_its_exchange_rate_and_only_once(tmp_path):
    positions = [
        {"series": "GBP", "value": 1000, "group": "G"},
        {"series": "cash", "quantity": 9000, "group": "G"},
        {"series": "cash", "quantity": 100 * rates()["USD"].iloc[-1], "currency": "USD", "group": "G"},
    ]
    shocks = [{"G": -0.2}, {"cash": -0.2}, {"G": -0.2, "USD": 1.0}]
    scenarios = [{"name": str(shock), "shocks": shock} for shock in shocks]
    book = {"currency": "EUR", "fx": {"USD per EUR": "USD"}, "positions": positions, "scenarios": scenarios}
    found = analyse_market(tmp_path, rates(), **book).table("scenarios")["profit"]
    assert found.tolist() == pytest.approx([-200 - 20, -20, -200 - 50])
