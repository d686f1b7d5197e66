"""What a file says of the currency and the scale of its amounts, in every shape and every place."""

import numpy as np
import pandas as pd
import pytest

from riskpipe.errors import InputError
from riskpipe.sources.curves.reader import read_curves
from riskpipe.sources.curves.settings import CurveFile
from riskpipe.sources.dated_amounts import DatedAmountsFile, read_dated_amounts
from riskpipe.sources.exposure import ExposureFile, read_exposure
from riskpipe.sources.holdings.reader import read_positions
from riskpipe.sources.holdings.settings import PositionsFile
from riskpipe.sources.layout_file import layout_text
from riskpipe.sources.loss_run.reader import read_loss_run
from riskpipe.sources.loss_run.settings import ClaimsFile
from riskpipe.sources.prices.reader import read_prices
from riskpipe.sources.prices.settings import PriceFile
from riskpipe.sources.source import Denomination
from riskpipe.sources.triangles.reader import read_triangle
from riskpipe.sources.triangles.settings import TriangleFile
from shapes import SHAPES, Shape

DAYS = pd.bdate_range("2024-01-01", periods=40).strftime("%Y-%m-%d")
NAV = pd.DataFrame({"Date": DAYS, "NAV": np.linspace(1e7 + 0.25, 1.1e7 + 0.75, 40)})
ALL = SHAPES | {"nav": Shape("nav", NAV, "NAV", "Date")}
LOSSES = ["claims", "payments as a triangle", "long triangle", "wide triangle"]
IN_ONE_CURRENCY = [*LOSSES, "exposure", "nav"]
READERS = {
    "prices": lambda book, **keys: read_prices(PriceFile(**keys)),
    "curve": lambda book, **keys: read_curves({"own": [CurveFile(**keys)]}),
    "positions": lambda book, **keys: read_positions(PositionsFile(**keys), currency=book.currency),
    "claims": lambda book, **keys: read_loss_run(ClaimsFile(**keys), book),
    "triangle": lambda book, **keys: read_triangle(TriangleFile(**keys), book),
    "exposure": lambda book, **keys: read_exposure(ExposureFile(**keys), "", book),
    "nav": lambda book, **keys: read_dated_amounts(DatedAmountsFile(**keys), "nav", book.currency),
}


@pytest.fixture(params=["detected", "saved"])
def read(request, tmp_path):
    """Reads one text as a file and two as a folder, by detection or by the layout of a `clean` source."""

    def place(name, texts):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        for stem, text in zip("ab", texts, strict=False):
            (folder / f"{stem}.csv").write_text(text)
        return folder if len(texts) > 1 else folder / "a.csv"

    def reader(shape, *texts, clean=None, currency="USD", unit=None):
        book, keys = Denomination(currency, unit), {}
        if request.param == "saved":
            first = [clean or shape.text()] if len(texts) == 1 else list(map(shape.text, halves(shape)))
            layout = READERS[shape.kind](book, file=place("first", first)).layouts[-1]
            keys["layout"] = tmp_path / "layout.toml"
            keys["layout"].write_text(layout_text(layout))
        return READERS[shape.kind](book, file=place("files", texts), **keys)

    return reader


def material(source):
    return {note.code: note.message for note in source.notes if note.material}


def told(read, *arguments, **keys):
    """The material findings, or the refusal, as one text."""
    try:
        return " ".join(material(read(*arguments, **keys)).values())
    except InputError as error:
        return str(error)


def halves(shape):
    return shape.rows[: len(shape.rows) // 2], shape.rows[len(shape.rows) // 2 :]


def with_column(shape, heading, first, second=None):
    one, other = halves(shape)
    return shape.text(pd.concat([one.assign(**{heading: first}), other.assign(**{heading: second or first})]))


@pytest.mark.parametrize(
    "around",
    ["Amounts in EUR\n{}", "Currency:,Euro\n{}", "{}\nAll figures are in euros.\n", "Valuation (€)\n{}"],
)
@pytest.mark.parametrize("name", [*IN_ONE_CURRENCY, "positions"])
def test_a_title_or_a_footnote_in_another_currency(read, name, around):
    shape = ALL[name]
    text = around.format(shape.text())
    assert "says EUR, and not USD" in material(read(shape, text))["other_currency"]
    assert not material(read(shape, text, currency="EUR"))


@pytest.mark.parametrize(
    ("currency", "remark"),
    [
        ("USD", "Prepared by RON"),
        ("USD", "Prepared by: RON"),
        ("USD", "PHP Health Plan"),
        ("USD", "Cash balance (EUR)"),
        ("GBP", "1 GBP = 1.27 USD"),
        ("CAD", "Commission is charged in USD."),
        ("USD", "UK claims (GBP) translated"),
        ("USD", '"Claims are limited to $250,000"'),
        ("USD", '"Retention: $1,000,000"'),
        ("USD", "Minimum investment $1 million"),
        ("USD", "Amounts are shown in dollars and cents"),
        ("USD", "Converted from EUR"),
        ("USD", "Claims in GBP were converted at 1.27"),
        ("USD", "Excludes business written in GBP"),
        ("USD", "EUR hedged share class"),
        ("USD", "Amounts in US dollars"),
        ("CAD", "Amounts in $"),
        ("BMD", "Amounts in $"),
        ("CNY", "Amounts in ¥"),
        ("€", "Amounts in EUR"),
        ("$", "Amounts in USD"),
    ],
)
@pytest.mark.parametrize("name", ["claims", "positions", "nav"])
def test_a_remark_that_gives_no_other_currency_or_scale(read, name, currency, remark):
    shape = ALL[name]
    assert not material(read(shape, f"{remark}\n{shape.text()}", currency=currency))


@pytest.mark.parametrize("name", IN_ONE_CURRENCY)
def test_amounts_with_the_sign_of_another_currency(read, name):
    shape = ALL[name]
    signed = shape.text(shape.rows.assign(**{shape.amount: shape.rows[shape.amount].map("€{:.2f}".format)}))
    assert material(read(shape, signed)).keys() == {"other_currency"}
    assert not material(read(shape, signed, currency="EUR"))


@pytest.mark.parametrize("spelling", ["EUR", "eur", "Euro", "€"])
@pytest.mark.parametrize("name", IN_ONE_CURRENCY)
def test_a_column_of_another_currency(read, name, spelling):
    shape = ALL[name]
    found = read(shape, with_column(shape, "Currency", spelling), clean=with_column(shape, "Currency", "USD"))
    assert material(found).keys() == {"other_currency"}


@pytest.mark.parametrize("heading", ["Ccy", "Denomination"])
@pytest.mark.parametrize("name", [name for name in ALL if name != "positions"])
def test_a_second_currency_under_any_heading(read, name, heading):
    shape = ALL[name]
    clean = with_column(shape, heading, "USD")
    assert "EUR" in told(read, shape, with_column(shape, heading, "USD", "EUR"), clean=clean)


@pytest.mark.parametrize("other", ["usd", "US Dollar", "$", "N/A"])
@pytest.mark.parametrize("name", [*IN_ONE_CURRENCY, "curve"])
def test_one_currency_in_two_spellings(read, name, other):
    shape = ALL[name]
    clean = with_column(shape, "Currency", "USD")
    assert not material(read(shape, with_column(shape, "Currency", "USD", other), clean=clean))


def test_a_companys_currency_is_not_that_of_its_prices(read):
    shape = ALL["long prices"]
    text = shape.text(shape.rows.assign(Accounts=shape.rows["Ticker"].map({"KO": "USD", "PG": "EUR"})))
    found = read(shape, text, clean=text)
    assert (material(found), [each.currencies for each in found.series]) == ({}, [(), ()])


@pytest.mark.parametrize("name", [name for name in ALL if name != "positions"])
def test_files_in_two_currencies(read, name):
    shape = ALL[name]
    one, other = map(shape.text, halves(shape))
    assert "EUR" in told(read, shape, f"In EUR\n{one}", f"In USD\n{other}", currency=None)


def test_a_dollar_sign_in_the_heading_does_not_hide_two_dollars(read):
    shape = ALL["claims"]
    headed = shape.rows.rename(columns={"Incurred": "Incurred ($)"})
    shape = Shape("claims", headed, "Incurred ($)", "Claim No")
    clean = with_column(shape, "Currency", "USD")
    assert "CAD" in told(read, shape, with_column(shape, "Currency", "USD", "CAD"), clean=clean)
    converted = with_column(shape, "Currency", "USD", "EUR")
    assert not told(read, shape, converted, clean=converted)


@pytest.mark.parametrize("footnote", ["Amounts in thousands", "Note:,amounts in thousands"])
@pytest.mark.parametrize("name", [*IN_ONE_CURRENCY, "positions"])
def test_a_scale_in_a_footnote(read, name, footnote):
    shape = ALL[name]
    unit = 1 if name == "exposure" else None
    assert "thousands" in " ".join(material(read(shape, f"{shape.text()}\n{footnote}\n", unit=unit)).values())


@pytest.mark.parametrize("name", IN_ONE_CURRENCY)
def test_rows_in_two_units(read, name):
    shape = ALL[name]
    with pytest.raises(InputError, match="different units"):
        read(shape, with_column(shape, "Unit", "full", "thousands"), clean=with_column(shape, "Unit", "full"))


@pytest.mark.parametrize("name", [*LOSSES, "exposure"])
def test_files_in_two_units(read, name):
    shape = ALL[name]
    one, other = map(shape.text, halves(shape))
    with pytest.raises(InputError, match="in thousands, unlike the others"):
        read(shape, one, f"In thousands\n{other}")


@pytest.mark.parametrize("name", LOSSES)
def test_a_books_unit_is_held_to_the_files_scale(read, name):
    shape = ALL[name]
    text = f"In millions\n{shape.text()}"
    assert "`unit` (--unit) is 1,000." in material(read(shape, text, unit=1000))["other_scale"]
    assert not material(read(shape, text, unit=1e6))


@pytest.mark.parametrize(("title", "factor"), [("", 1), ("In thousands", 1e3), ("Units:,millions", 1e6)])
def test_a_nav_is_in_the_scale_that_each_file_states(read, title, factor):
    shape = ALL["nav"]
    found = read(shape, f"{title}\n{shape.text()}", clean=f"In thousands\n{shape.text()}")
    assert found.table["nav"].to_numpy() == pytest.approx(factor * NAV["NAV"].to_numpy())


def test_a_navs_scale_in_the_settings_is_held_to_the_files(tmp_path):
    (file := tmp_path / "nav.csv").write_text(f"In millions\n{ALL['nav'].text()}")
    found = {
        scale: material(READERS["nav"](Denomination(), file=file, scale=scale)) for scale in (1, 1e3, 1e6)
    }
    assert {scale: list(codes) for scale, codes in found.items()} == {1: [], 1e3: ["other_scale"], 1e6: []}


def test_a_title_on_one_piece_of_a_long_triangle_makes_it_no_other_line(read):
    shape = ALL["long triangle"]
    one, other = map(shape.text, halves(shape))
    assert read(shape, one, f"Paid claims in USD\n{other}").tables == read(shape, one, other).tables


def test_a_title_stays_above_dates_that_were_typed_by_hand(read):
    rows = ALL["claims"].rows[["Loss date", "Incurred"]].astype({"Loss date": str})
    shape = Shape("claims", rows, "Incurred", "Loss date")
    typed = rows.assign(**{"Loss date": rows["Loss date"].mask(rows.index == 7, "not known")})
    assert "scale" in material(read(shape, f"In thousands\n{shape.text(typed)}"))


@pytest.mark.parametrize("name", LOSSES)
def test_a_books_unit_is_held_to_amounts_that_are_said_to_be_whole(read, name):
    text = f"Amounts in whole dollars\n{ALL[name].text()}"
    assert material(read(ALL[name], text, unit=1000)).keys() == {"other_scale"}
    assert not material(read(ALL[name], text))


@pytest.mark.parametrize(
    "title", ["Thousand Oaks Mutual", "Report for Million Air Partners", "Pence Insurance Group"]
)
@pytest.mark.parametrize("name", [*IN_ONE_CURRENCY, "positions"])
def test_a_name_is_no_scale(read, name, title):
    shape = ALL[name]
    found = read(shape, f"{title}\n{shape.text()}", unit=1 if name == "exposure" else None)
    assert not [note for note in found.notes if "scale" in note.code or "times" in note.message]


@pytest.mark.parametrize(
    "title",
    [
        "In Million Net Of Tax",
        "USD Million Gross",
        "Million Euros",
        "Thousand Of Dollars",
        "Million Norwegian Kroner",
        '"Paid in $1,000"',
        "$000",
        '"$1,000s"',
    ],
)
def test_a_scale_that_is_no_name_or_amount(read, title):
    assert "scale" in material(read(ALL["claims"], f"{title}\n{ALL['claims'].text()}"))


@pytest.mark.parametrize("name", [*IN_ONE_CURRENCY, "positions"])
def test_a_scale_in_a_worksheets_name(tmp_path, name):
    shape = ALL[name]
    shape.rows.to_excel(file := tmp_path / "book.xlsx", sheet_name="USD 000s", index=False)
    found = READERS[shape.kind](Denomination("USD", 1 if name == "exposure" else None), file=file)
    assert material(found).keys() in ({"scale"}, {"scale_in_title"})


@pytest.mark.parametrize("name", ["wide prices", "long prices"])
def test_prices_take_the_currency_of_their_signs_and_a_titles_scale(read, name):
    shape = ALL[name]
    signed = shape.text(shape.rows.assign(**{shape.amount: shape.rows[shape.amount].map("€{:.2f}".format)}))
    assert read(shape, signed).series[-1].currencies == ("EUR",)
    assert read(shape, f"Amounts in thousands\n{shape.text()}").series[-1].scale == 1000
    with_volume = shape.text(shape.rows.assign(Volume=1234))
    assert read(shape, f"Amounts in thousands\n{with_volume}", clean=with_volume).series[-1].scale is None


@pytest.mark.parametrize(
    ("row", "factor", "codes"),
    [(11, 1e-3, ["other_scale"]), (5, 1e3, ["other_scale"]), (0, 1e-3, []), (11, 20, [])],
)
def test_a_year_of_exposure_in_another_unit(read, row, factor, codes):
    shape = ALL["exposure"]
    rows = shape.rows.assign(Premium=shape.rows["Premium"] * np.where(shape.rows.index == row, factor, 1))
    assert list(material(read(shape, shape.text(rows)))) == codes


@pytest.mark.parametrize(
    ("title", "unit", "codes"),
    [
        ("Yields in percent", "basis_points", ["other_scale"]),
        ("Yields in percent", "percent", []),
        ("Rates (bp)", None, ["other_scale"]),
        ("Daily changes are in basis points", None, []),
    ],
)
def test_a_curves_unit_is_held_to_its_title(tmp_path, title, unit, codes):
    (file := tmp_path / "curve.csv").write_text(f"{title}\n{ALL['curve'].text()}")
    assert list(material(READERS["curve"](Denomination(), file=file, unit=unit))) == codes


def test_a_curve_that_is_named_for_another_currency(tmp_path):
    (file := tmp_path / "curve.csv").write_text(with_column(ALL["curve"], "Currency", "EUR"))
    found = {
        name: list(material(read_curves({name: [CurveFile(file=file)]}))) for name in ("USD", "EUR", "swap")
    }
    assert found == {"USD": ["other_currency"], "EUR": [], "swap": []}


def test_a_bare_dollar_beside_the_books_own_may_be_another(read):
    shape = ALL["claims"]
    text = with_column(shape, "Currency", "$", "CAD")
    assert "cannot be added up" in told(
        read, shape, text, clean=with_column(shape, "Currency", "CAD"), currency="CAD"
    )


def test_a_rate_for_the_bare_dollar_leaves_the_books_own_rows(tmp_path):
    shape = ALL["claims"]
    (file := tmp_path / "run.csv").write_text(with_column(shape, "Currency", "$", "CAD"))
    found = READERS["claims"](Denomination("CAD"), file=file, rates={"$": 2.0})
    one, other = (rows["Incurred"].sum() for rows in halves(shape))
    assert found.table["amount"].to_numpy().sum() == pytest.approx(2 * one + other)


@pytest.mark.parametrize(
    "columns",
    [
        {"Share class currency": "EUR", "Fund currency": "USD"},
        {"Policy currency": "EUR", "Reporting currency": "USD"},
        {"Currency hedged": "NO"},
        {"Currency basis": "Nominal"},
    ],
    ids=range(4),
)
@pytest.mark.parametrize("name", ["nav", "exposure", "curve"])
def test_a_column_that_is_not_the_amounts_currency(read, name, columns):
    text = ALL[name].text(ALL[name].rows.assign(**columns))
    assert not material(read(ALL[name], text, clean=text))


@pytest.mark.parametrize(("currency", "codes"), [("USD", ["other_currency"]), ("SEK", []), ("DKK", [])])
def test_a_sign_that_several_currencies_have(read, currency, codes):
    text = ALL["nav"].text(NAV.assign(NAV=NAV["NAV"].map("{:.2f} kr".format)))
    assert list(material(read(ALL["nav"], text, currency=currency))) == codes


def test_lines_about_the_run_do_not_split_a_long_triangle(read):
    shape = ALL["long triangle"]
    one, other = map(shape.text, halves(shape))
    assert read(shape, f"Run by,ann\n{one}", f"Run by,bob\n{other}").tables == read(shape, one, other).tables


def test_a_title_holds_for_a_line_of_exposure_far_below_it(tmp_path):
    rows = "".join(f"{line},{year},7\n" for line in ("Motor", "Marine", "Home") for year in range(1990, 2024))
    (file := tmp_path / "premium.csv").write_text(f"In thousands\nLine,Year,Premium\n{rows}")
    found = read_exposure(ExposureFile(file=file), "Home", Denomination(unit=1))
    assert found.table["exposure"].to_pylist() == [7000] * 34


@pytest.mark.parametrize("name", ["claims", "exposure"])
def test_files_of_one_name_in_two_units(tmp_path, name):
    shape = ALL[name]
    for folder, title, rows in zip("ab", ("In thousands\n", ""), halves(shape), strict=True):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "data.csv").write_text(title + shape.text(rows))
    with pytest.raises(InputError, match="in thousands, unlike the others"):
        READERS[shape.kind](Denomination(), file=tmp_path / "*/data.csv")
