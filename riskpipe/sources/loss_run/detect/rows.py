"""Finds what ties a loss run's rows together and what describes them: claims, statuses, types and events."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.sources.arrays import distinct, without
from riskpipe.sources.cells import Kind
from riskpipe.sources.columns.numbers import read_numbers
from riskpipe.sources.columns.periods import Periods
from riskpipe.sources.loss_run.apply.claims import are_listings, codes_of, recurring_claims
from riskpipe.sources.loss_run.apply.labels import flags, holds_types, stated_status
from riskpipe.sources.loss_run.apply.rows import Values
from riskpipe.sources.loss_run.detect.dates import later_dates
from riskpipe.sources.loss_run.headings import STEMS, WORDS
from riskpipe.sources.loss_run.roles import formulas, is_open_role, unused_columns
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import IDENTIFIER, mentions, words

_EVENT_DAYS, _FEW_CAPPED = 92, 3


def claim_numbers(free: Sequence[Column]) -> Column | None:
    """Return the column that is headed as the claims' numbers, if any is."""
    found = [
        column
        for column in free
        if column.kind in (Kind.TEXT, Kind.NUMBER)
        and mentions(column.full_name, STEMS["claim_id"])
        and not mentions(column.heading, STEMS["count"])
    ]
    return max(found, key=lambda column: len(column.heading) > 3, default=None)


def detect_labels(table: Table) -> None:
    """Settle the columns of status, of line of business, and of each transaction's type."""
    if is_open_role(table, "status_column"):
        table.settle(status_column=find_status(table))
    if not table.layout.type_columns and len(set(formulas(table).values())) == 1:
        typed = (column for column in unused_columns(table) if holds_types(table, column))
        table.draft.settle(type_columns=tuple(map(table.reference, typed)))
    if is_open_role(table, "line_column"):
        lines = (each for each in unused_columns(table) if mentions(each.heading, WORDS["line"]))
        table.settle(
            line_column=next((each for each in lines if each.kind in (Kind.TEXT, Kind.NUMBER)), None)
        )


def detect_by_evidence(table: Table, values: Values) -> None:
    """Settle the roles of a claims book that the cells must bear out, whatever the heading."""
    losses = values.losses
    if losses and not losses.months and is_open_role(table, "id_column"):
        table.settle(id_column=_unnamed_claim_numbers(table, losses))
    if is_open_role(table, "valuation_date_column"):
        _detect_unnamed_valuations(table, values.main)
    if is_open_role(table, "limit_column"):
        table.settle(limit_column=_binding_limits(table, values.main))
    if losses and is_open_role(table, "event_column"):
        table.settle(event_column=_events(table, losses))


def find_status(table: Table) -> Column | None:
    """Return a column of statuses, or else a flag or a date of closing, that says which claims are open."""
    free = unused_columns(table)
    for column in free:
        if (status := stated_status(table, column)) is not None and status.null_count < 0.3 * table.size:
            return column
    for column in free:
        is_closing = mentions(column.full_name, STEMS["closed"])
        is_flag = len(set(words(column.heading)) - WORDS["flag"]) == 1 and not mentions(
            column.heading, STEMS["reopened"]
        )
        is_flag = is_flag and (is_closing or mentions(column.full_name, STEMS["open"]))
        if (is_closing and column.kind == Kind.DATE) or (is_flag and flags(table, column) is not None):
            return column
    return None


def _unnamed_claim_numbers(table: Table, losses: Periods) -> Column | None:
    """Return labels of any heading that often repeat, but only within a day, and tell its claims apart."""
    n_days = len(pd.unique(losses.first))
    for column in unused_columns(table):
        if column.kind not in (Kind.TEXT, Kind.NUMBER) or mentions(column.full_name, STEMS["event"]):
            continue
        labels, codes = distinct(table.text(column))
        if n_days - mentions(column.heading, IDENTIFIER) < len(labels) < 0.95 * table.size:
            days = pd.Series(losses.first).groupby(codes).agg(["size", "nunique"])
            strays = (days["nunique"] - 1).sum()
            if (days["size"] > 1).mean() >= 0.05 and strays < 0.02 * (table.size - len(labels)):
                return column
    return None


def _detect_unnamed_valuations(table: Table, amounts: Floats) -> None:
    """Settle dates at which the same claims are listed again. A “report date” may be the listing's own."""
    columns = [each for each in unused_columns(table) if not mentions(each.full_name, STEMS["transacted"])]
    reported = table.role("report_date_column")
    dated = list(later_dates(table, [*filter(None, [reported]), *columns]))
    if not dated or (claims := recurring_claims(table)) is None:
        return
    found = next((column for column, days in dated if are_listings(claims, days, amounts)), None)
    table.settle(valuation_date_column=found)
    if found and found == reported:
        table.draft.layout = table.layout.model_copy(update={"report_date_column": None})


def _binding_limits(table: Table, amounts: Floats) -> Column | None:
    """Return a column of limits that is seen to cap the amounts: several stop at it, and none goes beyond."""
    for column in unused_columns(table):
        if column.kind == Kind.NUMBER and mentions(column.heading, WORDS["limit"]):
            with suppress(InputError):
                limits = read_numbers(table.trial(), column).values
                if ((amounts == limits) & (limits > 0)).sum() >= _FEW_CAPPED and not (amounts > limits).any():
                    return column
    return None


def _events(table: Table, losses: Periods) -> Column | None:
    """Return a column whose labels each gather claims of about one date. A peril's are spread over years."""
    for column in unused_columns(table):
        if column.kind in (Kind.TEXT, Kind.NUMBER) and mentions(column.full_name, STEMS["event"]):
            events = codes_of(without(table.text(column), table.missing))
            days = pd.Series(losses.first).groupby(events).agg(["min", "max", "size"])
            spans = (days["max"] - days["min"])[days["size"] > 1].dt.days
            if len(spans) and (spans <= _EVENT_DAYS).mean() >= 0.5:
                return column
    return None
