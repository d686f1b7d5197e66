"""The sums that hold between a loss run's columns of amounts, such as paid plus outstanding is incurred."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.notes import MATERIAL
from riskpipe.sources.arrays import matches, strings
from riskpipe.sources.cells import Kind, kinds
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.loss_run.formulas import as_negative
from riskpipe.sources.loss_run.headings import DATE_WORDS, STEMS, WORDS, YEAR_WORDS, role_of
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import IDENTIFIER, TIME, mentions

NEVER_AMOUNT = DATE_WORDS | YEAR_WORDS | TIME | IDENTIFIER | WORDS["description"]
_NO_COST = NEVER_AMOUNT | WORDS["deductible"] | WORDS["limit"] | WORDS["cover"]
_SAMPLE, _SCREEN, _MOST_COLUMNS, _MOST_TRIALS = 2000, 60, 24, 12_000


@dataclass(frozen=True)
class Sums:
    """A sample of each column's `values`, and the plain `parts` of each column that is a sum of others."""

    values: Mapping[Column, Floats]
    parts: Mapping[Column, frozenset[Column]]

    def within(self, columns: Iterable[Column]) -> list[Column]:
        """Return the plain columns that these are made of, in the file's order."""
        found = {part for column in columns for part in self.parts.get(column, {column})}
        return sorted(found, key=lambda column: column.index)

    def outermost(self) -> list[Column]:
        """Return the columns that are no part of a larger sum, nor a copy of one that is."""

        def is_part(column: Column) -> bool:
            return any(self.parts.get(column, {column}) < parts for parts in self.parts.values())

        ranked = sorted(self.values, key=lambda column: (not is_part(column), role_of(column) != "incurred"))
        kept = _without_copies(ranked, self.values)
        return [column for column in self.values if column in kept and not is_part(column)]


def has_digits(table: Table, column: Column) -> bool:
    """Return whether most entries have digits, so that they are values, if badly written ones."""
    return column.kind >= Kind.NUMBER or (
        column.kind == Kind.TEXT and matches(table.text(column)[:1000], r"^\W*\w{0,3}\W*\d").mean() > 0.5
    )


def possible_costs(table: Table, columns: Iterable[Column]) -> list[Column]:
    """Return the columns that neither their heading nor their cells rule out as a cost."""
    return [
        column
        for column in columns
        if column.kind != Kind.DATE
        and not mentions(re.sub(r"(?i)[ _]to[ _]date|100 ?%", "", column.heading), _NO_COST)
        and (column.kind == Kind.EMPTY or has_digits(table, column))
        and not (column.kind == Kind.NUMBER and _counts_rows(table, column) and not _is_amount(column))
    ]


def find_sums(table: Table, columns: Sequence[Column]) -> Sums:
    """Return the sums among those of the columns that hold today's amounts, before reinsurance."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    current = [
        each for each in numeric if not mentions(each.full_name, STEMS["earlier"], STEMS["reinsurance"])
    ]
    pool = sorted(current, key=lambda column: not _is_amount(column))[:_MOST_COLUMNS]
    values = sample_of(table, pool) if len(numeric) > 1 else {}
    direct = _direct_sums(values)

    def leaves(column: Column, seen: frozenset[Column]) -> frozenset[Column]:
        if column in seen or column not in direct:
            return frozenset({column})
        return frozenset().union(*(leaves(part, seen | {column}) for part in direct[column]))

    return Sums(values, {column: leaves(column, frozenset()) for column in direct})


def sample_of(table: Table, columns: Sequence[Column]) -> dict[Column, Floats]:
    """Return some rows of the columns that can be read, with recoveries below 0 so that sums are plain."""
    some = table.trial(slice(None, None, -(-table.size // _SAMPLE)))
    labelled = np.zeros(some.size, dtype=bool)
    for column in columns:
        labelled |= kinds(some.text(column), table.missing) == Kind.TEXT
    some, sample = replace(some, rows=some.rows[~labelled]), {}
    for column in sorted(columns, key=lambda column: column.index) if some.size else ():
        try:
            values = np.nan_to_num(read_numbers(some, column).values)
        except InputError:
            if role_of(column) in ("incurred", "outstanding") and not table.layout.confirms_amounts:
                raise
            continue
        # “Case” or “Open” over numbers or flags is no reserve, as closed claims would have none.
        is_vague = role_of(column) == "outstanding" and not mentions(column.full_name, STEMS["reserve"])
        if not (is_vague and (values.all() or values.max() == 1)):
            sample[column] = as_negative(values) if role_of(column) == "recovery" else values
    return sample


def may_be_costs(values: Floats, amounts: Floats) -> bool:
    """Return whether the values are of the amounts' size, and as skewed and as finely counted."""
    sizes, others = amounts[amounts > 0], values[values > 0]
    if values.min() < 0 or min(sizes.size, others.size) < 20:
        return False
    step = 1 if (sizes % 1 != 0).mean() > 0.5 else 10
    return bool(
        MATERIAL * sizes.sum() <= others.sum() <= 6 * sizes.sum()
        and np.log(others).std() > max(0.7, 0.6 * np.log(sizes).std())
        and (others % step != 0).mean() > 0.5
    )


def _is_amount(column: Column) -> bool:
    return bool(role_of(column)) or mentions(column.full_name, WORDS["amount"])


def _counts_rows(table: Table, column: Column) -> bool:
    cells = strings(table.text(column)[:50])[:-1]
    are_whole = all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    if len(table.columns) == 1 or len(cells) < 2 or not are_whole:
        return False
    return bool((np.diff([int(cell) for cell in cells]) == 1).all())


def _without_copies(columns: Iterable[Column], values: Mapping[Column, Floats]) -> list[Column]:
    kept: list[Column] = []
    for column in columns:
        if not (values[column].any() and any(np.array_equal(values[column], values[each]) for each in kept)):
            kept.append(column)
    return kept


def _direct_sums(sample: Mapping[Column, Floats]) -> dict[Column, list[Column]]:
    """Return, for each column that is the sum of others on nearly all rows, those others."""
    ranked = sorted(sample, key=lambda column: role_of(column) != "incurred")
    columns = [column for column in _without_copies(ranked, sample) if sample[column].any()]
    if len(columns) < 3:
        return {}
    values, trials = np.array([sample[column] for column in columns]), _trials(len(columns))
    # The fullest rows screen all trials at once, and only the survivors are tried on the rest.
    screen = np.argsort(-np.count_nonzero(values, axis=0), kind="stable")[:_SCREEN]
    screened, direct = trials @ values[:, screen], {}
    for place, total in enumerate(values):
        rounding = 2.01 if (total % 1 == 0).all() else 0.03
        slack = np.minimum(rounding, 0.01 * abs(total)) + 1e-7 * abs(total)
        near = (abs(screened - total[screen]) <= slack[screen]).mean(axis=1) >= 0.8
        best = 0.9
        for trial in trials[near & (trials[:, place] == 0)][:200]:
            holds = abs(trial @ values - total) <= slack
            if holds.mean() > best and all(holds[part != 0].mean() >= 0.8 for part in values[trial > 0]):
                best, direct[columns[place]] = holds.mean(), [columns[part] for part in np.flatnonzero(trial)]
    return direct


def _trials(count: int) -> Floats:
    """Return a row of 0 and 1 for each choice of columns to add up."""
    sizes = [size for size in range(2, min(count, 9)) if comb(count, size) <= _MOST_TRIALS]
    choices = [parts for size in sizes for parts in combinations(range(count), size)]
    trials = np.zeros((len(choices), count))
    for row, parts in zip(trials, choices, strict=True):
        row[list(parts)] = 1
    return trials
