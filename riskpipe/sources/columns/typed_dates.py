"""Tidies a column of dates that were typed by hand, so that it can be read under one format."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from riskpipe.sources.arrays import Indices, Mask, compute, distinct, is_among, strings
from riskpipe.sources.cells import CLOCK
from riskpipe.sources.columns.date_spellings import spelling
from riskpipe.sources.columns.dates import read_dates
from riskpipe.sources.table.table import Column, Table

_DAY = r"\d{4}-\d\d-\d\d|\d\d?(?P<mark>[-/.])(?:\d\d?|[^\W\d_]{3})(?P=mark)(?:\d{4}|\d\d)"
_DAY_AND_REMARK = re.compile(
    rf"(?:\d\d?:\d\d\D{{1,6}})?(?P<day>{_DAY})(?P<remark>(?:[ ,T@(]|-\D|-\d\d?:|-$).*)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")


def tidy_dates(table: Table, column: Column) -> Mask:
    """Rewrite the column without what follows each date, and return the cells that are no date at all.

    Those are left empty. A date that only has day and month the other way round stays, and is refused when
    the column is read: others like it would be misread unseen.
    """
    texts, codes = distinct(table.text(column))
    is_blank = is_among(texts, table.missing)
    days = [_without_remark(text) for text in strings(texts)]
    is_slip = _are_slips(days, np.bincount(codes) * ~is_blank) & ~is_blank
    days = list(np.where(is_slip | is_blank, "", days))
    table.rewrite(column, pa.array(days).take(codes))
    is_iso = np.array([bool(_ISO.fullmatch(day)) for day in days])
    # A spreadsheet keeps what it understood as true dates, and the rest as text. If it had swapped day and
    # month, none of its own would have a day past the twelfth.
    if (
        any(np.array(days)[~is_iso])
        and np.mean([day[8:] > "12" for day in np.array(days)[is_iso]] or 0) > 0.3
    ):
        table.rewrite(column, pa.array(np.where(is_iso, "", days)).take(codes))
        typed = read_dates(table, column).days
        joined = np.where(np.isnat(typed), np.array(days)[codes], typed.astype(str))
        table.rewrite(column, pa.array(joined))
    return is_slip[codes]


def _without_remark(text: str) -> str:
    """Return `3/31/23` for `3/31/23 - early PM`. A cell with a second date stays as it is."""
    found = _DAY_AND_REMARK.fullmatch(text)
    return found["day"] if found and not re.search(_DAY, found["remark"] or "") else text


def _are_slips(texts: list[str], counts: Indices) -> Mask:
    """Return which texts are not as fine a date as most rows have. Among serials or periods, only words."""
    bare = compute.replace_substring_regex(pa.array(texts), CLOCK, "")
    fields = [max(map(len, spelling(text).days), default=0) for text in strings(bare)]
    usual = Counter[int]()
    for size, count in zip(fields, counts, strict=True):
        usual[size] += count
    if commonest := usual.most_common(1)[0][0]:
        return np.array([size != commonest for size in fields])
    return np.array([not re.search(r"\d", text) for text in texts])
