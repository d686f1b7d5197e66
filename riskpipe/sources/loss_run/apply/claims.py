"""Says which rows of a loss run are of one claim."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Cells, Chunk, Chunked, Days, Indices, compute, distinct, text_bytes
from riskpipe.sources.columns.periods import Periods
from riskpipe.sources.table.table import Table

# Odd multipliers, one for each eight bytes of a claim number.
_MIXERS = np.random.default_rng(0).integers(2**63, size=8, dtype=np.uint64) * np.uint64(2) + np.uint64(1)


def codes_of(labels: Cells) -> Indices:
    """Return a number for each label, and one of its own for each row without."""
    texts, codes = distinct(compute.fill_null(labels, ""))
    blank = np.asarray(labels.is_null())
    return np.where(blank, len(texts) + np.arange(blank.size), codes)


def recurring_claims(table: Table) -> Indices | None:
    """Return a code for each row's claim number, if the layout has them and any of them recurs."""
    if (column := table.role("id_column")) is None or _are_surely_distinct(table.text(column)):
        return None
    codes = codes_of(table.labels(column))
    return codes if np.bincount(codes).max() > 1 else None


def _are_surely_distinct(labels: Chunked) -> bool:
    """Screen for the usual case, that no number recurs. Sorting integers is quicker than matching text."""
    if compute.all(compute.less(labels[:-1], labels[1:])).as_py():
        return True
    n_words = -(-compute.max(compute.binary_length(labels)).as_py() // 8)
    if not 0 < n_words <= _MIXERS.size:
        return False
    hashes = np.concatenate([_hashes(chunk, n_words) for chunk in labels.chunks])
    hashes.sort()
    return bool((hashes[1:] != hashes[:-1]).all())


def _hashes(labels: Chunk, n_words: int) -> NDArray[np.uint64]:
    """Return an integer for each label of so many words of eight bytes. Unequal labels seldom share one."""
    words = text_bytes(compute.ascii_rpad(labels, 8 * n_words)).view(np.uint64).reshape(-1, n_words)
    return np.asarray((words ^ (words >> np.uint64(32))) @ _MIXERS[:n_words])


def share_of_repeats(codes: Indices) -> float:
    """Return the share of the rows whose code an earlier row has."""
    return 1 - np.count_nonzero(np.bincount(codes)) / codes.size


def are_of_one_claim(codes: Indices, losses: Periods | None, *, is_ledger: bool) -> bool:
    """Return whether rows that share a number are of one claim, as they are if they share its loss date."""
    if (share := share_of_repeats(codes)) > 0.98:
        return False
    if losses is None:
        return is_ledger and share >= 0.05
    first_rows = np.zeros(codes.max() + 1, dtype=np.intp)
    first_rows[codes[::-1]] = np.arange(codes.size)[::-1]
    is_repeat = first_rows[codes] != np.arange(codes.size)
    share_dates = (losses.first[first_rows[codes]] == losses.first)[is_repeat].mean() > 0.95
    # A few repeats may be slips, unless they share the very day.
    return bool(share_dates and (share >= 0.05 or not losses.months))


def places_in_listings(losses: Periods, valued: Days) -> pd.DataFrame:
    """Return stand-ins for claim numbers: the third claim of a day at one valuation is so at the next."""
    rows = pd.DataFrame({"loss": losses.first, "valued": valued})
    rows["place"] = rows.groupby(["loss", "valued"], dropna=False).cumcount()
    return rows.assign(claim=rows.groupby(["loss", "place"], dropna=False).ngroup())


def are_listings(codes: Indices, days: Days, amounts: Floats) -> bool:
    """Return whether the dates are of valuations: the claims at one are at the next, many unchanged."""
    rows = pd.DataFrame({"claim": codes, "step": pd.factorize(days, sort=True)[0], "amount": amounts})
    last = rows["step"].max()
    if not 0 < last < len(rows) / 5:
        return False
    rows = rows.groupby(["claim", "step"], as_index=False)[["amount"]].sum()
    earlier = rows[rows["step"].between(0, last - 1)]
    pairs = earlier.assign(step=earlier["step"] + 1).merge(rows, on=["claim", "step"])
    return len(pairs) >= 0.8 * len(earlier) and (pairs["amount_x"] == pairs["amount_y"]).mean() >= 0.1
