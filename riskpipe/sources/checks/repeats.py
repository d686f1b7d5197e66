"""The rule on rows that repeat another in full, as when two exports overlap."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.notes import MATERIAL
from riskpipe.sources.arrays import Indices, Mask, distinct
from riskpipe.sources.table.table import Table

SCREENED_FROM = 200_000  # rows


def check_repeated_rows(table: Table, amounts: Floats, *, weight: float = 1.0) -> Mask:
    """Find the rows that equal an earlier one in every column, and return them. They stay in the table.

    The finding's size is their share of the amounts, times the `weight` that they have in the headline.
    Call it only where equal rows are no coincidence, as they would be in a bare list of round amounts.
    """
    sizes = np.abs(np.nan_to_num(amounts))
    repeated = np.zeros(table.size, dtype=bool)
    if may_have_repeats(sizes, MATERIAL / weight / 20, partial(_repeats_among, table)):
        repeated[_repeats_among(table, np.flatnonzero(sizes))] = True
    if share := float(sizes[repeated].sum() / (sizes.sum() or 1)):
        message = (
            f"Rows that repeat another in full hold {share:.1%} of the amounts ({table.where(repeated)}), "
            "and were counted. Delete them if they are copies."
        )
        table.finding("repeated_rows", message, min(share * weight, 1.0))
    return repeated


def may_have_repeats(sizes: Floats, least_share: float, find: Callable[[Indices], Indices]) -> bool:
    """Screen a long table by its large amounts and a sample of the others, which keeps copies together.

    `find` returns those of some rows that repeat another.
    """
    if sizes.size < SCREENED_FROM:
        return True
    is_large = sizes > sizes.sum() / 50_000
    is_drawn = pd.util.hash_array(sizes) % np.uint64(64) == 0
    rows = find(np.flatnonzero((is_large | is_drawn) & (sizes > 0)))
    return bool((sizes[rows] * np.where(is_large[rows], 1, 64)).sum() > least_share * sizes.sum())


def _repeats_among(table: Table, places: Indices) -> Indices:
    """Return the places whose row equals an earlier one's. Each column leaves fewer rows to compare."""
    groups = np.zeros(places.size, dtype=np.int64)
    for column in table.columns:
        if not places.size:
            break
        texts, codes = distinct(table.text(column).take(places))
        groups = pd.factorize(groups * len(texts) + codes)[0]
        is_shared = np.bincount(groups)[groups] > 1
        places, groups = places[is_shared], groups[is_shared]
    return places[pd.Index(groups).duplicated()]
