"""The rules on positions that may be counted twice, or be missing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.cells import Kind
from riskpipe.sources.checks.repeats import check_repeated_rows
from riskpipe.sources.columns.totals import StatedTotals, check_stated_totals
from riskpipe.sources.holdings.apply.rows import Rows
from riskpipe.sources.holdings.cells import cells
from riskpipe.sources.holdings.titles import titles_above
from riskpipe.sources.holdings.words import STEMS, WORDS
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import mentions
from riskpipe.wording import listed


def check_repeats(rows: Rows) -> None:
    if not _check_doubles(rows):
        _check_copied_rows(rows)
    _check_dividends(rows.table)
    _check_several_funds(rows)


def _check_doubles(rows: Rows) -> bool:
    """Find, and return whether, nearly every name has a row that is the sum of its others.

    Those are lots below their total, or a second paste. Two accounts may hold the same, but then each row
    says which it belongs to, and each lot has its own date.
    """
    table, held = rows.table, rows.held
    sizes = np.where(rows.is_plain, np.where(held.is_by_value, held.value, held.quantity), 0)
    places = rows.places_by_name(abs(sizes) > 0)
    doubled = {
        name: each
        for name, each in places.items()
        if len(each) > 1 and np.isclose(abs(sizes[each].sum()), 2 * abs(sizes[each]).max(), rtol=1e-4, atol=0)
    }
    if len(doubled) < max(2, 0.6 * len(places)) or _are_told_apart(table, list(doubled.values())):
        return False
    table.finding(
        "listed_twice",
        f"Each of {listed(dict.fromkeys(name for name, _ in doubled), limit=3)} has a row that equals the "
        "sum of its others, and all were counted. Delete the totals or the repeats or, if all are held, give "
        "each name one row.",
    )
    return True


def _are_told_apart(table: Table, groups: Sequence[Sequence[int]]) -> bool:
    """Return whether each group of rows is of lots with their own dates, or a pair that differs."""
    texts = [cells(table, column) for column in table.columns]
    dates = [cells(table, column) for column in table.of_kind(Kind.DATE)]

    def all_differ(group: Sequence[int], columns: Sequence[Sequence[str]]) -> bool:
        return any(len({each[row] for row in group} - {""}) == len(group) for each in columns)

    return all(all_differ(group, texts if len(group) == 2 else dates) for group in groups)


def _check_copied_rows(rows: Rows) -> None:
    """Find rows of the latest list that repeat another in full. Two sections may hold the same."""
    table, held = rows.table, rows.held
    if len(set(rows.names)) == table.size:
        return
    readings = (held.value, held.quantity * held.price, held.quantity, held.weight)
    sizes = np.where(rows.is_latest, max(readings, key=lambda each: np.isfinite(each).sum()), 0)
    sizes = np.nan_to_num(abs(sizes))
    titles = np.array(titles_above(table))
    whole = [*table.columns, *(rows.roles.contracts.apart if rows.roles.contracts else ())]
    for title in dict.fromkeys(titles):
        if share := sizes[titles == title].sum() / (sizes.sum() or 1):
            section = replace(table, rows=table.rows[titles == title], columns=whole)
            check_repeated_rows(section, sizes[titles == title], weight=share)


def _check_dividends(table: Table) -> None:
    """Find a list of transactions, in which a dividend's row repeats the units that earned it."""
    for column in table.of_kind(Kind.TEXT):
        if all(table.matches(column, STEMS[name].pattern).any() for name in ("purchase", "dividend")):
            table.finding(
                "listed_twice",
                f"{column} has dividends among the purchases, and their units were counted as held. Delete "
                "those rows or, if they were reinvested, call them purchases.",
            )


def is_whole(weights: Floats) -> bool:
    """Return whether the weights are those of a whole portfolio."""
    return bool(weights.size > 1 and abs(weights.sum() - 1) < 0.02)


def _check_several_funds(rows: Rows) -> None:
    """Find weights that add up to 100% under each label of a column."""
    weights = rows.held.weight[rows.is_latest]
    for column in rows.table.of_kind(Kind.TEXT) if np.nansum(weights) > 1.9 else ():
        labels = np.array(cells(rows.table, column))[rows.is_latest]
        if all(is_whole(weights[labels == label]) for label in set(labels)):
            rows.table.finding(
                "several_portfolios",
                f"The weights add up to 100% for each {column}, and all were taken as shares of one "
                "portfolio. Keep the rows of one or, if that is right, give values.",
            )


def check_overlaps(tables: Sequence[Table], parts: Sequence[pa.Table]) -> None:
    """Find a table that sums up the others, picks the largest of them, or is their benchmark."""
    if len(parts) < 2:
        return
    titles = [titles_above(table)[0] for table in tables]
    numbers = {"".join(filter(str.isdigit, each)) for each in titles if mentions(each, WORDS["account"])} - {
        ""
    }
    whole = sizes_by_series(pa.concat_tables(parts))
    repeats = len(numbers) < len(titles) and any(  # numbered accounts may hold the same
        len(own) > 1
        and all(size and np.isclose(whole[name], 2 * size, 1e-4, 0) for name, size in own.items())
        for own in map(sizes_by_series, parts)
    )
    if repeats or sum(is_whole(part["weight"].to_numpy()) for part in parts) > 1:
        tables[0].finding(
            "listed_twice",
            "The tables were added up, but one repeats the others' positions, or is a whole portfolio of its "
            "own. Delete it or, if all are held, join them under one row of headings.",
        )


def sizes_by_series(positions: pa.Table) -> dict[str, float]:
    found: dict[str, float] = defaultdict(float)
    for row in positions.select(["series", "quantity", "value", "weight"]).to_pylist():
        found[row["series"]] += row["quantity"] or row["value"] or row["weight"] or 0
    return dict(found)


def check_totals(parts: Sequence[Rows]) -> None:
    """Find a stated total that the sizes do not add up to. Values in several currencies have no sum."""
    parts = [rows for rows in parts if rows.roles.value] or parts
    readings = []
    for rows in parts:
        pairs = zip(rows.value_currencies, rows.currencies, strict=True)
        if not rows.roles.value:
            sizes = rows.held.quantity if rows.roles.quantity else 100 * rows.held.weight
            written = rows.written.quantity if rows.roles.quantity else 100 * rows.written.weight
            readings.append([written, sizes, np.where(rows.is_cash, 0, written), abs(written)])
        elif len({of_value or of_price for of_value, of_price in pairs} - {None}) > 1:
            return
        else:
            readings.append([rows.written.value, rows.held.value])
    totals = StatedTotals(
        np.concatenate([rows.totals.lines for rows in parts]),
        np.concatenate([rows.totals.amounts for rows in parts]),
    )
    lines = np.concatenate([rows.table.lines for rows in parts])
    check_stated_totals(parts[0].table, totals, lines, *np.hstack(readings))
