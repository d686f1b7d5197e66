"""Joins the files of a source that has one amount for each date or year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.settings.files import FileFormat
from riskpipe.sources.checks.currency import Stated, currency_notes
from riskpipe.sources.layout import Layout
from riskpipe.sources.locations import notes_of_files
from riskpipe.sources.scales import Scale
from riskpipe.sources.source import Source


@dataclass(frozen=True)
class KeyedAmounts:
    """One file's dates or years and its amounts, how it was read, and what it says the amounts are in."""

    rows: pa.Table
    notes: tuple[Note, ...]
    layout: Layout
    currencies: Stated
    scale: Scale | None = None


def joined(
    settings: FileFormat,
    files: Sequence[KeyedAmounts],
    currency: str | None,
    conflict: Callable[[object], str],
) -> Source:
    """Return the files' rows in order. They may overlap; `conflict` words the refusal if they disagree."""
    schema = files[0].rows.schema
    key = schema.names[0]
    rows: pd.DataFrame = pa.concat_tables(file.rows for file in files).to_pandas()
    rows = rows.drop_duplicates().sort_values(key)
    if len(twice := rows[key][rows[key].duplicated()]):
        raise InputError(conflict(twice.iloc[0]))
    layouts = tuple(file.layout for file in files)
    notes = (
        *notes_of_files(settings, layouts, [file.notes for file in files]),
        *currency_notes(settings.name, (file.currencies for file in files), currency),
    )
    table = pa.table([pa.array(rows[field.name], field.type) for field in schema], schema=schema)
    return Source(table, notes, layouts)
