"""The market book: price series, or a portfolio of them."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date
from types import ModuleType
from typing import TYPE_CHECKING

from riskpipe.books.kind import Kind, Sources
from riskpipe.books.market import analysis
from riskpipe.books.market.prices import weekdays_after
from riskpipe.books.market.reading.inputs import read_inputs
from riskpipe.books.market.schemas import INPUTS, TABLES
from riskpipe.books.market.settings import MarketBook
from riskpipe.errors import InputError
from riskpipe.render import formats
from riskpipe.snapshot import Snapshot
from riskpipe.tables import Row, Tables

if TYPE_CHECKING:
    from riskpipe.render.charts import Chart


class Market(Kind[MarketBook]):
    settings, methods, daily = MarketBook, 1, True
    inputs, tables = INPUTS, TABLES
    known_on = staticmethod(analysis.known_on)
    analyse = staticmethod(analysis.analyse)

    def read(self, book: MarketBook, until: date | None) -> Sources:
        sources = read_inputs(book, until)
        analysis.check_names(book, sources.tables)
        return sources

    def dates(self, book: MarketBook, tables: Tables, start: date, end: date) -> list[date]:
        return [day for day in analysis.trading_days(book, tables) if start <= day <= end]

    def date_for(self, book: MarketBook, tables: Tables, requested: date | None) -> date:
        """The last trading day, unless that is longer ago than a holiday lasts."""
        days = analysis.trading_days(book, tables)
        if requested is None:
            return days[-1]
        if requested < days[0]:
            raise InputError(f"there is nothing to report on {requested}: the first trading day is {days[0]}")
        last = days[bisect_right(days, requested) - 1]
        if (missing := weekdays_after(last, requested)) > book.stale_days:
            raise InputError(
                f"the prices are stale: the last one up to {requested} is of {last}, {missing} weekdays "
                "before. Update them, ask for that date, or raise `stale_days` if the market was closed"
            )
        return last

    def page(self, snapshot: Snapshot) -> str:
        return "portfolio.html" if "portfolio" in snapshot.tables else "market.html"

    def charts(self) -> Mapping[str, ModuleType]:
        from riskpipe.books.market import charts

        return {"market_charts": charts}

    def mail_chart(self, snapshot: Snapshot) -> "tuple[Chart, str] | None":
        from riskpipe.books.market.charts import breaches

        headline, past = snapshot.headline, snapshot.table("forecast_history")
        past = past[past["series"] == headline.subject]
        caption = "Each day's outcome against the VaR and ES forecast for it."
        return (breaches(past, headline.unit), caption) if len(past) > 1 else None

    def in_a_line(self, snapshot: Snapshot) -> str | None:
        if snapshot.tables["series"].num_rows == 1:
            return None
        return f"Riskiest is {snapshot.headline.subject}: {formats.headline(snapshot.summary)}"

    def json_tables(self, snapshot: Snapshot) -> Mapping[str, list[Row]]:
        return {"series": snapshot.tables["series"].to_pylist()}


KIND = Market()
