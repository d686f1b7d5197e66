"""A triangle as it was found in a file, on its way to being understood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from riskpipe.currencies import SIGNS, currency_in
from riskpipe.errors import InputError
from riskpipe.settings.names import check_known
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.headings import Measure, words_of
from riskpipe.wording import listed, option, quote

DASHES = ("-", "–", "—", "--", "$-", "$ -", "- €", "nil")  # an accountant's 0
MOST_LINES, MOST_PERIODS = 50, 600
UNTITLED = "(untitled)"


@dataclass(frozen=True, eq=False)
class Part:
    """`cells` has the labels `origin` and `development`, and `amount`, `exposure`, `dash` and `place`.

    Once they are dated, they also have the months `start` and `end`, and an origin's length in `months`.
    `captions` are the texts that describe the part, nearest first, and `axes` the headings of its two sides.
    `sheets` names its worksheet and its file, where several are read. A long table has no row where nothing
    happened. A `declared` line is known to be a line of business. `currencies` are those that its rows name.
    `margins` are the texts at the top and the foot of its sheet. `title` is its key in the layout, and
    `said_incremental` what its captions say.
    """

    cells: pd.DataFrame
    captions: tuple[str, ...]
    axes: tuple[str, str]
    sheets: tuple[str, ...] = ()
    is_long: bool = False
    line: str = ""
    declared: bool = False
    measure: Measure | None = None
    currencies: frozenset[str] = frozenset()
    margins: tuple[str, ...] = ()
    title: str = ""
    said_incremental: bool | None = None

    @property
    def place(self) -> str:
        return str(self.cells["place"].iloc[0])

    @property
    def texts(self) -> tuple[str, ...]:
        return (*self.captions, *self.sheets)

    @cached_property
    def filled(self) -> pd.DataFrame:
        """The cells that have an amount other than 0."""
        return self.cells[self.cells["amount"].fillna(0) != 0]

    @cached_property
    def written(self) -> dict[tuple[str, str], float]:
        """The amounts other than 0, by the labels of their origin and development."""
        return {
            (row[0], row[1]): row[2] for row in self.filled[["origin", "development", "amount"]].to_numpy()
        }

    @cached_property
    def total(self) -> float:
        return float(self.cells["amount"].sum())

    @cached_property
    def amounts(self) -> pd.Series:
        """The amounts of a dated part, by the start of their origin and their valuation."""
        return self.cells.set_index(["start", "end"])["amount"].sort_index()

    @property
    def by_age(self) -> pd.DataFrame:
        """The amounts of a dated part, with origins down and ages across."""
        cells = self.cells.assign(age=self.cells["end"] - self.cells["start"])
        return cells.pivot(index="start", columns="age", values="amount")

    def labels(self, side: str) -> list[str]:
        return list(self.cells[side].unique())


def place_name(table: Table, line: int, sheets: Sequence[str]) -> str:
    """Return how a message names a line, with its worksheet and file where several are read."""
    return " of ".join([f"{table.grid.row_word} {line}", *sheets])


def error_at(table: Table, place: str, cause: str) -> InputError:
    return InputError(f"{table.name}, {place}: {cause}")


def each_cell_once(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the cells without those that repeat another. A cell with two amounts is refused."""
    keys = ["origin", "development"]
    distinct = cells.drop_duplicates([*keys, "amount"])
    if (again := distinct[distinct.duplicated(keys)]).size:
        origin, development, place = again.iloc[0][[*keys, "place"]]
        raise error_at(
            table,
            place,
            f"origin {quote(origin)} has a second amount at {quote(development)}; delete one, or name the "
            f"column that tells them apart with {option('line_column')} or {option('id_column')}",
        )
    if len(distinct) < len(cells):
        place = cells["place"][cells.duplicated(keys)].iloc[0]
        table.note("repeated_cells", "warning", f"Amounts that are listed twice count once ({place}).")
    return distinct


def chosen_lines(table: Table, names: list[str]) -> list[str]:
    """Return the lines to report on. They are added up, so they must be parts of one whole."""
    wanted = table.layout.lines
    check_known(f"{table.name}: {option('lines')}", wanted, names)
    names = list(wanted) or names
    check_line_count(table, len(names))
    views = {words_of(name, "view") for name in names} - {frozenset()}
    are_currencies = len(names) > 1 and all(name in SIGNS or currency_in(name) == name for name in names)
    if are_currencies or (len(views) > 1 and not wanted):
        raise table.error(f"{listed(map(quote, names))} cannot be added up; choose with {option('lines')}")
    return names


def check_line_count(table: Table, count: int) -> None:
    if count > MOST_LINES:
        raise table.error(
            f"there are {count:,} lines, and {MOST_LINES} is the limit; choose with {option('lines')}"
        )


def check_period_count(table: Table, count: int) -> None:
    if count > MOST_PERIODS:
        cause = f"there are {count:,} origins or ages, and {MOST_PERIODS} is the limit"
        raise table.error(f"{cause}; add them up to years")
