"""Reads histories of yield curves: detect, apply and check each file, then join a curve's files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from riskpipe.currencies import TRADED
from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.sources.arrays import Days
from riskpipe.sources.checks.currency import Stated, currency_notes, stated_currencies
from riskpipe.sources.columns.dated import dated_rows
from riskpipe.sources.curves.apply import read_yields, tenor_columns
from riskpipe.sources.curves.checks import check
from riskpipe.sources.curves.detect import WORDS, detect, settle_eiopa
from riskpipe.sources.curves.history import CURVES
from riskpipe.sources.curves.settings import CurveFile, CurveLayout
from riskpipe.sources.curves.tenors import tenor_name
from riskpipe.sources.file_dates import dates_in_names, stated_date
from riskpipe.sources.layout import Layout
from riskpipe.sources.layout_file import reading
from riskpipe.sources.locations import each_file, notes_of_files
from riskpipe.sources.source import Source
from riskpipe.sources.table.margins import titles
from riskpipe.sources.table.opening import open_table
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import counted, listed, option

_MOST_TENORS = 60


def read_curves(
    curves: Mapping[str, Sequence[CurveFile]], *, needs_dates: bool = True, currency: str | None = None
) -> Source:
    """Return the table `CURVES`, by date. A curve may be in several files, such as one a year or a day.

    Without `needs_dates`, a file may be one day's curve. Its title or its name dates it, or else nothing.
    Of EIOPA's sheet of all countries, the curve of `currency` is read.

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in more than one way.
    """
    frames, notes, layouts = [], list[Note](), list[Layout]()
    for name, sources in curves.items():
        files = [file for source in sources for file in each_file(source)]
        parts, own_notes, own_layouts, currencies = zip(
            *(_read_file(name, file, needs_dates, currency) for file in files), strict=True
        )
        notes += notes_of_files(sources[0], files, own_notes)
        own = currency or (name if name in TRADED else None)
        notes += currency_notes(name, currencies, own, if_mixed="currency_changes")
        layouts += own_layouts
        where = f"{listed(file.name for file in files)}: the curve {name}"
        rows = _of_one_kind(pd.concat(parts, ignore_index=True), name, where, notes)
        frames.append(_thinned(_without_repeats(rows, where), name, where, notes).assign(curve=name))
    rows = pd.concat(frames).sort_values(["date", "curve", "months"])
    return Source(CURVES.build(rows), tuple(notes), tuple(layouts))


def _read_file(
    name: str, settings: CurveFile, needs_dates: bool, currency: str | None
) -> tuple[pd.DataFrame, tuple[Note, ...], Layout, Stated]:
    with reading(settings, CurveLayout) as draft:
        table = open_table(draft, WORDS["rate"], dated=True)
        if draft.layout.detect:
            if currency:
                settle_eiopa(table, currency)
            detect(table, needs_dates=needs_dates)
        when = table.required("date_column") if needs_dates else table.named("date_column")
        dates = dated_rows(table, when) if when else None
        rows = read_yields(table, dates.days if dates else _day_of_file(table))
        check(table, rows)
        tenors = listed(map(tenor_name, np.unique(rows["months"])), limit=14)
        used: dict[str, list[Column | None]] = {
            f"dates as {dates and dates.format}": [when],
            f"{draft.layout.yields or ''} yields".strip(): [*tenor_columns(table), table.role("rate_column")],
            "labels": [table.role("tenor_column"), table.role("yields_column")],
        }
        notes = table.all_notes(f"the curve {name}", f"the tenors {tenors}", *table.column_facts(used))
    return rows.drop(columns="has_sign"), notes, draft.result(), stated_currencies(table, None, currency)


def _day_of_file(table: Table) -> Days:
    """Return for each row the date in the file's title or name, or NaT if they have none."""
    written = table.layout.date_format
    day = stated_date(titles(table), written) or dates_in_names([Path(table.name).stem], written)[0]
    taken = f"that of {day}, by its title or name" if day else "that of the valuation date"
    table.note("undated_curve", "info", f"The file has no column of dates. Its curve is taken as {taken}.")
    return np.full(table.size, day, "datetime64[D]")


def _of_one_kind(rows: pd.DataFrame, name: str, where: str, notes: list[Note]) -> pd.DataFrame:
    """Return the rows with the kind of yield that any of their files states, or else as par yields."""
    if len(kinds := list(rows["yields"].dropna().unique())) > 1:
        raise InputError(f"{where} mixes {listed(kinds)} yields; keep to one kind")
    if not kinds:
        message = (
            f"The yields of {name} were taken as par yields with half-yearly coupons, like the US "
            f"Treasury's. If they are not, give {option('yields')} as par_annual, zero or zero_annual."
        )
        notes.append(Note("yields_assumed", "info", name, message))
    return rows.assign(yields=kinds[0] if kinds else "par")


def _without_repeats(rows: pd.DataFrame, where: str) -> pd.DataFrame:
    """Return one rate for each date and tenor. Files may overlap, as long as they agree."""
    rows = rows.drop_duplicates()
    if len(twice := rows[rows.duplicated(["date", "months"])]):
        first, months = twice["date"].iloc[0], twice["months"].iloc[0]
        day = "no stated date" if pd.isna(first) else first.date()
        raise InputError(
            f"{where} has two yields for {tenor_name(months)} on {day}; keep one row for each date, and one "
            "curve in a file"
        )
    return rows


def _thinned(rows: pd.DataFrame, name: str, where: str, notes: list[Note]) -> pd.DataFrame:
    """Return the rows of the round tenors only, if there are very many, since each is a risk factor."""
    months = rows["months"]
    if (count := months.nunique()) <= _MOST_TENORS:
        return rows
    is_round = (months % np.where(months > 360, 60, 12) == 0) | months.isin([1, 3, 6, 9, 18])
    if not is_round.any():
        raise InputError(f"{where} has {count:,} tenors; keep at most {_MOST_TENORS}")
    kept = counted(months[is_round].nunique(), "round one")
    notes.append(Note("tenors_thinned", "info", name, f"Of the {count:,} tenors of {name}, {kept} are kept."))
    return rows[is_round]
