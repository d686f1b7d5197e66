"""Positions and exposure."""

import pytest

from riskpipe.books.market.schemas import INPUTS
from riskpipe.errors import InputError


def test_positions_have_the_declared_columns(read):
    text = "Date,Name,Ticker,Shares,CCY,Sector,Proxy\n"
    text += "2024-03-15,Toyota,7203,(1200),JPY,Cars,N225\n2024-03-15,Cash,cash,5,,,"
    result = read("positions", text)
    assert (
        dict(zip(result.table.column_names, result.table.schema.types, strict=True))
        == INPUTS["positions"].columns
    )
    assert [result[name] for name in ("date", "series", "quantity", "currency", "group", "proxy")] == [
        ["2024-03-15"] * 2,
        ["7203", "cash"],
        [-1200, 5],
        ["JPY", None],
        ["Cars", None],
        ["N225", None],
    ]


def test_each_row_has_its_own_kind_of_size(read):
    result = read("positions", "series,quantity,value,weight\nA,10,,\nB,,2000,\nC,,,25%")
    assert [result[name] for name in ("quantity", "value", "weight")] == [
        [10, None, None],
        [None, 2000, None],
        [None, None, 0.25],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Weight\nA,0.25\nB,0.75",
        "Symbol,Weight\nA,25%\nB,75 %\nTotal,100%",
        "Symbol,Weight (%)\nA,25\nB,75",
        "Wertpapier;Gewicht\nA;25,0%\nB;75,0%",
    ],
)
def test_weights_are_fractions(read, text):
    assert read("positions", text)["weight"] == [0.25, 0.75]


@pytest.mark.parametrize("name", ["TOTAL", "ALL", "NA", "MAX", "SUM"])
def test_a_ticker_is_not_a_total_or_a_missing_value(read, name):
    assert (
        read("positions", f"Ticker,Quantity,Sector\nKO,10,Food\nPG,20,Soap\n{name},45,")["series"][-1] == name
    )


def test_a_name_without_a_size_is_a_warning_since_it_may_be_a_section(read):
    result = read("positions", "Name,Quantity\nKO,1\nApple Inc,\nPG,2")
    assert (result["series"], result.warnings) == (["KO", "PG"], {"remark_rows"})


def test_units_count_before_values_unless_the_values_are_named(read):
    text = "Ticker,Quantity,Market Value\nKO,10,600"
    result = read("positions", text)
    assert (result["quantity"], result["value"], result["stated_value"]) == ([10], [None], [600])
    result = read("positions", text, value_column="Market Value")
    assert (result["quantity"], result["value"]) == ([None], [600])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Weight\nA,25\nB,60", "% sign"),
        ("Ticker,Weight\nA,25%\nB,0.75", "write them alike"),
        ("Ticker,Quantity\nA,1\nB,", "line 3: the position has no quantity"),
        ("Ticker,Quantity\nA,1\n,2\nC,4", "line 3"),
        ("Ticker,Price\nA,1", "quantity, value or weight"),
        ("Date,Ticker,Value\n2024-03-15,A,1\n,B,2", "line 3"),
    ],
)
def test_doubtful_positions_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("positions", text)


@pytest.mark.parametrize(
    "text",
    [
        "year,exposure\n2021,2000\n2020,1500.5",
        "Jahr;Prämie;Schäden\n2020;1.500,5;3\n2021;2.000;4\nSumme;3.500,5;7",
        "2020\t1500.5\n2021\t2000",
        "year,exposure\n,-\n2020,1500.5\n2021,2000",
        "Period end,Earned premium\n2020-12-31,1500.5\n2021-12-31,2000",
    ],
)
def test_exposure(read, text):
    assert read("exposure", text).table.to_pydict() == {"year": [2020, 2021], "exposure": [1500.5, 2000]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year,Exposure\n2020,1\n2020,2", "line 3: 2020 is listed twice"),
        ("Year,Exposure\n2020,1\n2021,0", "line 3.*positive"),
        ("Year,Exposure\n2020,1\n2021,", "line 3.*positive"),
        ("Year,Premium,Policies\n2020,1,2", "--exposure-column"),
    ],
)
def test_doubtful_exposure_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("exposure", text)
