"""Reads a reserves book's sources, and refuses settings that do not fit them."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd
import pyarrow as pa

from riskpipe.books.reserves import dates
from riskpipe.books.reserves.checks.discount import notes_by_curve
from riskpipe.books.reserves.estimates import line_basis
from riskpipe.books.reserves.settings import ReservesBook, Selections
from riskpipe.books.reserves.triangles import Line, lines_on
from riskpipe.errors import InputError
from riskpipe.kinds import Sources
from riskpipe.months import month_of, period_name
from riskpipe.notes import Note, in_force
from riskpipe.settings.names import check_known
from riskpipe.sources.curves.history import CURVES
from riskpipe.sources.curves.reader import read_curves
from riskpipe.sources.curves.settings import CurveFile
from riskpipe.sources.exposure import ExposureFile, lines_in, read_exposure
from riskpipe.sources.source import Denomination, OnDemand, Source
from riskpipe.sources.triangles import schemas
from riskpipe.sources.triangles.reader import read_triangle
from riskpipe.sources.triangles.schemas import Triangles
from riskpipe.tables import DATE, INTEGER, TEXT, Schema, Tables, floats
from riskpipe.wording import option

INPUTS = schemas.INPUTS | {
    "large_claims": Schema(
        "Each change in a claim's cumulative amount that reaches above the lowest retention: the amount "
        "`before` and `after` it.",
        {"line": TEXT, "basis": TEXT, "loss_date": DATE, "date": DATE} | floats("before", "after"),
    ),
    "exposure": Schema(
        "Exposure by year, where a file gives it. `line` is empty if the book's own file names none.",
        {"line": TEXT, "year": INTEGER} | floats("exposure"),
    ),
    "curves": CURVES,
}


def read(book: ReservesBook) -> Sources:
    """Return the triangles or the loss run, with the large claims, exposure and curve that the book needs."""
    read_claims = read_triangle(book.triangle, Denomination(book.currency, book.unit))
    others = _read_exposure(book, read_claims)
    if isinstance(book.discount, CurveFile):
        others["curves"] = read_curves(
            {"discount": [book.discount]}, needs_dates=False, currency=book.currency
        )
    tables = {**read_claims.tables, **_large_claims(book, read_claims.claim_changes)}
    tables |= {name: source.table for name, source in others.items()}
    _check_names(book, tables)
    other_notes = [note for source in others.values() for note in source.notes]
    return Sources(
        tables,
        (*read_claims.notes, *other_notes, *dates.off_cycle(book, tables)),
        dated_notes=_dated_notes(read_claims.dated_notes, tables.get("curves")),
        layouts=(*read_claims.layouts, *(layout for source in others.values() for layout in source.layouts)),
    )


def _dated_notes(
    of_claims: Mapping[date, tuple[Note, ...]], curves: pa.Table | None
) -> Mapping[date, tuple[Note, ...]]:
    """Return, from each date on, the notes on the valuation and on the discount curve that are in force."""
    of_curves = notes_by_curve(curves) if curves else {}
    if not any(of_curves.values()):
        return of_claims
    starts = sorted({*of_claims, *of_curves})
    return OnDemand(starts, lambda day: in_force(of_claims, day) + in_force(of_curves, day))


def _read_exposure(book: ReservesBook, claims: Triangles) -> dict[str, Source]:
    """Return the input `exposure`, if the book or any of its lines takes that from a file.

    If the claims stay in their file's thousands, so does the exposure.
    """
    given = {line: own.exposure for line, own in (book.by_line or {}).items() if own.exposure}
    if isinstance(book.exposure, ExposureFile):
        lines = (
            claims.tables["losses" if "losses" in claims.tables else "triangle"]["line"].unique().to_pylist()
        )
        given = dict.fromkeys(lines_in(book.exposure, filter(None, lines)) or [""], book.exposure) | given
    left_in = None if getattr(claims.layouts[0], "scale", None) else claims.scale
    denomination = Denomination(book.currency, book.unit or (left_in.factor if left_in else 1))
    files = {
        line: read_exposure(file, line, denomination)
        for line, file in given.items()
        if isinstance(file, ExposureFile)
    }
    if not files:
        return {}
    rows = pd.concat(source.table.to_pandas().assign(line=line) for line, source in files.items())
    own_notes = tuple(dict.fromkeys(note for source in files.values() for note in source.notes))
    layouts = tuple(layout for source in files.values() for layout in source.layouts)
    return {"exposure": Source(INPUTS["exposure"].build(rows), own_notes, layouts)}


def _large_claims(book: ReservesBook, changes: pd.DataFrame | None) -> dict[str, pa.Table]:
    """Return the input `large_claims`, if there is an excess of loss. Refuse one without claim numbers."""
    retentions = [
        treaty.retention
        for each in book.all_selections
        for treaty in (each.reinsurance.programme if each.reinsurance else ())
        if treaty.retention is not None
    ]
    if not retentions:
        return {}
    if changes is None:
        raise InputError(
            f"`reinsurance` has an excess_of_loss with a `retention`, which applies to each claim, but "
            f"{book.triangle.name} lacks a claim number on some or all rows. Give a loss run with claim "
            f"numbers, in {option('id_column')}; or a net triangle, with `reinsurance = []`"
        )
    columns = list(INPUTS["large_claims"].columns)
    is_large = changes[["before", "after"]].max(axis=1) * (book.unit or 1) > min(retentions)
    return {"large_claims": INPUTS["large_claims"].build(changes.loc[is_large, columns].sort_values(columns))}


def _check_names(book: ReservesBook, inputs: Tables) -> None:
    """Refuse a setting that names a line, an accident year or an age which even the latest triangle lacks."""
    if not any((book.by_line, book.factors, book.exclude, book.exposure, book.by_origin, book.reinsurance)):
        return
    last = dates.date_for(book, inputs, None)
    lines, _ = lines_on(book, dates.known_on(inputs, last), last)
    check_known("`by_line`", list(book.by_line or {}), [line.name for line in lines if line.name])
    overrides = [f"by_origin.{origin}" for origin, own in (book.by_origin or {}).items() if own.is_override]
    is_by_line = isinstance(book.exposure, ExposureFile) and "" not in inputs["exposure"]["line"].to_pylist()
    keys = ("factors", "exclude") if is_by_line else ("factors", "exclude", "exposure")
    for key in (*(key for key in keys if getattr(book, key)), *overrides):
        if len(lines) > 1:
            raise InputError(
                f"`{key}` is for one line, and there are {len(lines)}; put it under `by_line.LINE`"
            )
    now = month_of(last) + 1
    _check_origins("", book, lines, now)
    for line in lines:
        if own := (book.by_line or {}).get(line.name):
            _check_origins(f"by_line.{line.name}.", own, [line], now)
        _check_cells(line, book.selections(line.name))


def _check_origins(prefix: str, selections: Selections, lines: Sequence[Line], now: int) -> None:
    """Refuse an unknown accident year. A treaty may name the coming one too, for a claims book's sake."""
    origins = sorted({str(origin) for line in lines for origin in line.ages.index})
    treaties = selections.reinsurance.programme if selections.reinsurance else ()
    named = [*(selections.by_origin or {}), *(origin for each in treaties for origin in each.origins or ())]
    if "/" in origins[-1] and (year := next(filter(str.isdigit, named), None)):
        raise InputError(
            f"`{prefix}by_origin` or `{prefix}reinsurance` names {year}, but the accident years are like "
            f"{origins[-1]}. Name them so; or, if they are calendar years, give {option('year_end')} as 12"
        )
    check_known(f"`{prefix}by_origin`", list(selections.by_origin or {}), origins)
    coming = {period_name(now - line.ages.min() + line.origin_months, line.origin_months) for line in lines}
    years = {origin[:4] for origin in (*origins, *coming) if lines[0].origin_months < 12}
    for treaty in treaties:
        check_known(f"`{prefix}reinsurance`", treaty.origins or (), [*origins, *sorted(coming | years)])


def _check_cells(line: Line, selections: Selections) -> None:
    """Refuse a selected factor or an excluded link ratio that the line's triangle lacks."""
    frame = line.amounts[line_basis(line, selections)]
    ages = [str(age) for age in frame.columns[:-1]]
    check_known("`factors`", [str(age) for age in selections.factors or {}], ages)
    for ratio in selections.exclude:
        check_known("`exclude`", [ratio.origin], frame.index.tolist())
        known = frame.loc[[ratio.origin]].dropna(axis=1).columns[:-1]
        check_known(f"`exclude`, for {ratio.origin},", [str(ratio.age)], [str(age) for age in known])
