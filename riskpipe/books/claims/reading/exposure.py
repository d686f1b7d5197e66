"""Reads exposure by year from a file."""

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.reading.settings import ExposureFile
from riskpipe.sources import vocabulary as terms
from riskpipe.sources.cells import Kind, matches
from riskpipe.sources.layout import open_table
from riskpipe.sources.source import Source
from riskpipe.sources.table import Column, Table
from riskpipe.sources.totals import skip_totals
from riskpipe.sources.vocabulary import key, mentions


def read_exposure(settings: ExposureFile) -> Source:
    """The columns year and exposure, in order of year. Each year occurs once, with a positive exposure.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    table = open_table(settings)
    when = table.named("year_column") or _find_years(table)
    amounts = table.named("exposure_column") or _find_exposures(table, when)
    exposures = skip_totals(table, amounts)
    days = table.dates(when).days
    if np.isnat(days).any():
        raise table.error(f"{when} has no year; give each exposure one", int(np.argmax(np.isnat(days))))
    if not (positive := exposures > 0).all():
        raise table.bad_cell(
            amounts, int(np.argmin(positive)), "is not a positive exposure; correct or delete the row"
        )
    years = days.astype("datetime64[Y]").astype(np.int64) + 1970
    order = np.argsort(years, kind="stable")
    if (repeated := np.diff(years[order]) == 0).any():
        place = int(order[np.argmax(repeated) + 1])
        raise table.error(f"{years[place]} is listed twice; add each year's exposure up into one row", place)
    notes = table.all_notes(f"years from {when}", f"exposure from {amounts}")
    return Source(pa.table({"year": years[order], "exposure": exposures[order]}), notes)


def _find_years(table: Table) -> Column:
    years = [
        column
        for column in table.of_kind(Kind.NUMBER)
        if matches(table.text(column), r"^(?:19|20)\d\d(?:\.0)?$").mean() > 0.6
    ]
    headed = [column for column in table.columns if key(column.heading) in terms.YEAR | terms.LOSS_YEAR]
    found = headed or [column for column in years if mentions(column.heading, terms.YEAR)] or years
    found = found or table.of_kind(Kind.DATE)
    if len(found) != 1:
        raise table.undecided("the years", found, "year_column")
    return found[0]


def _find_exposures(table: Table, years: Column) -> Column:
    numeric = [
        column
        for column in table.of_kind(Kind.NUMBER)
        if column != years and (column.heading or column.index > years.index or len(table.columns) == 2)
    ]
    found = [column for column in table.columns if key(column.heading) == "exposure"]
    found = found or [column for column in numeric if mentions(column.heading, terms.EXPOSURE)] or numeric
    if len(found) != 1:
        raise table.undecided("the exposures", found, "exposure_column")
    return found[0]
