"""Reads a market book's sources into the tables that its snapshots keep."""

from dataclasses import replace
from datetime import date

import pyarrow as pa

from riskpipe.books.kind import Sources
from riskpipe.books.market.reading.positions import read_positions
from riskpipe.books.market.reading.prices import read_prices
from riskpipe.books.market.reading.settings import PositionsFile
from riskpipe.books.market.schemas import INPUTS
from riskpipe.books.market.settings import MarketBook
from riskpipe.notes import Note
from riskpipe.settings.yahoo import YahooPrices
from riskpipe.sources.source import Source
from riskpipe.sources.yahoo import fetch_prices
from riskpipe.tables import TEXT

YAHOO_JITTER = 5e-5  # adjusted closes differ by about 1e-5 from one download to the next
_HINDSIGHT = Note(
    "not_point_in_time",
    "info",
    "Yahoo",
    "This date was filled in later, from prices that Yahoo has adjusted for dividends and splits since.",
)


def read_inputs(book: MarketBook, until: date | None) -> Sources:
    source, downloaded = book.prices, isinstance(book.prices, YahooPrices)
    prices = fetch_prices(source, until) if isinstance(source, YahooPrices) else read_prices(source)
    tables, notes = {"prices": INPUTS["prices"].widen(prices.table).combine_chunks()}, prices.notes
    if book.positions:
        listed = (
            read_positions(book.positions)
            if isinstance(book.positions, PositionsFile)
            else Source(INPUTS["positions"].build([position.model_dump() for position in book.positions]), ())
        )
        positions = _with_quoted_currencies(listed.table, prices.table) if downloaded else listed.table
        tables["positions"], notes = positions.sort_by("date"), notes + listed.notes
    sources = Sources(tables, notes)
    return replace(sources, jitter=YAHOO_JITTER, hindsight=(_HINDSIGHT,)) if downloaded else sources


def _with_quoted_currencies(positions: pa.Table, prices: pa.Table) -> pa.Table:
    """A position that names no currency is in the one that Yahoo quotes it in."""
    pairs = prices.group_by(["series", "currency"]).aggregate([]).to_pylist()
    quoted = {pair["series"]: pair["currency"] for pair in pairs}
    currencies = [row["currency"] or quoted.get(row["series"]) for row in positions.to_pylist()]
    return positions.set_column(
        positions.column_names.index("currency"), "currency", pa.array(currencies, TEXT)
    )
