"""What the account could cost a company next year, beyond what its accounts expect."""

import math
from datetime import date, timedelta

from riskpipe.books.claims.reinsurance.results import Retained
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.books.one_year import Basis, one_year_tables
from riskpipe.tables import Tables

_FRESH_DAYS = {"month": 31 + 45, "quarter": 92 + 45, "year": 366 + 45}  # a period, and time to close it


def year_tables(book: ClaimsBook, retained: Retained, as_of: date) -> Tables:
    """None, if there is neither a premium nor a mean to set the claims against."""
    what = "Next year's claims" + " net of the reinsurance in force" * bool(retained.premium)
    if book.market_premium:
        expected = book.market_premium - retained.premium
        what += ", plus its premiums" * bool(retained.premium) + ", less the premium that is charged."
    elif math.isfinite(expected := retained.loss.mean):
        what += ", less their mean. No `market_premium` is set, so no margin is counted."
    else:
        return {}
    fresh_until = as_of + timedelta(_FRESH_DAYS[book.reporting_period])
    return one_year_tables(retained.loss + -expected, Basis(what, fresh_until))
