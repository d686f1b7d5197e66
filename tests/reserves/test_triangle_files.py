"""Triangles in several files, under saved layouts, beyond the limits, and with their remedies followed."""

import os
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from triangles import increments, simulated

import riskpipe as rp
from riskpipe.sources.layout_file import layout_text
from riskpipe.sources.triangles.reader import read_triangle
from riskpipe.sources.triangles.settings import TriangleFile

PAID, HOME = simulated(1, years=6), (simulated(2, years=6, pace=11) * 0.4).round()
INCURRED = (PAID + 0.7 * (rp.reserve(PAID).by_origin[["ultimate"]].to_numpy() - PAID)).round()
LAST_YEAR = PAID.where(PAID.shift(-1, axis=1).notna()).iloc[:-1, :-1]


def wide(frame=PAID, **how):
    return frame.rename_axis("Origin").to_csv(**how)


def cells(frame=PAID, name="paid"):
    rows = frame.rename_axis("origin").melt(var_name="dev", value_name=name, ignore_index=False)
    return rows.dropna().reset_index()


def each(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=cases)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def read(content, layout=None, **keys):
    """Read a text, a frame, or a folder of them by name."""
    folder = Path(f"in{len(os.listdir())}")
    folder.mkdir()
    for name, rows in (content if isinstance(content, dict) else {"data.csv": content}).items():
        (folder / name).write_text(rows if isinstance(rows, str) else rows.to_csv(index=False))
    if layout:
        Path("layout.toml").write_text(layout)
        keys["layout"] = Path("layout.toml")
    file = folder if isinstance(content, dict) else folder / "data.csv"
    return read_triangle(TriangleFile(file=file, **keys))


def saved(content):
    return layout_text(read(content).layouts[0])


def material(found):
    return {note.code for note in found.notes if note.material}


def assert_holds(found, **expected):
    """Each keyword is a line and a basis, such as `motor_paid`, with its cumulative triangle."""
    rows = found.tables["triangle"].to_pandas().groupby(["line", "basis"])["amount"]
    amounts = {f"{line.lower()}_{basis}".strip("_"): sorted(own) for (line, basis), own in rows}
    assert amounts == {name: pytest.approx(sorted(cells(frame)["paid"])) for name, frame in expected.items()}
    assert material(found) == set()


BOTH, LINES = {"paid": PAID, "incurred": INCURRED}, {"motor_paid": PAID, "home_paid": HOME}
CELLS = cells().assign(incurred=cells(INCURRED)["paid"])
BY_YEAR = cells().assign(dev=lambda rows: rows["origin"] + rows["dev"] - 1)
NUMBERED = cells(HOME).assign(origin=lambda rows: rows["origin"] - 2018, lob="Home")
CLEAR = {
    "a file for each line": ({"motor paid.csv": wide(), "home paid.csv": wide(HOME, sep=";")}, LINES),
    "a long file for each line": ({"motor.csv": cells(), "home.csv": cells(HOME)}, LINES),
    "a file for each basis": ({"paid.csv": wide(), "incurred.csv": wide(INCURRED)}, BOTH),
    "a long file for each basis": ({"a.csv": cells(), "b.csv": cells(INCURRED, "incurred")}, BOTH),
    "a file for each valuation": (
        {"paid 2023.csv": wide(LAST_YEAR), "paid 2024.csv": wide()},
        {"paid": PAID},
    ),
    "a file for each diagonal": (
        {f"{year}.csv": own for year, own in BY_YEAR.groupby("dev")},
        {"paid": PAID},
    ),
    "no labels": ("Paid\n" + wide(header=False, index=False), {"paid": PAID}),
    "only ages": (wide(index=False), {"unstated": PAID}),
    "footers": (
        wide() + "Selected 2024,2.1,1.3,1.1,1,1\nsigma2_k,12000,3400,500,100,20\n",
        {"unstated": PAID},
    ),
    "counts beside": (CELLS.assign(Reported=CELLS["paid"] // 4000), BOTH),
    "counts by status": (cells().assign(Settled=CELLS["paid"] // 4000, Open=5), {"paid": PAID}),
    "tabs that line up": (cells().to_csv(sep="\t", index=False).replace("\t", "\t\t", 3), {"paid": PAID}),
    "a basis under its line": (
        f"Motor paid\n{wide()}Incurred\n{wide(INCURRED)}Home paid\n{wide(HOME)}Incurred\n{wide(HOME + 9e4)}",
        LINES | {"motor_incurred": INCURRED, "home_incurred": HOME + 9e4},
    ),
    "each its own way": (
        f"Motor incremental paid\n{wide(increments(PAID))}Home paid to date\n{wide(HOME.T)}",
        LINES,
    ),
}


@each(CLEAR)
def test_a_file_reads_the_same_unaided_and_under_its_saved_layout(case):
    content, expected = case
    found = read(content)
    assert_holds(found, **expected)
    assert_holds(read(content, layout_text(found.layouts[0])), **expected)


def test_last_years_layout_reads_this_years_file():
    layout = saved(f"Paid as at 31 December 2023\n{wide(LAST_YEAR)}")
    assert_holds(read(f"Acme Mutual\nPaid as at 31 December 2024\n{wide()}", layout), paid=PAID)
    assert_holds(read({"2023.csv": cells(LAST_YEAR), "2024.csv": cells()}, saved(cells())), paid=PAID)


def test_what_a_saved_layout_does_not_expect_is_named():
    layout = saved(f"Motor paid\n{wide()}Home paid\n{wide(HOME)}")
    more = f"Motor paid\n{wide()}Home paid\n{wide(HOME)}Marine paid\n{wide(HOME + 5)}"
    assert material(read(more, layout)) == {"new_triangle"}
    with pytest.raises(rp.InputError, match="lacks the layout's triangle “Home paid”"):
        read(f"Motor paid\n{wide()}Home incurred\n{wide(HOME)}", layout)
    assert material(read(wide(increments(PAID)), saved(wide()))) == {"accumulation"}


def test_numbered_origins_keep_their_date_when_the_file_is_touched():
    Path("a.csv").write_text(wide(PAID.rename(lambda year: year - 2018)))
    before = read_triangle(TriangleFile(file="a.csv")).tables
    os.utime("a.csv", (1e9, 1e9))
    assert read_triangle(TriangleFile(file="a.csv")).tables == before


TITLES = '[triangles]\nMaksetut = { measure = "paid" }\nSattuneet = { measure = "incurred" }'
REMEDIES = {
    "lines of two kinds": (
        pd.concat([cells().assign(lob="Motor"), NUMBERED]),
        "--lines",
        {"lines": ["Motor"]},
        {"motor_paid": PAID},
    ),
    "gross and net": (
        f"Gross paid\n{wide()}Net paid\n{wide(0.8 * PAID)}",
        "--lines",
        {"lines": ["Gross"]},
        {"gross_paid": PAID},
    ),
    "two payments": (
        cells(0.75 * PAID, "Paid loss").assign(**{"Paid ALAE": cells(0.25 * PAID)["paid"]}),
        "--paid-column",
        {"paid_column": "Paid loss + Paid ALAE"},
        {"paid": PAID},
    ),
    "recoveries": (
        cells(PAID + HOME).assign(salvage=cells(HOME)["paid"]),
        "“paid - salvage”",
        {"paid_column": "paid - salvage"},
        {"paid": PAID},
    ),
    "increments": (wide(increments(PAID)), "--incremental", {"incremental": True}, {"unstated": PAID}),
    "unknown titles": (
        f"Maksetut\n{wide()}Sattuneet\n{wide(INCURRED)}",
        "`triangles`",
        {"layout": TITLES},
        BOTH,
    ),
    "a strange origin": (
        wide().replace("2019,", "Oldest,"),
        "layout",
        {"layout": 'values = { Origin = { Oldest = "2019" } }'},
        {"unstated": PAID},
    ),
    "currencies": (
        pd.concat([cells().assign(lob="Motor", ccy="USD"), cells(100 * HOME).assign(lob="Home", ccy="JPY")]),
        "--rates",
        {"rates": {"JPY": 0.01}},
        LINES,
    ),
}


@each(REMEDIES)
def test_a_remedy_leads_to_the_right_triangles(case):
    content, offered, remedy, expected = case
    try:
        said = " ".join(note.message for note in read(content).notes if note.material)
    except rp.InputError as error:
        said = str(error)
    assert offered in said
    assert_holds(read(content, **remedy), **expected)


def test_naming_the_incurred_column_keeps_the_paid_one():
    assert_holds(read(CELLS.rename(columns={"incurred": "Total"}), incurred_column="Total"), **BOTH)
    assert material(read(CELLS.assign(paid_alae=7), incurred_column="incurred")) == {"paid_left_out"}


TINY = "Origin,1,2,3\n2021,{0}0,{0}5,{0}7\n2022,{0}1,{0}6,\n2023,{0}2,,\n"
MANY_LINES = pd.DataFrame({"origin": [2021, 2021, 2021, 2022, 2022, 2023], "dev": [1, 2, 3, 1, 2, 1]}).merge(
    pd.DataFrame({"line": [f"L{number}" for number in range(2000)]}), how="cross"
)


@each(
    {
        "files": (
            {f"line {chr(97 + n // 26)}{chr(97 + n % 26)}x.csv": TINY.format(n + 1) for n in range(60)},
            "50 is",
        ),
        "blocks": ("".join(f"Line {n}\n{TINY.format(n + 1)}" for n in range(600)), "500 triangles"),
        "lines": (MANY_LINES.assign(paid=100 * MANY_LINES["dev"]), "2,000 lines, and 50 is"),
        "ages": (wide(pd.DataFrame(np.ones((3, 2500)), [2021, 2022, 2023])), "600 ages"),
        "long ages": (
            pd.DataFrame({"origin": 2021, "dev": range(1, 1200), "paid": 5}),
            "1,199 origins or ages",
        ),
        "late ages": (
            wide(pd.DataFrame(np.ones((3, 90)), [2021, 2022, 2023], range(12, 1081, 12))),
            "past 999",
        ),
        "a cell": (wide(PAID.replace(PAID.loc[2020, 2], 1e19)), r"line 3: an amount is above 1e\+18"),
        "two shapes": ({"a.csv": wide(), "b.csv": cells(HOME)}, "b.csv has no row of ages"),
    }
)
def test_what_is_beyond_the_limits_is_refused(case):
    with pytest.raises(rp.InputError, match=case[1]):
        read(case[0])


def test_one_of_very_many_lines_can_be_chosen():
    found = read(MANY_LINES.assign(paid=100 * MANY_LINES["dev"]), lines=["L7"])
    assert found.tables["triangle"]["line"].to_pylist() == ["L7"] * 6


def notes_of(snapshot):
    return snapshot.table("notes").set_index("code")


def test_growth_from_zero_is_sized_and_its_factor_counts_it(reserved):
    frame = PAID.copy()
    frame.loc[[2019, 2021], 1] = 0
    factors = (frame.shift(-1, axis=1).sum() / frame.where(frame.shift(-1, axis=1).notna()).sum()).iloc[:-1]
    latest = frame.ffill(axis=1).iloc[:, -1].to_numpy()
    expected = (latest[1:] * (factors.to_numpy()[::-1].cumprod() - 1)).sum()
    reason = reserved(wide(frame)).summary["reason"]
    factor, age = re.search(r"select ([\d.]+) from age (\d+)", reason).groups()
    followed = reserved(wide(frame), factors={int(age): float(factor)})
    assert followed.summary["reserve"] == pytest.approx(expected, rel=1e-4)
    assert not notes_of(followed).loc["ratios_from_zero", "material"]


def test_a_part_year_that_is_projected_whole_is_material_until_its_end_is_set(reserved):
    quarters = simulated(4, years=6, per_year=4).iloc[3::4].set_axis(range(2019, 2025))
    text = wide(quarters.rename(columns=lambda age: 3 * age))
    whole, earned = reserved(text), reserved(text, year_end=12)
    assert (whole.as_of, notes_of(whole).loc["unexpired", "material"]) == (date(2024, 3, 31), True)
    assert "unexpired" not in notes_of(earned).index
    assert earned.summary["reserve"] < 0.9 * whole.summary["reserve"]


def test_a_short_triangle_of_months_states_the_growth_of_its_last_age(reserved):
    growth = np.cumprod([1, 3, 2, 1.5, 1.2, 1.1, 1.05, 1.02])
    rows = [pd.Series(100 * (9 + row) * growth[: 8 - row]) for row in range(8)]
    frame = pd.DataFrame(rows).set_axis([f"2024-{month:02}" for month in range(1, 9)])
    assert "grew by 2.0% at the last age" in notes_of(reserved(wide(frame))).loc["no_tail", "message"]


def test_a_small_diagonal_is_no_part_period_once_the_year_is_confirmed(reserved):
    text = wide(PAID.where(PAID.shift(-1, axis=1).notna(), PAID - increments(PAID) / 2))
    for day, says in (("2024-12-31", "slower settlement"), ("2024-06-30", "part period")):
        snapshot = reserved(text, reading={"valuation_date": day})
        assert says in notes_of(snapshot).loc["short_diagonal", "message"]


def test_a_rectangle_keeps_an_age_whose_heading_has_a_remark(tmp_path):
    rows = "".join(f"{year},100,150,170,175\n" for year in range(2015, 2020))
    (file := tmp_path / "paid.csv").write_text(f"Year,12 (unaudited),24,36,48\n{rows}")
    assert read_triangle(TriangleFile(file=file)).tables["triangle"]["amount"].to_pylist()[:4] == [
        100,
        150,
        170,
        175,
    ]
