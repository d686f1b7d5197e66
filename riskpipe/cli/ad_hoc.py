"""Reports on a file, with no settings file and no Prefect server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from riskpipe.cli.file_options import file_options
from riskpipe.cli.options import AsOf, Json, optional_day
from riskpipe.cli.terminal import INCOMPLETE, show_json, showing_progress
from riskpipe.errors import InputError
from riskpipe.settings import DEFAULT_STORE

if TYPE_CHECKING:
    from riskpipe.settings.book import Book

Store = Annotated[str, Option(metavar="DIR", help="The snapshots' folder, or s3://BUCKET/PREFIX.")]
Name = Annotated[
    str | None, Option("--book", metavar="NAME", help="The book's name in the store. By default, the file's.")
]
SizeColumn = Annotated[
    str | None, Option(metavar="NAME", help="The positions' column to use, if it has several sizes.")
]
Title = Annotated[str | None, Option(help="The report's heading.")]
Currency = Annotated[str | None, Option(metavar="CODE", help="The currency of the figures, such as EUR.")]
Templates = Annotated[
    Path | None, Option(metavar="DIR", help="A folder of templates that replace the built-in ones.")
]


@file_options("prices")
def market(
    reading: dict[str, Any],
    file: Annotated[Path | None, Argument(help="Prices: CSV, Excel or Parquet.")] = None,
    ticker: Annotated[
        list[str] | None,
        Option(metavar="SYMBOL", help="A Yahoo symbol, in place of a file. Repeat it for more."),
    ] = None,
    as_of: AsOf = None,
    level: Annotated[float | None, Option(help="The headline's confidence level. By default, 0.99.")] = None,
    window: Annotated[int | None, Option(help="The daily returns in each fit. By default, 1000.")] = None,
    family: Annotated[
        list[str] | None, Option(metavar="NAME", help="A family to fit, such as skew_t. Repeat it for more.")
    ] = None,
    model: Annotated[str | None, Option(help="The forecast model, such as ewma/student_t.")] = None,
    bootstrap: Annotated[int | None, Option(help="Resamples for intervals on the fitted VaR and ES.")] = None,
    price_differences: Annotated[
        list[str] | None, Option(metavar="SERIES", help="A series that can be negative. Repeat it for more.")
    ] = None,
    positions: Annotated[
        Path | None, Option(metavar="FILE", help="Holdings: a series, and a quantity, value or weight.")
    ] = None,
    quantity_column: SizeColumn = None,
    value_column: SizeColumn = None,
    weight_column: SizeColumn = None,
    portfolio_value: Annotated[float | None, Option(help="The amount that weights are shares of.")] = None,
    currency: Currency = None,
    fx: Annotated[
        list[str] | None, Option(metavar="QUOTE=SERIES", help="An exchange rate's series: 'USD per EUR=USD'.")
    ] = None,
    title: Title = None,
    name: Name = None,
    store: Store = DEFAULT_STORE,
    templates: Templates = None,
    json: Json = False,
) -> None:
    """Report on price series, or on a portfolio of them.

    \b
    Examples:
      riskpipe market prices.csv --as-of 2024-06-28
      riskpipe market prices.csv --positions holdings.csv --currency EUR
      riskpipe market --ticker AAPL --ticker MSFT
    """
    from riskpipe.books.market.settings import MarketBook
    from riskpipe.settings.validation import validate_flags

    if (file is None) == (not ticker):
        raise InputError("give either a price FILE or --ticker SYMBOL, once for each symbol")
    if ticker and reading:
        raise InputError(f"--{next(iter(reading)).replace('_', '-')} is for reading a file, not for --ticker")
    if any("=" not in rate for rate in fx or ()):
        raise InputError("--fx: write the quote and its series as 'USD per EUR=USD'")
    sizes = {"quantity_column": quantity_column, "value_column": value_column, "weight_column": weight_column}
    if any(sizes.values()) and not positions:
        raise InputError("--quantity-column, --value-column and --weight-column need --positions")
    fields = {
        "prices": {"file": file, **reading} if file else {"tickers": ticker},
        "positions": positions and {"file": positions, **sizes},
        "fx": fx and {quote: series.strip() for quote, series in (rate.split("=", 1) for rate in fx)},
        "families": family,
        "level": level,
        "window": window,
        "model": model,
        "bootstrap": bootstrap,
        "price_differences": price_differences,
        "portfolio_value": portfolio_value,
        "currency": currency,
        "title": title,
    }
    source = positions or file
    default_name = _stem(source) if source else "-".join(ticker or ())
    _report(name, default_name, validate_flags(MarketBook, fields), as_of, store, templates, json)


@file_options("claims")
def claims(
    reading: dict[str, Any],
    file: Annotated[Path, Argument(help="A loss run: CSV, Excel or Parquet.")],
    as_of: AsOf = None,
    level: Annotated[float | None, Option(help="The headline's confidence level. By default, 0.995.")] = None,
    reporting_threshold: Annotated[
        float | None, Option(metavar="AMOUNT", help="Smaller claims are not in the file.")
    ] = None,
    max_loss: Annotated[
        float | None, Option(metavar="AMOUNT", help="The most that one claim can cost.")
    ] = None,
    unit: Annotated[
        float | None, Option(help="What an amount of 1 in the file stands for, such as 1e6.")
    ] = None,
    inflation: Annotated[float | None, Option(help="Claims inflation a year, such as 0.03.")] = None,
    period_start: Annotated[str | None, Option(metavar="DATE", help="The first day of observation.")] = None,
    period_end: Annotated[str | None, Option(metavar="DATE", help="The last day of observation.")] = None,
    claims_per_year: Annotated[
        float | None, Option(help="Next year's expected count, in place of the estimate.")
    ] = None,
    currency: Currency = None,
    title: Title = None,
    name: Name = None,
    store: Store = DEFAULT_STORE,
    templates: Templates = None,
    json: Json = False,
) -> None:
    """Report on a loss run: tail, annual loss and premiums.

    \b
    Example:
      riskpipe claims losses.xlsx --amount-column Incurred --max-loss 5e7
    """
    from riskpipe.books.claims.settings import ClaimsBook
    from riskpipe.settings.validation import validate_flags

    fields = {
        "claims": {"file": file, **reading},
        "level": level,
        "reporting_threshold": reporting_threshold,
        "max_loss": max_loss,
        "unit": unit,
        "inflation": inflation,
        "period_start": optional_day(period_start, "--period-start"),
        "period_end": optional_day(period_end, "--period-end"),
        "claims_per_year": claims_per_year,
        "currency": currency,
        "title": title,
    }
    _report(name, _stem(file), validate_flags(ClaimsBook, fields), as_of, store, templates, json)


def _stem(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).stem


def _report(
    name: str | None,
    default_name: str,
    book: "Book",
    as_of: str | None,
    store: str,
    templates: Path | None,
    json: bool,
) -> None:
    from riskpipe.cli.results import as_json, say_notes, show_run
    from riskpipe.pipeline.steps import run_book
    from riskpipe.settings.names import book_name_from, check_book_name
    from riskpipe.store.snapshots import open_store

    name, day = (
        check_book_name(name) if name else book_name_from(default_name),
        optional_day(as_of, "--as-of"),
    )
    with showing_progress():
        run = run_book(name, book, open_store(store), day, templates)
    say_notes(run, day)
    if json:
        show_json(as_json(run))
    else:
        show_run(run)
    raise Exit(0 if run.snapshot.complete else INCOMPLETE)
