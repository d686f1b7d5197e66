"""From a reserves book's input to its headline and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from riskpipe.books.one_year import Basis, one_year_tables
from riskpipe.books.reserves import book_tables, line_tables
from riskpipe.books.reserves.checks.diagonal import diagonal_notes
from riskpipe.books.reserves.checks.lines import line_notes
from riskpipe.books.reserves.checks.selections import fiscal_exposure_notes, selection_notes, treaty_notes
from riskpipe.books.reserves.dates import known_on, previous_diagonal, step_of
from riskpipe.books.reserves.estimates import Estimate, estimates_on, gross_risks, net_risks, total
from riskpipe.books.reserves.past import Comparison, reported
from riskpipe.books.reserves.provisions import Provisions
from riskpipe.books.reserves.schemas import TABLES, ReservesHeadline
from riskpipe.books.reserves.settings import ReservesBook
from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.render.formats import money
from riskpipe.reserving.roll_forward import Reported
from riskpipe.reserving.uncertainty import combined_errors, one_year, run_off
from riskpipe.snapshot import MONEY, Results
from riskpipe.status import judge
from riskpipe.tables import Rows, Tables

_CLOSING_DAYS = 90  # from a valuation date until its triangle is ready


@dataclass(frozen=True)
class _Replay:
    """Today's selections on the last whole diagonal before the date. It is empty if that had no reserve."""

    as_of: date | None = None
    estimates: Sequence[Estimate] = ()


def analyse(
    book: ReservesBook, inputs: Tables, notes: Sequence[Note], as_of: date, seed: int, extras: bool
) -> tuple[ReservesHeadline, Results]:
    """Return the headline and the tables. Nothing is random or costly, so `seed` and `extras` do nothing."""
    estimates, own_notes = estimates_on(book, inputs, as_of)
    provisions, replay = Provisions(book, estimates, inputs, as_of), _replay(book, inputs, as_of)
    by_line = _line_rows(provisions)
    compared, replay_notes = _against_replay(book, inputs, estimates, replay)
    rows: dict[str, Rows] = {
        **by_line,
        "methods": list(book_tables.methods(book, estimates)),
        "ranges": list(book_tables.ranges(book, estimates)),
        "densities": book_tables.densities(book, estimates),
        "choices": list(book_tables.selections(book, estimates)),
        "reconciliation": list(book_tables.reconciliation(book, inputs, estimates)),
        **provisions.tables(),
        **compared,
    }
    tables = {name: TABLES[name].build(found) for name, found in rows.items()}
    tables |= _one_year_tables(book, estimates, as_of + timedelta(31 * step_of(book, inputs) + _CLOSING_DAYS))
    tables |= provisions.standard_formula_tables()
    for each in estimates:
        own_notes += [*selection_notes(each, estimates), *line_notes(each, estimates)]
        own_notes += [*treaty_notes(each, estimates, book.unit or 1), *fiscal_exposure_notes(each, inputs)]
    all_notes = (*notes, *dict.fromkeys(own_notes), *provisions.notes(), *replay_notes)
    headline = _headline(provisions, by_line["lines"], replay)
    clean = "The data passes its checks."
    headline = judge(headline, book, as_of, all_notes, if_ok=headline.reason, if_clean=clean)
    return headline, Results(tables, all_notes)


def _line_rows(provisions: Provisions) -> dict[str, pd.DataFrame]:
    """Return the rows of the tables to which each line adds its own."""
    book, estimates = provisions.book, provisions.estimates
    origins, lines = [], []
    for each, flows in zip(estimates, provisions.net_flows, strict=True):
        own = line_tables.origins(each).assign(**line_tables.origin_ranges(each, book.uncertainty))
        if book.is_net or provisions.is_asked_for:
            own = own.assign(**line_tables.origins_net(each))
        origins.append(own)
        row = line_tables.line_row(each, own, total(estimates), book.uncertainty)
        lines.append(row | {"discounted_net_reserve": provisions.discounted(flows)})
    return {
        "lines": pd.DataFrame(lines),
        "origins": pd.concat(origins),
        "indications": pd.concat(map(line_tables.indications, estimates)),
        "cells": pd.concat(map(line_tables.cells, estimates)),
        "triangles": pd.concat(map(line_tables.triangles, estimates)),
        "factors": pd.concat(map(line_tables.factors, estimates)),
        "patterns": pd.concat(map(line_tables.patterns, estimates)),
        "diagnostics": pd.DataFrame([row for each in estimates for row in line_tables.diagnostics(each)]),
    }


def _one_year_tables(book: ReservesBook, estimates: Sequence[Estimate], fresh_until: date) -> Tables:
    """Return what a company takes of the book: its one-year reserve risk, net of any reinsurance."""
    description = (
        "The rise in the ultimate of past accident years over one year, and not their whole run-off."
    )
    return one_year_tables(one_year(net_risks(estimates), book.uncertainty), Basis(description, fresh_until))


def _replay(book: ReservesBook, inputs: Tables, as_of: date) -> _Replay:
    try:
        day = previous_diagonal(book, inputs, as_of)
        return _Replay(day, estimates_on(book, known_on(inputs, day), day)[0]) if day else _Replay()
    except InputError:  # the triangle was too young
        return _Replay()


def _against_replay(
    book: ReservesBook, inputs: Tables, estimates: Sequence[Estimate], replay: _Replay
) -> tuple[dict[str, Rows], list[Note]]:
    """Return the tables that compare the date with the replay, and the findings on the last diagonal."""

    def by_line(lines: Sequence[Estimate]) -> dict[str, Reported]:
        return {e.line.name: reported(line_tables.origins(e), line_tables.patterns(e)) for e in lines}

    comparison = Comparison(by_line(replay.estimates), by_line(estimates))
    compared = comparison.actual_expected()
    if compared.empty:
        return {"actual_expected": [], "movement": []}, []
    movement = comparison.movement(comparison.steps(), compared)
    stated = book.triangle.valuation_date
    is_whole = "losses" in inputs or (stated is not None and stated.month == (book.year_end or 12))
    notes = diagonal_notes(estimates, replay.estimates, compared, is_whole=is_whole)
    return {"actual_expected": compared, "movement": [movement]}, notes


def _headline(provisions: Provisions, lines: pd.DataFrame, replay: _Replay) -> ReservesHeadline:
    """Return the headline's figures, before its status is judged."""
    book, estimates = provisions.book, provisions.estimates

    def points(lines: Sequence[Estimate]) -> dict[str, float]:
        return (
            book_tables.range_points(run_off(gross_risks(lines), book.uncertainty), book.level)
            if lines
            else {}
        )

    def summed(column: str) -> float | None:
        """Return the total of a column of `lines`, if every line has it."""
        return float(lines[column].sum()) if column in lines and lines[column].notna().all() else None

    now, then = points(estimates), points(replay.estimates)
    unit, ibnr_only = book.currency or MONEY, not provisions.has_cash_flows
    reason = f"The {'IBNR' if ibnr_only else 'reserve'} is {money(total(estimates), unit)}"
    if summed("ceded_reserve"):
        reason += f" gross, and {money(summed('net_reserve'), unit)} net of reinsurance"
    reason += "."
    if estimates[0].basis == "unstated":
        reason += " If the amounts are incurred, the case reserves come on top."
    standard_error, one_year_standard_error = combined_errors(gross_risks(estimates))
    return ReservesHeadline(
        status="ok",
        reason=reason,
        alert=False,
        unit=unit,
        horizon="run-off",
        level=book.level,
        value_at_risk=now["value_at_risk"],
        expected_shortfall=now["expected_shortfall"],
        previous_date=replay.as_of,
        previous_value_at_risk=then.get("value_at_risk"),
        previous_expected_shortfall=then.get("expected_shortfall"),
        reserve=total(estimates),
        lower=now["lower"],
        upper=now["upper"],
        mean=now["mean"],
        standard_error=standard_error,
        one_year_standard_error=one_year_standard_error,
        latest=float(lines["latest"].sum()),
        ultimate=float(lines["ultimate"].sum()),
        basis=line_tables.one_or_mixed(set(lines["basis"])),
        method=line_tables.one_or_mixed(set(lines["method"])),
        ibnr_only=ibnr_only,
        previous_reserve=total(replay.estimates) if replay.estimates else None,
        previous_is_replay=bool(replay.estimates),
        paid=None if ibnr_only else sum(float(each.valuation.settled.latest.sum()) for each in estimates),
        has_reinsurance=book.is_net,
        case_reserves=summed("case_reserves"),
        ibnr=summed("ibnr"),
        ceded_reserve=summed("ceded_reserve"),
        net_reserve=summed("net_reserve"),
        discounted_net_reserve=provisions.totals.get("discounted_net_reserve"),
        risk_margin=provisions.totals.get("risk_margin"),
        risk_adjustment=provisions.totals.get("risk_adjustment"),
        standard_formula_capital=provisions.totals.get("standard_formula_capital"),
    )
