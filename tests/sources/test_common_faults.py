"""Each common fault in every shape of file, under a detected layout and one saved from a clean file."""

import re

import numpy as np
import pandas as pd
import pytest

from riskpipe.errors import InputError
from riskpipe.sources.dated_amounts import DatedAmountsFile, read_dated_amounts
from shapes import SHAPES, check

SERIES = ["wide prices", "long prices", "curve"]
MONEY = [name for name in SHAPES if name not in SERIES]


@pytest.fixture(params=["detected", "saved"])
def outcome(request, cli):
    """The reading of a clean file, and that of a faulty one."""

    def both(shape, faulty, clean=None):
        first = check(cli, shape.kind, clean or shape.text(), "--save-layout", "layout.toml")
        assert (first.refusal, first.material) == ("", set())
        flags = ["--layout", "layout.toml"] if request.param == "saved" else []
        return first, check(cli, shape.kind, faulty, *flags)

    return both


def is_told(found, pattern):
    """Whether a material finding or a refusal names the fault."""
    texts = [found.refusal, *(found.notes[code]["message"] for code in found.material)]
    return any(re.search(pattern, text) for text in texts)


@pytest.mark.parametrize("name", SHAPES)
def test_repeated_rows(outcome, name):
    shape = SHAPES[name]
    clean, found = outcome(shape, shape.text(pd.concat([shape.rows, shape.rows[len(shape.rows) // 2 :]])))
    if shape.kind == "prices":  # the analysis keeps one price a day
        ends = [
            [(each["last_date"], each["last_price"]) for each in one.figures["series"]]
            for one in (clean, found)
        ]
        assert ends[0] == ends[1]
    else:
        assert found.figures == clean.figures or is_told(found, "repeat|twice")


@pytest.mark.parametrize("label", ["Total", "Grand total"])
@pytest.mark.parametrize("name", SHAPES)
def test_a_total(outcome, name, label):
    shape = SHAPES[name]
    total = shape.rows.select_dtypes(float).sum().to_dict() | {shape.label: label}
    row = ",".join(
        f"{total[key]:.2f}" if isinstance(total.get(key), float) else total.get(key, "") for key in shape.rows
    )
    clean, found = outcome(shape, f"{shape.text()}{row}\n")
    assert (found.figures, found.material) == (clean.figures, set())


@pytest.mark.parametrize("title", ["Amounts in thousands", "USD k", "All figures in $m", "(EUR '000)"])
@pytest.mark.parametrize("name", MONEY)
def test_a_scale_in_a_title(outcome, name, title):
    shape = SHAPES[name]
    _, found = outcome(shape, f"{title}\n{shape.text()}")
    assert {"scale", "scale_in_title", "exposure_scale"} & found.notes.keys()


@pytest.mark.parametrize("name", [name for name in MONEY if name != "wide triangle"])
def test_a_scale_in_a_heading(outcome, name):
    shape = SHAPES[name]
    clean, found = outcome(
        shape, shape.text(shape.rows.rename(columns={shape.amount: f"{shape.amount} (USD k)"}))
    )
    if found.figures and shape.kind == "positions":
        assert found.figures["positions"][0]["value"] == pytest.approx(
            1000 * clean.figures["positions"][0]["value"]
        )
    else:
        assert {"scale", "exposure_scale"} & found.notes.keys() or is_told(
            found, f"lacks the layout's “{shape.amount}”"
        )


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "curve"])
def test_a_second_currency(outcome, name):
    shape = SHAPES[name]
    codes = np.where(np.arange(len(shape.rows)) < len(shape.rows) / 2, "USD", "THB")
    _, found = outcome(
        shape, shape.text(shape.rows.assign(Currency=codes)), shape.text(shape.rows.assign(Currency="USD"))
    )
    if shape.kind == "positions":
        assert [row["currency"] for row in found.figures["positions"]] == codes.tolist()
    else:
        assert is_told(found, "THB")


@pytest.mark.parametrize("name", SHAPES)
def test_a_cut_last_line(outcome, name):
    shape = SHAPES[name]
    _, found = outcome(shape, shape.text().rstrip(",\n")[: -3 if name == "curve" else -5])
    assert found.notes["cut_short"]["severity"] == "warning"
    assert name in SERIES or "cut_short" in found.material


@pytest.mark.parametrize("name", SHAPES)
def test_a_whole_last_line_needs_no_line_end(outcome, name):
    shape = SHAPES[name]
    clean, found = outcome(shape, shape.text().rstrip("\n"))
    assert (found.figures, found.notes.keys()) == (clean.figures, clean.notes.keys())


def test_a_file_that_a_spreadsheet_has_cut(cli):
    rows = [f"{100 + number % 977}.5" for number in range(1_048_575)]
    assert "spreadsheet_limit" in check(cli, "claims", "\n".join(["Loss", *rows, ""])).material
    assert "spreadsheet_limit" not in check(cli, "claims", "\n".join(["Loss", *rows[1:], ""])).notes


@pytest.mark.parametrize(
    ("heading", "sizes", "total"),
    [
        ("Weight", "20% 25% 15% 10% 30%", "100%"),
        ("Weight", "0.2 0.25 0.15 0.1 0.3", "1"),
        ("Quantity", "200 -250 150 100 300", "500"),
    ],
)
def test_a_total_of_units_or_weights_shows_a_missing_row(outcome, heading, sizes, total):
    rows = [
        f"{ticker},Tech,{size}"
        for ticker, size in zip(["KO", "PG", "JPM", "IBM", "XOM"], sizes.split(), strict=True)
    ]
    whole, short = (
        "\n".join([f"Ticker,Sector,{heading}", *own, f"Total,,{total}\n"]) for own in (rows, rows[:-1])
    )
    _, found = outcome(SHAPES["positions"], short, whole)
    assert found.material == {"total_gap"}


@pytest.mark.parametrize(
    ("heading", "sizes", "total"),
    [
        ("Quantity", (200, 250, 170), "3"),
        ("Quantity", (200, 250, 170), "$91000"),
        ("Quantity", (200, 250, 170), "91000.25"),
        ("Weight", (0.2, 0.5, 0.3), "3"),
        ("Weight", (0.2, 0.5, 0.3), "100"),
    ],
)
def test_a_total_that_is_a_count_or_money_or_in_per_cent(cli, heading, sizes, total):
    rows = "".join(f"{name},Food,{size}\n" for name, size in zip(["KO", "PG", "KHC"], sizes, strict=True))
    found = check(cli, "positions", f"Ticker,Sector,{heading}\n{rows}Total,,{total}\n")
    assert (len(found.figures["positions"]), found.material) == (3, set())


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "wide triangle"])
def test_titles_and_headings_with_no_rows(cli, name):
    headings = SHAPES[name].text().partition("\n")[0]
    found = check(cli, SHAPES[name].kind, f"Report as of 31 December 2024\nAcme Ltd\n{headings}\n")
    assert "no rows of data" in found.refusal


def test_a_pnl_that_is_cut_short_or_headed_as_a_loss(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=30).strftime("%Y-%m-%d")
    amounts = np.random.default_rng(3).normal(0, 2e4, 30)
    text = pd.DataFrame({"Date": days, "P&L": amounts}).to_csv(index=False, float_format="%.2f")

    def read(text, **keys):
        (file := tmp_path / "pnl.csv").write_text(text)
        return read_dated_amounts(DatedAmountsFile(file=file, **keys), "actual_pnl", None)

    assert read(text.rstrip()).table.num_rows == 30
    cut = read(text.rstrip()[:-6])
    assert (cut.table.num_rows, [note.code for note in cut.notes if note.material]) == (29, ["cut_short"])
    with pytest.raises(InputError, match="may give a loss as a positive amount"):
        read(text.replace("P&L", "Loss"))
    assert read(text.replace("P&L", "Loss"), amount_column="Loss").table.num_rows == 30
