"""Reads a market book's sources into the tables that its snapshots keep."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain

import pyarrow as pa

from riskpipe.books.market.checks.stated import unit_notes, without_answered
from riskpipe.books.market.portfolio.settings import Position
from riskpipe.books.market.schemas import INPUTS
from riskpipe.books.market.settings import MarketBook
from riskpipe.currencies import major_currency
from riskpipe.instruments.terms import NO_MULTIPLIER, doubted_units
from riskpipe.kinds import Sources
from riskpipe.notes import Note
from riskpipe.settings.files import FileFormat
from riskpipe.settings.yahoo import YahooPrices
from riskpipe.sources.arrays import strings
from riskpipe.sources.curves.reader import read_curves
from riskpipe.sources.dated_amounts import DatedAmountsFile, read_dated_amounts
from riskpipe.sources.holdings.reader import read_positions
from riskpipe.sources.holdings.settings import PositionsFile
from riskpipe.sources.prices.reader import PriceSource, read_prices
from riskpipe.sources.source import Source
from riskpipe.sources.yahoo import fetch_prices
from riskpipe.wording import flag, listed, naming_flags

YAHOO_JITTER = 5e-5  # adjusted closes differ by about 1e-5 from one download to the next
_POSITIONS_FLAGS = {"value_currency", "portfolio_value", "currency", "fx"} | {
    f"{role}_column" for role in ("quantity", "value", "weight", "currency", "side", "multiplier", "type")
}
_HINDSIGHT = Note(
    "not_point_in_time",
    "info",
    "Yahoo",
    "This date was filled in later, from prices that Yahoo has adjusted for dividends and splits since.",
)


def read_inputs(book: MarketBook, until: date | None) -> Sources:
    """Return the book's prices, curves and positions, with the notes on reading them."""
    source, downloaded = book.prices, isinstance(book.prices, YahooPrices)
    if isinstance(source, YahooPrices):
        prices = fetch_prices(source, until)
    elif source:
        prices = read_prices(*(source if isinstance(source, tuple) else [source]))
        prices = replace(prices, notes=without_answered(prices.notes, book))
    else:
        prices = Source(INPUTS["prices"].build([]), ())
    found = {"prices": replace(prices, table=INPUTS["prices"].widen(prices.table).combine_chunks())}
    if book.curves:
        with naming_flags(partial(_curve_flag, has_price_file=bool(source) and not downloaded)):
            found["curves"] = read_curves(book.curves)
    if book.positions:
        held = _positions(book, prices)
        held = _with_quoted_currencies(held, prices.table) if downloaded else held
        if isinstance(prices, PriceSource):
            held = replace(held, notes=(*held.notes, *unit_notes(prices, held.table, book)))
        found["positions"] = replace(held, table=held.table.sort_by("date"))
    if isinstance(book.nav, DatedAmountsFile):
        found["nav"] = read_dated_amounts(book.nav, "nav", book.currency)
    if book.actual_pnl:
        found["actual_pnl"] = read_dated_amounts(book.actual_pnl, "actual_pnl", book.currency)
    sources = Sources(
        {name: each.table for name, each in found.items()},
        tuple(note for each in found.values() for note in each.notes),
        dated_notes=found["positions"].dated_notes if book.positions else {},
        layouts=tuple(layout for each in found.values() for layout in each.layouts),
    )
    return replace(sources, jitter=YAHOO_JITTER, hindsight=(_HINDSIGHT,)) if downloaded else sources


def _positions(book: MarketBook, prices: Source) -> Source:
    if not isinstance(book.positions, PositionsFile):
        return listed_positions(book.positions or ())
    priced = strings(prices.table["series"].unique())
    with naming_flags(_positions_flag):
        return read_positions(book.positions, priced, bool(book.curves), book.fx.values(), book.currency)


def _positions_flag(key: str) -> str:
    """Return how `riskpipe market` gives a key to the positions. Its plain flags are the prices'."""
    if key in ("series_column", "date_column", "sheet", "header_row", "layout"):
        return flag(f"positions_{key}")
    return flag(key) if key in _POSITIONS_FLAGS else "in a layout, --positions-layout"


def _curve_flag(key: str, has_price_file: bool) -> str:
    """Return how `riskpipe market` gives a key to a curve. With no file of prices, the plain flags do."""
    if key in ("yields", "unit"):
        return flag(f"curve_{key}")
    if not has_price_file and key in (*FileFormat.model_fields, "date_column"):
        return flag(key)
    return "--curve-layout" if key == "layout" else "in a layout, --curve-layout"


def listed_positions(positions: Sequence[Position]) -> Source:
    """Return the positions that the settings list, and the findings on their terms."""
    findings = doubted_units(
        [each.coupon for each in positions if isinstance(each.coupon, float)],
        [each.spread for each in positions if isinstance(each.spread, float)],
    )
    # Those with a maturity are checked when they are priced.
    futures = (each for each in positions if each.type == "future" and not each.maturity)
    if names := [str(each.series) for each in futures if each.multiplier is None]:
        findings = chain(findings, [("no_multiplier", NO_MULTIPLIER.format(names=listed(names, limit=3)))])
    notes = tuple(Note(code, "warning", "positions", message, material=True) for code, message in findings)
    return Source(INPUTS["positions"].build([position.row() for position in positions]), notes)


def _with_quoted_currencies(positions: Source, prices: pa.Table) -> Source:
    """Give a position that names no currency the one that Yahoo quotes it in, which is never pence."""
    pairs = prices.group_by(["series", "currency"]).aggregate([]).to_pylist()
    quoted = {pair["series"]: pair["currency"] for pair in pairs}
    rows, notes, dated_notes = positions.table.to_pylist(), positions.notes, dict(positions.dated_notes)
    for row in rows:
        own, yahoo = row["currency"], quoted.get(row["series"])
        if own and yahoo and major_currency(own) != yahoo:
            message = (
                f"{row['series']} is held in {own}, but Yahoo quotes it in {yahoo}. Give the position the "
                "currency of its prices, or use the symbol of another listing."
            )
            note = Note("other_currency", "warning", row["series"], message, material=True)
            if dated_notes:
                dated_notes[row["date"]] += (note,)
            else:
                notes += (note,)
        elif yahoo and own != yahoo:
            row["currency"] = yahoo
            row["value_currency"] = row["value_currency"] or (own if row["value"] is not None else None)
    return replace(positions, table=INPUTS["positions"].build(rows), notes=notes, dated_notes=dated_notes)
