"""The claims book: a loss run, and next year's loss."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.books import one_year
from riskpipe.books.claims.account import Account
from riskpipe.books.claims.changes import against_stored, changes, tracked, with_previous
from riskpipe.books.claims.checks.status import judged
from riskpipe.books.claims.model import Model, build_model, fit_severity
from riskpipe.books.claims.period import period_ends, previous_end
from riskpipe.books.claims.preparation import prepare
from riskpipe.books.claims.schemas import INPUTS, TABLES, ClaimsHeadline
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.study import study
from riskpipe.books.claims.tables.development import development_tables
from riskpipe.books.standard_formula import capital_in
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.claims.predictive import SPLICED
from riskpipe.fitting.claims.severity import SEVERITY_FAMILIES
from riskpipe.kinds import Kind, Sources
from riskpipe.notes import Note
from riskpipe.settings.names import check_known
from riskpipe.snapshot import MONEY, Headline, Results, Snapshot
from riskpipe.sources.exposure import ExposureFile, read_exposure
from riskpipe.sources.locations import each_file
from riskpipe.sources.loss_run.reader import read_loss_run
from riskpipe.sources.loss_run.valuations import known_on, last_date
from riskpipe.sources.source import Denomination
from riskpipe.tables import Row, Tables, as_row

if TYPE_CHECKING:
    from riskpipe.render.charts import Chart


class Claims(Kind[ClaimsBook]):
    settings, methods = ClaimsBook, 3
    counted = MappingProxyType({"claims": "claim_id"})
    inputs, tables = INPUTS, TABLES | one_year.TABLES

    def read(self, book: ClaimsBook, until: date | None) -> Sources:
        run = read_loss_run(book.claims, Denomination(book.currency, None if book.unit == 1 else book.unit))
        tables, notes, layouts = {"claims": run.table}, run.notes, run.layouts
        if isinstance(book.exposure, ExposureFile):
            exposure = read_exposure(book.exposure)
            tables["exposure"], notes = exposure.table, notes + exposure.notes
            layouts += exposure.layouts
        check_names(book, tables)
        return Sources(tables, notes, dated_notes=run.dated_notes, layouts=layouts)

    def dates(self, book: ClaimsBook, tables: Tables, start: date, end: date) -> list[date]:
        return period_ends(book.reporting_period, start, min(end, book.today()))

    def date_for(self, book: ClaimsBook, tables: Tables, requested: date | None) -> date:
        """Return by default the end of the data or of the stated period, whichever is later.

        Undated claims are of the day on which their newest file was written or, from a query, of today.
        """
        last = requested or max(filter(None, (book.period_end, last_date(tables["claims"]))), default=None)
        if last:
            return last
        files = (each.file for each in each_file(book.claims))
        written = (date.fromtimestamp(file.stat().st_mtime) for file in files if isinstance(file, Path))
        return max(written, default=book.today())

    def known_on(self, inputs: Tables, as_of: date) -> Tables:
        tables = {"claims": known_on(inputs["claims"], as_of)}
        if "exposure" in inputs:
            tables["exposure"] = inputs["exposure"].filter(pc.field("year") <= as_of.year + 1)
        return tables

    def analyse(
        self, book: ClaimsBook, inputs: Tables, notes: tuple[Note, ...], as_of: date, seed: int, extras: bool
    ) -> tuple[Headline, Results]:
        """Return the headline and the tables. An account that no model fits keeps the tables on its data."""
        account, model, changed = prepare(book, inputs, as_of), None, []
        unit, horizon = (
            book.currency or MONEY,
            "1 year" if account.period or book.claims_per_year else "1 claim",
        )
        headline = ClaimsHeadline(
            status="ok", reason="", alert=False, unit=unit, horizon=horizon, level=book.level
        )
        try:
            model = build_model(book, account, fit_severity(book, account))
        except FitError as error:
            notes = (Note("no_model", "error", "model", f"{str(error)[0].upper()}{str(error)[1:]}."), *notes)
        if model:
            best = model.without_uncertainty.quantile(book.level)
            headline = replace(
                headline, **as_row(model.figures(book.level)), best_estimate_value_at_risk=best
            )
            if previous := self._replay(book, inputs, as_of):
                before = tracked(*previous, book.level)
                headline = with_previous(headline, previous[0].as_of, before, is_replay=True)
                changed = changes(before, tracked(account, model, book.level))
        results = study(book, account, model, seed, extras)
        notes = (*notes, *account.notes, *results.notes)
        tables = {**results.tables, "claims_changes": TABLES["claims_changes"].build(changed)}
        tables |= development_tables(book, inputs, account, model)
        headline = replace(
            headline,
            standard_formula_capital=capital_in(tables),
            has_reinsurance=book.reinsurance is not None,
        )
        return judged(headline, book, as_of, notes), Results(tables, notes)

    def _replay(self, book: ClaimsBook, inputs: Tables, as_of: date) -> tuple[Account, Model] | None:
        """Return the account and the model of the last period's end, from today's file and settings."""
        if not _has(inputs["claims"], "year"):
            return None
        has_days = _has(inputs["claims"], "date") or _has(inputs["claims"], "first_day")
        day = previous_end(book.reporting_period if has_days else "year", as_of)
        try:
            account = prepare(book, self.known_on(inputs, day), day)
            model = build_model(book, account, fit_severity(book, account))
        except (FitError, InputError):  # the account was too young, or the settings do not reach back
            return None
        return (account, model) if model.year.count else None

    def context(self, snapshot: Snapshot, earlier: Iterator[Snapshot]) -> Tables:
        return against_stored(snapshot, earlier)

    def json_tables(self, snapshot: Snapshot) -> Mapping[str, list[Row]]:
        return {"funding": snapshot.tables["funding"].to_pylist() if "funding" in snapshot.tables else []}

    def charts(self) -> Mapping[str, ModuleType]:
        from riskpipe.books.claims import charts
        from riskpipe.books.claims.reinsurance import charts as reinsurance

        return {"claims_charts": charts, "reinsurance_charts": reinsurance}

    def mail_chart(self, snapshot: Snapshot) -> "tuple[Chart, str] | None":
        from riskpipe.books.claims.charts import headline

        return (chart, "How often each size of loss is exceeded.") if (chart := headline(snapshot)) else None


KIND = Claims()


def check_names(book: ClaimsBook, inputs: Tables) -> None:
    """Refuse a setting that names an unknown family, or needs a column that the claims lack."""
    check_known("families", book.families, SEVERITY_FAMILIES)
    check_known("severity", [book.severity], ("auto", SPLICED, *SEVERITY_FAMILIES))
    claims = inputs["claims"]
    if claims.num_rows and not _has(claims, "year"):
        for key in ("inflation", "inflation_index", "exposure", "trend"):
            if getattr(book, key):
                raise InputError(
                    f"`{key}` needs claims with dates or years; name their `date_column`, or remove it"
                )
        if book.frequency not in ("auto", "poisson"):
            raise InputError(f"a {book.frequency} count needs claims with dates or years; remove `frequency`")
        if book.reinsurance and not (book.claims_per_year or (book.period_start and book.period_end)):
            raise InputError(
                "reinsurance needs a yearly count, and the claims have no dates; set `claims_per_year`"
            )
    if isinstance(book.segment, dict) and claims.num_rows and not _has(claims, "segment"):
        raise InputError("a table under `segment` needs a `segment_column`; name it, or give one segment")
    if book.ground_up and claims.num_rows and not (_has(claims, "deductible") or _has(claims, "limit")):
        raise InputError(
            "`ground_up` needs a `deductible_column` or a `limit_column`; name one, or remove it"
        )


def _has(claims: pa.Table, column: str) -> bool:
    """Return whether any claim has a value in the column."""
    return claims[column].null_count < claims.num_rows
