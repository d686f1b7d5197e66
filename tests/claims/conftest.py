from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskpipe.books.claims.kind import KIND, check_names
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

    def run(claims, /, as_of=None, extras=False, **settings):
        book = ClaimsBook.model_validate({"claims": {"file": __file__}, "families": ["lognormal"]} | settings)
        rows = claims.assign(row=np.arange(len(claims)) + 2)
        if "date" in rows:
            rows["date"] = pd.to_datetime(rows["date"])
            rows["year"] = rows["date"].dt.year
        inputs = {"claims": INPUTS["claims"].build(rows)}
        check_names(book, inputs)
        day = date.fromisoformat(as_of) if as_of else KIND.date_for(book, inputs, None)
        inputs = KIND.known_on(inputs, day)
        headline, results = KIND.analyse(book, inputs, (), day, 7, extras)
        tables = {
            **results.tables,
            "summary": Schema.of(type(headline)).build([headline]),
            "notes": notes_table(results.notes),
        }
        return Snapshot("book", "claims", day, 7, extras, book.recorded(), inputs, tables)

    return run
