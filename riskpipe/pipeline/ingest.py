"""Reads a book's sources into the tables that its snapshots keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from riskpipe.books.claims.reading.claims import read_claims
from riskpipe.books.claims.reading.exposure import read_exposure
from riskpipe.books.claims.reading.settings import ExposureFile
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.market.reading.positions import read_positions
from riskpipe.books.market.reading.prices import read_prices
from riskpipe.books.market.reading.settings import PositionsFile
from riskpipe.books.market.schemas import INPUTS
from riskpipe.books.market.settings import MarketBook
from riskpipe.notes import Note
from riskpipe.settings.book import Book
from riskpipe.settings.yahoo import YahooPrices
from riskpipe.sources.source import Source
from riskpipe.sources.yahoo import fetch_prices
from riskpipe.tables import TEXT

YAHOO_JITTER = 5e-5  # adjusted closes differ by about 1e-5 from one download to the next


@dataclass(frozen=True)
class Ingested:
    """All that the sources hold, whatever its date, and what was odd in it."""

    tables: Mapping[str, pa.Table]
    notes: tuple[Note, ...]


def ingest(book: Book, until: date | None) -> Ingested:
    """`until` bounds a download. Files are read whole."""
    if isinstance(book, MarketBook):
        sources = _market_sources(book, until)
    else:
        assert isinstance(book, ClaimsBook)
        sources = {"claims": read_claims(book.claims)}
        if isinstance(book.exposure, ExposureFile):
            sources["exposure"] = read_exposure(book.exposure)
    notes = tuple(note for source in sources.values() for note in source.notes)
    return Ingested({name: source.table for name, source in sources.items()}, notes)


def is_downloaded(book: Book) -> bool:
    return isinstance(book, MarketBook) and isinstance(book.prices, YahooPrices)


def same_but_for_jitter(new: pa.Table, old: pa.Table) -> bool:
    """Whether two downloads of prices are the same."""
    return bool(new.drop_columns("price").equals(old.drop_columns("price"))) and np.allclose(
        new["price"].to_numpy(), old["price"].to_numpy(), rtol=YAHOO_JITTER, atol=0
    )


def _market_sources(book: MarketBook, until: date | None) -> dict[str, Source]:
    read = (
        fetch_prices(book.prices, until) if isinstance(book.prices, YahooPrices) else read_prices(book.prices)
    )
    prices = read.table
    if "currency" not in prices.column_names:
        prices = prices.append_column("currency", pa.nulls(prices.num_rows, TEXT))
    sources = {"prices": Source(prices.combine_chunks(), read.notes)}
    if isinstance(book.positions, PositionsFile):
        listed = read_positions(book.positions)
    elif book.positions:
        listed = Source(INPUTS["positions"].build([position.model_dump() for position in book.positions]), ())
    else:
        return sources
    positions = _with_quoted_currencies(listed.table, prices) if is_downloaded(book) else listed.table
    return sources | {"positions": Source(positions.sort_by("date"), listed.notes)}


def _with_quoted_currencies(positions: pa.Table, prices: pa.Table) -> pa.Table:
    """A position that names no currency is in the one that Yahoo quotes it in."""
    pairs = prices.group_by(["series", "currency"]).aggregate([]).to_pylist()
    quoted = {pair["series"]: pair["currency"] for pair in pairs}
    currencies = [row["currency"] or quoted.get(row["series"]) for row in positions.to_pylist()]
    return positions.set_column(
        positions.column_names.index("currency"), "currency", pa.array(currencies, TEXT)
    )
