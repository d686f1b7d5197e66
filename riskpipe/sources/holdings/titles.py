"""What a statement says in the lines above, between and below its rows."""

import numpy as np

from riskpipe.sources.arrays import Mask, is_filled
from riskpipe.sources.holdings.words import STEMS, WORDS
from riskpipe.sources.table.header import row_cells
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import fold, key, words


def _lone_cells(table: Table) -> tuple[list[int], list[str]]:
    """Return the rows of the grid that have a lone cell, and their texts."""
    if table.grid.headings is not None:
        return [], []
    lone = np.flatnonzero(np.sum([is_filled(column) for column in table.grid.columns], axis=0) == 1).tolist()
    return lone, ["".join(row_cells(table.grid, row)) for row in lone]


def titles_above(table: Table) -> list[str]:
    """Return, for each row, the last lone cell above it, such as `Options` or `Short positions`."""
    rows, texts = _lone_cells(table)
    return [texts[place - 1] if place else "" for place in np.searchsorted(rows, table.rows, "right")]


def section_titles(table: Table) -> list[str]:
    """Return the title above each row, without the words that any section may have."""
    return [STEMS["any_title"].sub("", fold(title)).strip() for title in titles_above(table)]


def under_short_title(table: Table) -> Mask:
    """Return the rows whose section is sold short.

    A title with another right below it, such as `Sold short` above `Energy`, holds until one says long.
    """
    rows, texts = _lone_cells(table)
    found, is_nested = [False], False
    for row, text in zip(rows, texts, strict=True):
        said = {word for word in words(text) if not word.isdigit()} - WORDS["beside_short_in_a_title"]
        is_short = bool(said) and said <= WORDS["short"]
        is_nested = row + 1 in rows if is_short else is_nested and "long" not in said
        found.append(is_short or is_nested)
    return np.array(found)[np.searchsorted(rows, table.rows, "right")]


def says_closed(title: str) -> bool:
    """Return whether a title heads positions that are not held."""
    return bool(STEMS["closed_title"].search(key(title)))
