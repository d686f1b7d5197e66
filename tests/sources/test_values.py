"""Numbers and dates: one format for a whole column, or a refusal that names the option."""

import pytest

from riskpipe.errors import InputError


def amounts(read, cells, **options):
    rows = [f"2020-01-{day:02};{cell}" for day, cell in enumerate(cells.split("|"), start=1)]
    return read("claims", "\n".join(["Date;Amount", *rows]), **options)["amount"]


def dates(read, cells, **options):
    return read("claims", "\n".join(["Date;Amount", *(f"{cell};7" for cell in cells.split("|"))]), **options)[
        "date"
    ]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1.234|5.5", [1.234, 5.5]),
        ("1.234|5,5", [1234, 5.5]),
        ("1,234|0,125", [1.234, 0.125]),
        ("1,234|1,234,567", [1234, 1234567]),
        ("1.234|1.234.567", [1234, 1234567]),
        ("1 234,5|2\xa0000|3\u202f000,25", [1234.5, 2000, 3000.25]),
        ("1'234.50|2’000", [1234.5, 2000]),
        ("12,34,567.5|1,000", [1234567.5, 1000]),
        ("$1,200.50|($300.00)|-$5|$(7)|$-8|$ -", [1200.5, -300, -5, -7, -8, None]),
        ("1.200,50 €|-3,00 €|(4,00 €)", [1200.5, -3, -4]),
        ("CHF 12.5|13 CHF", [12.5, 13]),
        ("Fr. 12.50|Fr. 3", [12.5, 3]),
        ("R$ 1.200,5|R$ 3", [1200.5, 3]),
        ("12.5-|−3|+4|.5|5.", [-12.5, -3, 4, 0.5, 5]),
        ("1.5E+06|2e-2", [1.5e6, 0.02]),
        ("1,5E+06|2", [1.5e6, 2]),
        ("1|null|N/A|.|#N/A|-|NaN||n/a", [1, *[None] * 8]),
        ('="12.5"|\'13', [12.5, 13]),
        ("$12,500|$1,250", [12500, 1250]),
        ("950|1.200|13.456", [950, 1200, 13456]),
    ],
)
def test_numbers(read, cells, values):
    assert amounts(read, cells) == values


@pytest.mark.parametrize(
    "bad", ["12 34", "1,234 567", "1.2M", "100 CR", "inf", "1e999", "--5", "(5", "5%", "1-2", "tbc", "<100"]
)
def test_what_is_not_a_number_is_refused_with_its_line(read, bad):
    with pytest.raises(InputError, match=r"data\.csv, line 3: “.*” in “Amount” is"):
        amounts(read, f"1.5|{bad}|2.5|3.5")


@pytest.mark.parametrize("cells", ["1.234|2.345", "1,234|12", "987|1.012"])
def test_a_mark_before_three_digits_is_left_to_the_user(read, cells):
    with pytest.raises(InputError, match="--decimal"):
        amounts(read, cells)


def test_the_decimal_option_settles_it_but_cannot_force_a_misread(read):
    assert amounts(read, "1.234|2.345", decimal=",") == [1234, 2345]
    assert amounts(read, "1.234|2.345", decimal=".") == [1.234, 2.345]
    with pytest.raises(InputError, match="not a number with a decimal comma"):
        amounts(read, "1.234|2.34", decimal=",")


def test_another_column_settles_the_decimal_mark(read):
    assert read("prices", "Date;Close;Var%\n2020-01-02;119.380;-0,11%")["price"] == [119380]
    assert read("prices", "Date;Close;Var%\n2020-01-02;119.380;-0.11%")["price"] == [119.38]


def test_three_decimals_between_bare_commas_are_read_with_a_warning(read):
    result = read("prices", "Date,Close\n2020-01-02,101.250\n2020-01-03,99.875")
    assert (result["price"], result.warnings) == ([101.25, 99.875], {"decimal_assumed"})
    with pytest.raises(InputError, match="--decimal"):
        read("prices", 'Date,Close\n2020-01-02,"101.250"\n2020-01-03,"99.875"')


@pytest.mark.parametrize(("cells", "cause"), [("1.5|2,5|3.5", "does not go with “1.5”"), ("$5|€6", "mixes")])
def test_mixed_conventions_are_refused(read, cells, cause):
    with pytest.raises(InputError, match=cause):
        amounts(read, cells)


def test_the_last_value_of_a_long_column_counts(read):
    assert read("claims", "Loss\n" + "1.234\n" * 5000 + "1.234.567")["amount"][0] == 1234


def test_further_missing_markers(read):
    assert amounts(read, "5|-999|tbc", missing=("-999", "tbc")) == [5, None, None]


@pytest.mark.parametrize(
    "cells",
    [
        "2020-03-04|2020-03-25",
        "2020/3/4|2020/3/25",
        "20200304|20200325",
        "04032020|25032020",
        "04/03/2020|25/03/2020",
        "3/4/2020|3/25/2020",
        "4.3.2020|25. 3. 2020",
        "04/03/20|25/03/20",
        "03/04/20|03/25/20",
        "20-03-04|20-03-25",
        "04-Mar-20|25-MAR-20",
        "04MAR2020|25MAR2020",
        "Mar 4, 2020|March 25th, 2020",
        "Wednesday, March 4, 2020|Wed Mar 25 2020",
        "4. März 2020|25. Mrz. 2020",
        "4 de marzo de 2020|25 mars 2020",
        "2020年3月4日|2020年3月25日",
        "2020-03-04T23:30:00-05:00|2020-03-25T00:00:00+09:00",
        "2020-03-04 16:00|2020-03-25",
        "2020-03-04|2020-03-25 16:00:00 UTC",
        "3/4/2020 4:00:00 PM|3/25/2020 12:00 AM",
        "Wed Mar 04 00:00:00 GMT 2020|Wed Mar 25 00:00:00 GMT 2020",
        "43894|43915.75",
        "1583280000|1585094400",
        "1583280000000|1585094400000",
    ],
)
def test_dates(read, cells):
    assert dates(read, cells) == ["2020-03-04", "2020-03-25"]


def test_months_stand_as_their_first_day(read):
    for cells in ("2020-03|2020-04", "03/2020|04/2020", "Mar 2020|Apr 2020"):
        assert dates(read, cells) == ["2020-03-01", "2020-04-01"]


def test_two_digit_years_lie_in_the_past(read):
    assert dates(read, "15-Jan-62|15-Jan-02") == ["1962-01-15", "2002-01-15"]


def test_days_and_months_that_never_differ_in_range_are_left_to_the_user(read):
    with pytest.raises(InputError, match=r"2020-04-03 or 2020-03-04.*--date-format.*%d/%m/%Y or %m/%d/%Y"):
        dates(read, "03/04/2020|05/04/2020")
    assert dates(read, "03/04/2020|05/04/2020 10:00", date_format="%d/%m/%Y") == ["2020-04-03", "2020-04-05"]


@pytest.mark.parametrize("written", ["01/{month:02}/{year}", "{month:02}/01/{year}"])
def test_the_first_of_each_month_is_not_twelve_days_of_january(read, written):
    months = [(year, month) for year in (2020, 2021) for month in range(1, 13)]
    cells = "|".join(written.format(year=year, month=month) for year, month in months)
    assert dates(read, cells) == [f"{year}-{month:02}-01" for year, month in months]


def test_another_column_settles_the_order(read):
    assert read("claims", "Loss date,Paid date,Amount\n03/04/2020,03/25/2020,5")["date"] == ["2020-03-04"]


@pytest.mark.parametrize(
    "cells",
    ["25/03/2020|03/25/2020", "2020-03-04|05/03/2020", "2020-03-04|2020-02-30", "2020-03-04|3020-12-31"],
)
def test_a_date_that_does_not_fit_the_others_is_refused(read, cells):
    with pytest.raises(InputError, match="line 3"):
        dates(read, cells)


def test_a_time_zone_moves_instants_to_its_calendar(read):
    assert dates(read, "2020-03-03T15:00:00Z", timezone="Asia/Tokyo") == ["2020-03-04"]
    assert dates(read, "1583247600", timezone="Asia/Tokyo") == ["2020-03-04"]


def test_midnights_in_utc_that_miss_every_friday_get_a_warning(read):
    rows = [f"2020-03-{day:02}T15:00:00Z,5" for day in range(1, 27) if day % 7 not in (6, 0)]
    assert read("prices", "\n".join(["Date,Close", *rows])).warnings == {"dates_may_be_early"}
