from dataclasses import replace

import pandas as pd
import pytest

import riskpipe as rp
from riskpipe.books.reserves.kind import KIND
from riskpipe.books.reserves.settings import ReservesBook
from riskpipe.books.reserves.triangles import lines_on
from riskpipe.pipeline.runs.analysis import analyse
from riskpipe.snapshot import SOURCE_NOTES, notes_table


def _read(folder, content, reading, settings):
    path = folder / "data.csv"
    if isinstance(content, pd.DataFrame):
        content.to_csv(path, index=False)
    elif isinstance(content, str):
        path.write_text(content)
    else:
        path = content
    book = ReservesBook.model_validate({"triangle": {"file": path, **(reading or {})}, **settings})
    return book, KIND.read(book, None)


@pytest.fixture
def reserved(tmp_path):
    """The snapshot of a file's text, of a frame or of a path, with no store and no page."""

    def run(content, as_of=None, reading=None, **settings):
        book, sources = _read(tmp_path, content, reading, settings)
        day = KIND.date_for(book, sources.tables, as_of)
        inputs = {**KIND.known_on(sources.tables, day), SOURCE_NOTES: notes_table(sources.notes_on(day))}
        return analyse("book", book, inputs, day)

    return run


@pytest.fixture
def after():
    """A snapshot as it is shown when another is the last one stored."""
    return lambda stored, snapshot: replace(snapshot, context=KIND.context(snapshot, iter([stored])))


@pytest.fixture
def read_clearly(tmp_path):
    """The chain ladder reserve of the one line that was read, with no doubt. Half the cost of a snapshot."""

    def run(content):
        book, sources = _read(tmp_path, content, None, {})
        (line,), notes = lines_on(book, sources.tables, KIND.date_for(book, sources.tables, None))
        assert [note.message for note in (*sources.notes, *notes) if note.material] == []
        assert line.ages.iloc[-1] == line.step
        return rp.reserve(line.amounts.get("paid", line.amounts.get("unstated"))).reserve

    return run
