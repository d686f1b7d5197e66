"""A claims book's way in: its dates, its input as known on one of them, and its results."""

import math
from collections.abc import Sequence
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.books.claims.account import prepare
from riskpipe.books.claims.checks import judge
from riskpipe.books.claims.model import SPLICED, build_model, choose_sizes
from riskpipe.books.claims.period import previous_end
from riskpipe.books.claims.schemas import TABLES
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.claims.study import study
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.claims.severity import SEVERITY_FAMILIES
from riskpipe.fitting.claims.tail import TailFit
from riskpipe.notes import Note
from riskpipe.settings.names import check_known
from riskpipe.snapshot import MONEY, Headline, Results
from riskpipe.tables import Row, Tables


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
    if book.ground_up and claims.num_rows and not (_has(claims, "deductible") or _has(claims, "limit")):
        raise InputError(
            "`ground_up` needs a `deductible_column` or a `limit_column`; name one, or remove it"
        )


def last_date(book: ClaimsBook, inputs: Tables) -> date | None:
    """The end of the data or of the stated period, whichever is later. None if there is neither."""
    day, year = (pc.max(inputs["claims"][column]).as_py() for column in ("date", "year"))
    last = day if day and day.year == year else year and date(year, 12, 31)
    return max(filter(None, (book.period_end, last)), default=None)


def known_on(inputs: Tables, as_of: date) -> dict[str, pa.Table]:
    """The rows dated up to then, and those with no date. A row with only a year is known at its end."""
    claims, last_year = inputs["claims"], as_of.year - ((as_of.month, as_of.day) != (12, 31))
    known = pc.coalesce(pc.less_equal(claims["date"], as_of), pc.less_equal(claims["year"], last_year), True)
    tables = {"claims": claims.filter(known)}
    if "exposure" in inputs:
        tables["exposure"] = inputs["exposure"].filter(
            pc.less_equal(inputs["exposure"]["year"], as_of.year + 1)
        )
    return tables


def analyse(
    book: ClaimsBook, inputs: Tables, notes: Sequence[Note], as_of: date, seed: int, extras: bool
) -> tuple[Headline, Results]:
    """The result tables, from inputs that end on the as-of date. `notes` are those of the sources."""
    account = prepare(book, inputs, as_of)
    results = study(book, account, seed, extras)
    now = results.tables["account"].to_pylist()[0]
    figures = {key: now[key] for key in ("value_at_risk", "expected_shortfall") if now[key] is not None}
    previous_date, before = _previous(book, inputs, as_of) if figures else (None, {})
    if before:
        figures |= {"previous_date": previous_date} | {f"previous_{key}": before[key] for key in figures}
    changes = [
        {"measure": key, "previous": value, "current": now[key]}
        | {"change": now[key] / value - 1 if 0 < value < math.inf and now[key] < math.inf else None}
        for key, value in before.items()
        if now[key] is not None
    ]
    all_notes = (*results.notes, *account.notes, *notes)
    horizon = "1 year" if account.period or book.claims_per_year else "1 claim"
    summary = (
        judge(all_notes, figures)
        | figures
        | {"unit": book.currency or MONEY, "horizon": horizon, "level": book.level}
    )
    tables = {**results.tables, "claims_changes": TABLES["claims_changes"].build(changes)}
    return Headline(**summary), Results(tables, all_notes)


def _previous(book: ClaimsBook, inputs: Tables, as_of: date) -> tuple[date | None, Row]:
    """The last reporting date, and the figures that its own snapshot has or would have."""
    if not _has(inputs["claims"], "year"):
        return None, {}
    day = previous_end(book.reporting_period if _has(inputs["claims"], "date") else "year", as_of)
    try:
        account = prepare(book, known_on(inputs, day), day)
        model = build_model(book, account, choose_sizes(book, account))
    except (FitError, InputError):  # the account was too young, or the settings do not reach back
        return None, {}
    if model.count is None:
        return None, {}
    figures = {"n_claims": len(account.claims), "expected_claims": model.count.mean} | model.headline(
        book.level
    )
    if isinstance(tail := model.sizes.fit, TailFit):
        figures |= {"xi": tail.law.xi, "tail_threshold": tail.law.loc}
    return day, figures


def _has(claims: pa.Table, column: str) -> bool:
    return bool(claims[column].null_count < claims.num_rows)
