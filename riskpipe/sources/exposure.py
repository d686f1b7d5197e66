"""Reads exposure by year."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import Field

from riskpipe.distributions.arrays import Floats
from riskpipe.notes import Note
from riskpipe.settings.files import FileFormat
from riskpipe.sources.arrays import Indices, Mask, strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.currency import stated_currencies
from riskpipe.sources.checks.scale import scale_of, scale_to_apply, shared_scale
from riskpipe.sources.columns.dates import read_dates
from riskpipe.sources.columns.totals import skip_totals
from riskpipe.sources.keyed_amounts import KeyedAmounts, joined
from riskpipe.sources.layout import Layout
from riskpipe.sources.layout_file import reading
from riskpipe.sources.limits import OVERSIZE, is_oversize
from riskpipe.sources.locations import each_file
from riskpipe.sources.source import UNSTATED, Denomination, Source
from riskpipe.sources.table.opening import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import YEAR, key, mentions, word_lists, words

_WORDS = word_lists("exposure")
_OTHER_UNIT = 300  # times the year before, or a part of it: a thousand, but for growth


class ExposureFile(FileFormat):
    """Exposure, such as premium or policy years: a row for each year."""

    year_column: str | None = Field(default=None, description="The column of years.")
    exposure_column: str | None = Field(default=None, description="The column of exposures.")


class ExposureLayout(Layout, ExposureFile):
    """How a file of exposure is read."""

    kind: ClassVar[str] = "exposure"


def read_exposure(settings: ExposureFile, line: str = "", claims: Denomination = UNSTATED) -> Source:
    """Return the columns year and exposure, in order of year. Each year has one positive exposure.

    Of a file with rows or a column for each line of business, those of `line` are read. Given what the
    `claims` are in, the amounts are held to that currency, and a scale that they state is converted to that
    unit. Otherwise only their ratios matter, and they stay as they are.

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in more than one way.
    """
    files = [_read_file(file, line, claims) for file in each_file(settings)]
    if not claims.unit:
        shared_scale(settings.name, [(file.layout.name, file.scale) for file in files])
    source = joined(
        settings,
        files,
        claims.currency,
        lambda year: f"{settings.name}: the files give {year} two exposures; keep one",
    )
    return replace(source, notes=(*source.notes, *_check_steps(settings.name, source.table)))


def _check_steps(name: str, rows: pa.Table) -> Iterator[Note]:
    """Find a year that seems to be in another unit than the one before. A first year may be a few days'."""
    years, exposures = rows["year"].to_pylist(), rows["exposure"].to_numpy()
    steps = np.log(exposures[1:] / exposures[:-1])
    steps[:1] = np.minimum(steps[:1], 0)
    for place in np.flatnonzero(abs(steps) > np.log(_OTHER_UNIT))[:1]:
        message = (
            f"The exposure goes from {exposures[place]:,.10g} in {years[place]} to "
            f"{exposures[place + 1]:,.10g} in {years[place + 1]}, like a change of unit. Give all "
            "years in one."
        )
        yield Note("other_scale", "warning", name, message, material=True)


def lines_in(settings: ExposureFile, lines: Iterable[str]) -> list[str]:
    """Return those lines of business that have rows or a column of their own in the first file."""
    with reading(each_file(settings)[0], ExposureLayout) as draft:
        table = open_table(draft, _WORDS["exposure"] | _WORDS["year"])
        return [line for line in lines if _rows_of(table, line).any() or _columns_of(table, line)]


def _rows_of(table: Table, line: str) -> Mask:
    """Return which rows name a line of business."""
    found = np.zeros(table.size, dtype=bool)
    for column in table.of_kind(Kind.TEXT) if key(line) else ():
        found |= [key(label) == key(line) for label in strings(table.text(column))]
    return found


def _columns_of(table: Table, line: str) -> list[Column]:
    """Return the columns of numbers that are headed with a line of business, and no more than `premium`."""

    def subject(text: str) -> list[str]:
        return [word for word in words(text) if word not in _WORDS["exposure"] | _WORDS["earned"]]

    name = subject(line)
    return [column for column in table.of_kind(Kind.NUMBER) if name and subject(column.full_name) == name]


def _read_file(settings: ExposureFile, line: str, claims: Denomination) -> KeyedAmounts:
    """Return the checked years and exposures of one file or query."""
    with reading(settings, ExposureLayout) as draft:
        table = open_table(draft, _WORDS["exposure"] | _WORDS["year"])
        facts = []
        if (is_own := _rows_of(table, line)).any():
            table.remove(~is_own)
            facts = [f"the rows of {line}"]
        if draft.layout.detect:
            _detect(table, line)
        when, amounts = table.required("year_column"), table.required("exposure_column")
        years, exposures = _apply(table, when, amounts)
        if scale := scale_to_apply(table, amounts) if claims.unit else scale_of(table, [amounts]):
            use = "converted to the unit of the claims" if claims.unit else "used as they stand"
            message = f"The file says that its exposures are in {scale.name}, and they are {use}."
            table.note("exposure_scale", "info", message)
        if scale and claims.unit:
            exposures = exposures * (scale.factor / claims.unit)
        notes = table.all_notes(*facts, f"years from {when}", f"exposure from {amounts}")
    rows = pa.table({"year": pa.array(years), "exposure": pa.array(exposures)})
    return KeyedAmounts(
        rows, notes, draft.result(), stated_currencies(table, amounts, claims.currency), scale
    )


def _detect(table: Table, line: str) -> None:
    table.settle(year_column=table.named("year_column") or _find_years(table))
    table.settle(exposure_column=table.named("exposure_column") or _find_exposures(table, line))


def _apply(table: Table, when: Column, amounts: Column) -> tuple[Indices, Floats]:
    """Return each row's year and exposure, without totals. A year must occur once."""
    exposures = skip_totals(table, amounts)
    days = read_dates(table, when).days
    table.refuse(np.isnat(days), f"{when} has no year; give each exposure one")
    table.refuse(~(exposures > 0), "is not a positive exposure; correct or delete the row", amounts)
    table.refuse(is_oversize(exposures), OVERSIZE, amounts)
    years = days.astype("datetime64[Y]").astype(np.int64) + 1970
    if (repeated := pd.Index(years).duplicated()).any():
        remedy = "add each year's exposure up into one row, or name each line of business as the claims do"
        table.refuse(repeated, f"{years[repeated][0]} is listed twice; {remedy}")
    return years, exposures


def _find_years(table: Table) -> Column:
    numeric = table.of_kind(Kind.NUMBER)
    years = [column for column in numeric if table.matches(column, r"^(?:19|20)\d\d(?:\.0)?$").mean() > 0.6]
    headed = table.headed(YEAR | _WORDS["year"])
    found = headed or [column for column in years if mentions(column.heading, YEAR)] or years
    return table.only("the years", found or table.of_kind(Kind.DATE), "year_column")


def _find_exposures(table: Table, line: str) -> Column:
    """Return the line's own column, else that headed as exposure or premium, else the only one of numbers.

    Earned premium goes before written premium, since claims are counted by accident year.
    """
    years = table.required("year_column")
    numeric = [
        column
        for column in table.of_kind(Kind.NUMBER)
        if column != years and (column.heading or column.index > years.index or len(table.columns) == 2)
    ]
    found = _columns_of(table, line) or [each for each in table.columns if key(each.heading) == "exposure"]
    found = found or [column for column in numeric if mentions(column.heading, _WORDS["exposure"])] or numeric
    if any(mentions(column.heading, _WORDS["earned"]) for column in found):
        found = [column for column in found if not mentions(column.heading, _WORDS["written"])] or found
    return table.only("the exposures", found, "exposure_column")
