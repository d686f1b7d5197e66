"""What development adds to each year, and to the headline."""

from contextlib import suppress

import pandas as pd

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.model import Model, build_model, fit_severity
from riskpipe.books.claims.preparation import prepare
from riskpipe.books.claims.schemas import TABLES
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.errors import FitError
from riskpipe.tables import Row, Tables, as_row


def development_tables(book: ClaimsBook, inputs: Tables, account: Account, model: Model | None) -> Tables:
    """Return the development by year and its effect on the headline, both empty if there is none."""
    years, effects = pd.DataFrame(), []
    if model and account.is_developed:
        as_given = book.model_copy(update={"develop": False})
        plain = prepare(as_given, inputs, account.as_of)
        years = _years(plain, account)
        with suppress(FitError):  # growth alone lifted enough claims over the threshold
            before = _figures(book, build_model(as_given, plain, fit_severity(as_given, plain)))
            effects = [
                {
                    "measure": key,
                    "before": before[key],
                    "after": after,
                    "change": after / before[key] - 1 if before[key] else None,
                }
                for key, after in _figures(book, model).items()
                if after is not None
            ]
    return {
        name: TABLES[name].build(rows)
        for name, rows in (("development", years), ("development_effect", effects))
    }


def _figures(book: ClaimsBook, model: Model) -> Row:
    """Return the figures that are shown before and after development."""
    return {"expected_claims": model.expected_claims} | as_row(model.figures(book.level))


def _years(plain: Account, account: Account) -> pd.DataFrame:
    """Return each year's claims as they stand in the `plain` account, and as developed."""
    if account.years is None:
        return pd.DataFrame()
    shares, ultimate = account.years["share_reported"], 1 / account.years["cost_reported"]
    given, known = (each.by_year(each.claims["paid"]) for each in (plain, account))
    columns = {
        "n_claims": plain.by_year(plain.claims["paid"] > 0),
        "share_reported": shares,
        "developed_claims": account.by_year(account.claims["paid"] > 0) / shares,
        "amount": given,
        "growth": known - given,
        "late": known * ultimate - known,
        "developed": known * ultimate,
    }
    return pd.DataFrame(columns).reset_index()
