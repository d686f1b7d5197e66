"""Reads exposure by year from a file."""

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.reading.settings import ExposureFile
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.dates import read_dates
from riskpipe.sources.columns.totals import skip_totals
from riskpipe.sources.loss_run import headings
from riskpipe.sources.source import Source
from riskpipe.sources.table.layout import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import YEAR, key, mentions, terms

_EXPOSURE = terms("""
    exposure exposures premium premiums policies policyyears payroll turnover vehicles units prämie beitrag
    exposition prime primes exposición prima primas esposizione premi premie składka
""")


def read_exposure(settings: ExposureFile) -> Source:
    """The columns year and exposure, in order of year. Each year occurs once, with a positive exposure.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.
    """
    table = open_table(settings, headings.KNOWN | _EXPOSURE)
    when = table.named("year_column") or _find_years(table)
    amounts = table.named("exposure_column") or _find_exposures(table, when)
    exposures = skip_totals(table, amounts)
    days = read_dates(table, when).days
    table.refuse(np.isnat(days), f"{when} has no year; give each exposure one")
    table.refuse(~(exposures > 0), "is not a positive exposure; correct or delete the row", amounts)
    years = days.astype("datetime64[Y]").astype(np.int64) + 1970
    order = np.argsort(years, kind="stable")
    if (repeated := np.diff(years[order]) == 0).any():
        place = int(order[np.argmax(repeated) + 1])
        raise table.error(f"{years[place]} is listed twice; add each year's exposure up into one row", place)
    notes = table.all_notes(f"years from {when}", f"exposure from {amounts}")
    return Source(pa.table({"year": pa.array(years[order]), "exposure": pa.array(exposures[order])}), notes)


def _find_years(table: Table) -> Column:
    numeric = table.of_kind(Kind.NUMBER)
    years = [column for column in numeric if table.matches(column, r"^(?:19|20)\d\d(?:\.0)?$").mean() > 0.6]
    headed = table.headed(YEAR | headings.LOSS_YEAR)
    found = headed or [column for column in years if mentions(column.heading, YEAR)] or years
    return table.only("the years", found or table.of_kind(Kind.DATE), "year_column")


def _find_exposures(table: Table, years: Column) -> Column:
    numeric = [
        column
        for column in table.of_kind(Kind.NUMBER)
        if column != years and (column.heading or column.index > years.index or len(table.columns) == 2)
    ]
    found = [column for column in table.columns if key(column.heading) == "exposure"]
    found = found or [column for column in numeric if mentions(column.heading, _EXPOSURE)] or numeric
    return table.only("the exposures", found, "exposure_column")
