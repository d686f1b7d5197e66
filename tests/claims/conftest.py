from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskpipe.books.claims import analysis
from riskpipe.books.claims.schemas import INPUTS
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.snapshot import Snapshot, notes_table
from riskpipe.tables import Schema


@pytest.fixture(scope="session")
def loss_run():
    """Makes claims at a steady rate from 2014 to 2023, drawn from a law."""

    def make(law, size, seed=1):
        random = np.random.default_rng(seed)
        days = pd.Timestamp("2014-01-01") + pd.to_timedelta(np.linspace(0, 3651, size).round(), "D")
        return pd.DataFrame({"date": days, "amount": law.sample(size, random)})

    return make


@pytest.fixture(scope="session")
def analyse():
    """Turns a frame of claims and a book's settings into a snapshot."""

    def run(claims, as_of=None, extras=False, **settings):
        book = ClaimsBook.model_validate(
            {"claims": {"file": "claims.csv"}, "families": ["lognormal"]} | settings
        )
        rows = claims.assign(row=np.arange(len(claims)) + 2)
        if "date" in rows:
            rows["date"] = pd.to_datetime(rows["date"])
            rows["year"] = rows["date"].dt.year
        inputs = {"claims": INPUTS["claims"].build(rows)}
        analysis.check_names(book, inputs)
        day = date.fromisoformat(as_of) if as_of else analysis.last_date(book, inputs) or date(2024, 1, 1)
        inputs = analysis.known_on(inputs, day)
        headline, results = analysis.analyse(book, inputs, (), day, 7, extras)
        tables = {
            **results.tables,
            "summary": Schema.of(type(headline)).build([headline]),
            "notes": notes_table(results.notes),
        }
        return Snapshot("book", "claims", day, 7, extras, book.recorded(), inputs, tables)

    return run
