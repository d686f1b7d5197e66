"""Reads a market book's sources into the tables that its snapshots keep."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import chain

import pyarrow as pa

from riskpipe.books.kind import Sources
from riskpipe.books.market.contracts.terms import NO_MULTIPLIER, doubted_units
from riskpipe.books.market.currencies import whole
from riskpipe.books.market.portfolio.settings import Position
from riskpipe.books.market.reading.curves import read_curves
from riskpipe.books.market.reading.positions import read_positions
from riskpipe.books.market.reading.prices import read_price_files
from riskpipe.books.market.reading.settings import PositionsFile
from riskpipe.books.market.schemas import INPUTS
from riskpipe.books.market.settings import MarketBook
from riskpipe.notes import Note
from riskpipe.settings.yahoo import YahooPrices
from riskpipe.sources.arrays import strings
from riskpipe.sources.source import Source
from riskpipe.sources.yahoo import fetch_prices
from riskpipe.wording import listed

YAHOO_JITTER = 5e-5  # adjusted closes differ by about 1e-5 from one download to the next
_HINDSIGHT = Note(
    "not_point_in_time",
    "info",
    "Yahoo",
    "This date was filled in later, from prices that Yahoo has adjusted for dividends and splits since.",
)


def read_inputs(book: MarketBook, until: date | None) -> Sources:
    source, downloaded = book.prices, isinstance(book.prices, YahooPrices)
    if isinstance(source, YahooPrices):
        prices = fetch_prices(source, until)
    elif source:
        prices = read_price_files(source if isinstance(source, tuple) else [source])
    else:
        prices = Source(INPUTS["prices"].build([]), ())
    tables, notes = {"prices": INPUTS["prices"].widen(prices.table).combine_chunks()}, prices.notes
    if book.curves:
        curves = read_curves(book.curves)
        tables["curves"], notes = curves.table, notes + curves.notes
    if book.positions:
        held = (
            read_positions(
                book.positions, strings(prices.table["series"].unique()), bool(book.curves), book.fx.values()
            )
            if isinstance(book.positions, PositionsFile)
            else listed_positions(book.positions)
        )
        held = _with_quoted_currencies(held, prices.table) if downloaded else held
        tables["positions"], notes = held.table.sort_by("date"), notes + held.notes
    sources = Sources(tables, notes)
    return replace(sources, jitter=YAHOO_JITTER, hindsight=(_HINDSIGHT,)) if downloaded else sources


def listed_positions(positions: Sequence[Position]) -> Source:
    doubts = doubted_units(
        [each.coupon for each in positions if isinstance(each.coupon, float)],
        [each.spread for each in positions if isinstance(each.spread, float)],
    )
    # Those with a maturity are doubted when they are priced.
    futures = (each for each in positions if each.type == "future" and not each.maturity)
    if names := [str(each.series) for each in futures if each.multiplier is None]:
        doubts = chain(doubts, [("no_multiplier", NO_MULTIPLIER.format(names=listed(names, limit=3)))])
    notes = tuple(Note(code, "warning", "positions", message, material=True) for code, message in doubts)
    return Source(INPUTS["positions"].build([position.row() for position in positions]), notes)


def _with_quoted_currencies(positions: Source, prices: pa.Table) -> Source:
    """A position that names no currency is in the one that Yahoo quotes it in, which is never pence."""
    pairs = prices.group_by(["series", "currency"]).aggregate([]).to_pylist()
    quoted = {pair["series"]: pair["currency"] for pair in pairs}
    rows, notes = positions.table.to_pylist(), list(positions.notes)
    for row in rows:
        own, yahoo = row["currency"], quoted.get(row["series"])
        if own and yahoo and whole(own) != yahoo:
            message = (
                f"{row['series']} is held in {own}, but Yahoo quotes it in {yahoo}. Give the position the "
                "currency of its prices, or use the symbol of another listing."
            )
            notes.append(Note("other_currency", "warning", row["series"], message, material=True))
        elif yahoo and own != yahoo:
            row["currency"] = yahoo
            row["value_currency"] = row["value_currency"] or (own if row["value"] is not None else None)
    return Source(INPUTS["positions"].build(rows), tuple(notes))
