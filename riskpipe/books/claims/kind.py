"""The claims book: a loss run, and next year's loss."""

from collections.abc import Mapping
from datetime import date
from types import ModuleType
from typing import TYPE_CHECKING

from riskpipe.books.claims import analysis
from riskpipe.books.claims.period import period_ends
from riskpipe.books.claims.reading.claims import read_claims
from riskpipe.books.claims.reading.exposure import read_exposure
from riskpipe.books.claims.reading.settings import ExposureFile
from riskpipe.books.claims.schemas import INPUTS, TABLES
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.kind import Kind, Sources
from riskpipe.snapshot import Snapshot
from riskpipe.tables import Tables

if TYPE_CHECKING:
    from riskpipe.render.charts import Chart


class Claims(Kind[ClaimsBook]):
    settings, methods = ClaimsBook, 1
    inputs, tables = INPUTS, TABLES
    known_on = staticmethod(analysis.known_on)
    analyse = staticmethod(analysis.analyse)

    def read(self, book: ClaimsBook, until: date | None) -> Sources:
        read = {"claims": read_claims(book.claims)}
        if isinstance(book.exposure, ExposureFile):
            read["exposure"] = read_exposure(book.exposure)
        tables = {name: source.table for name, source in read.items()}
        analysis.check_names(book, tables)
        return Sources(tables, tuple(note for source in read.values() for note in source.notes))

    def dates(self, book: ClaimsBook, tables: Tables, start: date, end: date) -> list[date]:
        return period_ends(book.reporting_period, start, min(end, book.today()))

    def date_for(self, book: ClaimsBook, tables: Tables, requested: date | None) -> date:
        saved = date.fromtimestamp(book.claims.file.stat().st_mtime)  # for claims that have no dates
        return requested or analysis.last_date(book, tables) or saved

    def charts(self) -> Mapping[str, ModuleType]:
        from riskpipe.books.claims import charts
        from riskpipe.books.claims.reinsurance import charts as reinsurance

        return {"claims_charts": charts, "reinsurance_charts": reinsurance}

    def mail_chart(self, snapshot: Snapshot) -> "tuple[Chart, str] | None":
        from riskpipe.books.claims.charts import headline

        return (chart, "How often each size of loss is passed.") if (chart := headline(snapshot)) else None


KIND = Claims()
