"""Tables written in random conventions come back as they were, and damage never escapes as a crash."""

import contextlib
import csv
import gzip
import io
import random
from datetime import date, timedelta

import pytest

from riskpipe.errors import InputError

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y", "%Y%m%d", "%d/%m/%y"]
DATE_FORMATS += ["%Y-%m-%dT00:00:00+01:00", "%m/%d/%Y 4:00 PM", "%A, %d %B %Y", "excel"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
HEADINGS = {
    "prices": [("Date", "Close"), (" DATUM ", "Schlusskurs"), ("Fecha", "Último"), ("date", "adj_close")],
    "claims": [("Loss Date", "Amount"), ("Schadendatum", "Betrag"), ("Date", "Coût"), ("dateOfLoss", "PAID")],
}


def spell_number(value, style):
    (decimal, thousands), decimals, frame, brackets = style
    digits = f"{abs(value):,.{decimals}f}".translate({ord(","): thousands, ord("."): decimal})
    text = frame.format(digits)
    return text if value >= 0 else f"({text})" if brackets else f"-{text}"


def spell_day(day, pattern):
    return str((day - date(1899, 12, 30)).days) if pattern == "excel" else day.strftime(pattern)


def write(rng, kind, days, values, decimals):
    style = (
        rng.choice(MARKS),
        decimals,
        rng.choice(["{}", "{}", "R${}", "{} €", "EUR {}"]),
        rng.random() < 0.5,
    )
    pattern, blank = rng.choice(DATE_FORMATS), rng.choice(["", "null", "N/A", ".", "#N/A"])
    rows = [
        [
            spell_day(day, pattern),
            blank if value is None else spell_number(value, style),
            rng.choice(["a, b", "c;d", "é"]),
        ]
        for day, value in zip(days, values, strict=True)
    ]
    if rng.random() < 0.3:
        rows.append([rng.choice(["Total", "Summe"]), spell_number(sum(filter(None, values)), style), ""])
    order = rng.sample(range(3), 3)
    rows = [[row[index] for index in order] for row in [[*rng.choice(HEADINGS[kind]), "Remark"], *rows]]
    for _ in range(rng.choice([0, 0, 2])):
        rows.insert(rng.randrange(len(rows)), rng.choice([[], ["", "", ""]]))
    rows = rng.choice([[], [["Report for 2024, final"], []], [["Printed:", "2024-05-01", ""]]]) + rows
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(
        text := io.StringIO(), delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending
    ).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.1 else content


def random_table(rng, size, decimals):
    start = date(1995, 1, 1) + timedelta(rng.randrange(9000))
    days = [start + timedelta(step) for step in range(size)][:: rng.choice([1, -1])]
    scale = 10 ** rng.randrange(1, 7)
    values = [round(rng.uniform(-0.1, 1) * scale, decimals) for _ in days]
    return days, [None if index and rng.random() < 0.1 else value for index, value in enumerate(values)]


def assert_read_back(result, kind, days, values):
    rows = [(str(day), value) for day, value in zip(days, values, strict=True)]
    if kind == "prices":
        rows = sorted(row for row in rows if row[1] is not None)
    assert list(zip(result["date"], result["price" if kind == "prices" else "amount"], strict=True)) == rows


@pytest.mark.parametrize("kind", ["prices", "claims"])
@pytest.mark.parametrize("seed", range(60))
def test_a_table_without_ambiguity_is_read_back(read, kind, seed):
    rng = random.Random(seed)
    days, values = random_table(rng, 40, 2)
    assert_read_back(read(kind, write(rng, kind, days, values, 2)), kind, days, values)


@pytest.mark.parametrize("kind", ["prices", "claims"])
@pytest.mark.parametrize("seed", range(60))
def test_a_short_table_is_read_back_or_refused_with_the_option(read, kind, seed):
    rng = random.Random(seed)
    decimals = rng.choice([0, 3])
    days, values = random_table(rng, rng.randrange(2, 9), decimals)
    content = write(rng, kind, days, values, decimals)
    try:
        result, refusal = read(kind, content), ""
    except InputError as error:
        result, refusal = None, str(error)
    if refusal:
        assert "--decimal" in refusal or "--date-format" in refusal
    else:
        assert_read_back(result, kind, days, values)


def damage(rng, content):
    for _ in range(rng.randrange(1, 6)):
        start = rng.randrange(len(content) + 1)
        junk = rng.choice(
            [b"", b'"', b"\n", b",", b";", b"\0", b"\xff", b"9" * 30, b"-", b"Total", rng.randbytes(3)]
        )
        content = content[:start] + junk + content[start + rng.choice([0, 1, 5, 60, 10_000]) :]
    return content


@pytest.mark.parametrize("seed", range(100))
def test_damaged_text_gives_a_table_or_our_own_error(read, seed):
    rng = random.Random(seed)
    samples = {kind: write(rng, kind, *random_table(rng, 8, 2), 2) for kind in HEADINGS}
    samples["positions"] = b"Date,Ticker,Weight,Sector\n2024-03-15,KO,25%,Food\n2024-03-15,PG,75%,Soap\n"
    samples["exposure"] = b"Year,Exposure\n2020,1500.5\n2021,2000\nTotal,3500.5\n"
    for kind, content in samples.items():
        with contextlib.suppress(InputError):
            assert read(kind, damage(rng, content)).table.num_rows > 0
