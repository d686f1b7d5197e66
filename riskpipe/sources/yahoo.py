"""Fetches daily prices from Yahoo Finance, through yfinance."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import sleep
from typing import Any

import numpy as np
import pyarrow as pa

from riskpipe.errors import InputError, RiskpipeError
from riskpipe.notes import Note
from riskpipe.settings.yahoo import YahooPrices
from riskpipe.sources.source import Source
from riskpipe.wording import counted, listed, quote

_WAITS = (2, 8, 30)  # seconds before each further attempt
_GIVE_UP_AFTER = 3  # symbols in a row that Yahoo would not serve
_EARLIEST = datetime.date(1927, 1, 1)
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD"}
_PASSING = ("rate_limited", "yahoo_unavailable")


@dataclass(frozen=True)
class _Quotes:
    """One symbol's finished days, and what was done to get them."""

    table: pa.Table
    in_hundredths: bool
    unfinished: bool
    blank_days: Sequence[datetime.date]


def fetch_prices(
    settings: YahooPrices,
    as_of: datetime.date | None,
    *,
    session: Any = None,
    now: datetime.datetime | None = None,
) -> Source:
    """Adjusted closes up to `as_of`, as the columns date, series, price and currency, sorted by date.

    The whole window is always fetched, because Yahoo rewrites history after each dividend and split. A day
    on which the exchange has not closed by `now` is left out, and pence become pounds. A symbol that fails
    is an error note with the code `unknown_symbol`, `no_prices`, `rate_limited` or `yahoo_unavailable`.

    Raises
    ------
    InputError
        If Yahoo knows none of the symbols, or has no prices for them in the window.
    RiskpipeError
        If all symbols fail, and some for a cause that may pass.
    """
    if settings.start and as_of and settings.start > as_of:
        raise InputError(f"`start` is {settings.start}, after the as-of date {as_of}; give an earlier one")
    now = now or datetime.datetime.now(datetime.UTC)
    quotes: dict[str, _Quotes] = {}
    failures: list[Note] = []
    refused = 0
    with _raising_errors():
        for symbol in dict.fromkeys(settings.tickers):
            if refused >= _GIVE_UP_AFTER:
                failures.append(
                    _passing_failure(symbol, failures[-1].code, "it failed for the symbols before")
                )
                continue
            # Once waiting has not helped, it is not repeated for every symbol.
            for wait in (*(() if refused else _WAITS), None):
                result = _fetch(symbol, settings.start, as_of, session, now)
                is_refused = isinstance(result, Note) and result.code in _PASSING
                if wait is None or not is_refused:
                    break
                sleep(wait)
            refused = refused + 1 if is_refused else 0
            if isinstance(result, Note):
                failures.append(result)
            else:
                quotes[symbol] = result
    if not quotes:
        error = RiskpipeError if any(note.code in _PASSING for note in failures) else InputError
        others = [f"{counted(len(failures) - 3, 'more symbol')} failed."] * (len(failures) > 3)
        raise error("\n".join([note.message for note in failures[:3]] + others))
    table = pa.concat_tables(found.table for found in quotes.values()).sort_by("date")
    return Source(table, (*_notes(quotes), *failures))


@contextmanager
def _raising_errors() -> Iterator[None]:
    """By default yfinance answers every failure with an empty table, so that they cannot be told apart."""
    import yfinance

    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    try:
        yield
    finally:
        yfinance.config.debug.hide_exceptions = hidden


def _fetch(
    symbol: str,
    start: datetime.date | None,
    as_of: datetime.date | None,
    session: Any,
    now: datetime.datetime,
) -> _Quotes | Note:
    import yfinance
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    unknown = f"Yahoo does not know the symbol {quote(symbol)}. Check its spelling and suffix, as in VOD.L."
    if not symbol.strip() or set(symbol) & set("/\\?#%"):
        return Note("unknown_symbol", "error", symbol, unknown)
    window = "".join(f" {word} {day}" for word, day in (("from", start), ("up to", as_of)) if day)
    no_prices = Note(
        "no_prices", "error", symbol, f"Yahoo has no closing prices for {quote(symbol)}{window}."
    )
    YfData.cache_get.cache_clear()  # it keeps bad replies too, and a retry would send nothing
    try:
        ticker = yfinance.Ticker(symbol.strip(), session=session)
        end = str(as_of + datetime.timedelta(days=1)) if as_of else None
        bars = ticker.history(
            start=str(start or _EARLIEST), end=end, auto_adjust=False, actions=False, keepna=True
        )
        quotes = _finished_days(symbol, bars, ticker.history_metadata, as_of, now) if len(bars) else None
    except YFRateLimitError:
        return _passing_failure(symbol, "rate_limited", "too many requests")
    except YFTickerMissingError as error:
        reason = str(error).lower()
        if "no timezone" in reason or "no data found" in reason:
            return Note("unknown_symbol", "error", symbol, unknown)
        if "data doesn't exist" in reason or ("no price data" in reason and "status_code" not in reason):
            return no_prices
        return _passing_failure(symbol, "yahoo_unavailable", quote(error))
    except Exception as error:  # the transport's errors, and those of a reply that is not a chart
        return _passing_failure(symbol, "yahoo_unavailable", type(error).__name__)
    return quotes if quotes and quotes.table.num_rows else no_prices


def _passing_failure(symbol: str, code: str, cause: str) -> Note:
    what = "is limiting requests" if code == "rate_limited" else "could not be reached or gave no valid reply"
    return Note(
        code, "error", symbol, f"No prices for {quote(symbol)}: Yahoo {what} ({cause}). Try again later."
    )


def _finished_days(
    symbol: str, bars: Any, metadata: Any, as_of: datetime.date | None, now: datetime.datetime
) -> _Quotes:
    # The index is midnight at the exchange, which in UTC is the day before for half the world.
    days = bars.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    prices = bars["Adj Close"].to_numpy(dtype=float)
    wanted = days <= np.datetime64(as_of or datetime.date.max)
    finished = days < np.datetime64(_first_open_day(metadata, now.astimezone(bars.index.tz)))
    kept = wanted & finished & np.isfinite(prices)
    currency, size = metadata.get("currency"), int(kept.sum())
    table = pa.table(
        {
            "date": pa.array(days[kept], pa.date32()),
            "series": pa.repeat(symbol, size),
            "price": prices[kept] / (100 if currency in _HUNDREDTHS else 1),
            "currency": pa.repeat(pa.scalar(_HUNDREDTHS.get(currency, currency), pa.string()), size),
        }
    )
    blank = days[wanted & finished & ~kept].tolist()
    return _Quotes(table, currency in _HUNDREDTHS, bool((wanted & ~finished).any()), blank)


def _first_open_day(metadata: Any, now: datetime.datetime) -> datetime.date:
    """The first day whose close is still to come. Without trading hours, today is taken to be open."""
    close = metadata.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    has_closed = isinstance(close, datetime.datetime) and (close <= now or close.date() > now.date())
    if has_closed and close > now and close.time() == datetime.time():  # trades round the clock
        has_closed = False
    return now.date() + datetime.timedelta(days=int(has_closed))


def _notes(quotes: dict[str, _Quotes]) -> Iterator[Note]:
    message = (
        "Closes from Yahoo Finance, adjusted for splits and dividends. Yahoo restates history, so past "
        "prices are as they stood when fetched, and not as they were known at the time."
    )
    yield Note("yahoo_prices", "info", "Yahoo", message)
    if symbols := [symbol for symbol, found in quotes.items() if found.in_hundredths]:
        message = f"Prices of {listed(symbols)} are quoted in pence or cents, and were divided by 100."
        yield Note("minor_currency_unit", "info", "Yahoo", message)
    if symbols := [symbol for symbol, found in quotes.items() if found.unfinished]:
        message = f"The latest price of {listed(symbols)} was left out, since trading had not closed."
        yield Note("unfinished_day", "info", "Yahoo", message)
    if blank := {symbol: found.blank_days for symbol, found in quotes.items() if found.blank_days}:
        each = listed(f"{len(days):,} of {symbol} (the last on {days[-1]})" for symbol, days in blank.items())
        yield Note(
            "missing_prices", "info", "Yahoo", f"Skipped days that Yahoo lists without a close: {each}."
        )
    for symbol, found in quotes.items():
        if found.blank_days and found.blank_days[-1] > (last := found.table["date"][-1].as_py()):
            message = f"Yahoo has no close yet for {found.blank_days[-1]}, so the prices end on {last}."
            yield Note("last_close_missing", "warning", symbol, message)
