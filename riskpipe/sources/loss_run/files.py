"""Several files or worksheets of a loss run: each is a valuation of the same claims, or a part of them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.sources.arrays import Days, strings
from riskpipe.sources.file_dates import dates_in_names, title_date
from riskpipe.sources.layout import Draft
from riskpipe.sources.loss_run.apply.dates import read_later_dates
from riskpipe.sources.loss_run.apply.rows import Values
from riskpipe.sources.loss_run.headings import STEMS
from riskpipe.sources.loss_run.roles import FILE_DATE, file_dates, optional
from riskpipe.sources.source import OnDemand
from riskpipe.sources.table.stack import Part, Stack, stacked
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import mentions
from riskpipe.wording import counted, listed, option

Notes = tuple[Note, ...]

_EITHER_WAY = 'give `each_file` in a layout: "valuation" or, if their rows are to be joined, "part"'


def date_files(table: Stack, values: Values) -> None:
    """Give each row its file's date, if the files are valuations: by the layout, or as their claims recur.

    A file is dated by its column of valuation dates, else by its title, else by its name.
    """
    stated = table.layout.each_file
    if stated == "part":
        return
    by_column = _dates_by_column(table)
    if not stated:
        _refuse_other_matter(table)
        if by_column is None and _hold_several_valuations(table):
            return
    dates = _dates_by_name(table) if by_column is None else by_column
    rows = _identities(table, values, dates, is_by_column=by_column is not None)
    _refuse_copies(table, rows, dates)
    if stated or _are_valuations(table, rows, dates, is_by_column=by_column is not None):
        _check_dates(table, rows, dates)
        table.add_column(FILE_DATE, pa.array(dates.astype(str), pa.string()).take(table.part_numbers))


def _refuse_other_matter(table: Stack) -> None:
    """Refuse files or worksheets of which only some are called recoveries, net, void or the like."""
    stems = [
        STEMS[name] for name in ("void", "recovery", "reinsurance", "net_or_gross", "reserve", "version")
    ]
    names = (part.sheet or part.table.layout.stem for part in table.parts)
    marks = [tuple(mentions(name, each) for each in stems) for name in names]
    if len(set(marks)) > 1:
        odd = table.parts[marks.index(max(marks))]
        choice = f"choose with {option('sheet')}" if odd.sheet else "leave it out"
        raise table.error(f"by its name, {odd} may not add up with the others; {choice}, or {_EITHER_WAY}")


def _later_dates(table: Table) -> Column | None:
    return optional(table, "valuation_date_column") or optional(table, "development_column")


def _transaction_dates(table: Table) -> Column | None:
    return optional(table, "transaction_date_column") or optional(table, "development_column")


def _dates_by_column(table: Stack) -> Days | None:
    """Return each file's date, if a column of valuation dates has just one in each."""
    column = _later_dates(table)
    if column is None or table.text(column).to_pandas().groupby(table.part_numbers).nunique().max() > 1:
        return None
    days = read_later_dates(table.trial(), column)
    return days[np.unique(table.part_numbers, return_index=True)[1]]


def _hold_several_valuations(table: Stack) -> bool:
    """Return whether a file lists its claims at several dates of its own, so that it needs no other."""
    column, numbers = _later_dates(table), table.role("id_column")
    if column is None or mentions(column.heading, STEMS["transacted"]):
        return False
    if numbers is None:
        return True
    claims = pd.DataFrame({"part": table.part_numbers, "number": table.text(numbers).to_pandas()})
    return bool(claims.duplicated().mean() > 0.05)


def _check_dates(table: Stack, rows: pd.DataFrame, dates: Days) -> None:
    """Refuse a valuation that has no date, or one before the losses that it lists."""
    for number, (part, day) in enumerate(zip(table.parts, dates, strict=True)):
        if np.isnat(day):
            raise _undated(table, [part])
        if (is_later := rows["loss"][rows["part"] == number] > day).mean() > 0.02:
            raise table.error(
                f"{part} is dated {day}, but has losses after that ({counted(is_later.sum(), 'row')}); put "
                "the date of its valuation in its name, like 2024-06-30"
            )


def _dates_by_name(table: Stack) -> Days:
    """Return each part's date by its title, its worksheet's name or its file's; NaT if none has one."""
    pattern = table.layout.date_format
    dates = [title_date(part.table) for part in table.parts]
    for names in (
        [part.sheet or "" for part in table.parts],
        [part.table.layout.stem for part in table.parts],
    ):
        if None in dates:
            dates = [day or named for day, named in zip(dates, dates_in_names(names, pattern), strict=True)]
    return np.array(dates, "datetime64[D]")


def _identities(table: Stack, values: Values, dates: Days, *, is_by_column: bool) -> pd.DataFrame:
    """Return each row's part, date, loss and amount, and a `claim` that is the same wherever it recurs.

    A claim is known by its date of loss, and its number, its place within that day or its amount. A
    transaction is known by its own date too, so that a ledger in yearly files does not seem to recur.
    """
    losses = values.losses.first if values.losses else np.full(table.size, "NaT", "datetime64[D]")
    parts = table.part_numbers
    rows = pd.DataFrame({"part": parts, "date": dates[parts], "loss": losses, "amount": values.main})
    if numbers := table.role("id_column"):
        keys = rows[["loss"]].assign(number=table.text(numbers).to_pandas())
    elif _have_same_days(rows):
        keys = rows[["loss"]].assign(place=rows.groupby(["part", "loss"], dropna=False).cumcount())
    else:
        keys = rows[["loss", "amount"]]
    if (moved := _transaction_dates(table)) and not is_by_column:
        keys = keys.assign(moved=table.text(moved).to_pandas())
    return rows.assign(claim=pd.util.hash_pandas_object(keys, index=False))


def _have_same_days(rows: pd.DataFrame) -> bool:
    """Return whether another file has, on most days of one, just as many claims. Different claims do not."""
    counts = rows.groupby(["loss", "part"], dropna=False).size().unstack(fill_value=0).to_numpy().T
    pairs = (pair for neighbours in pairwise(counts) for pair in (neighbours, neighbours[::-1]))
    return any(one.sum() >= 20 and one[one == other].sum() >= 0.8 * one.sum() for one, other in pairs)


def _refuse_copies(table: Stack, rows: pd.DataFrame, dates: Days) -> None:
    """Refuse files that list the same claims, and have no dates or the same."""
    first_part = rows.groupby(["date", "claim"], dropna=False)["part"].transform("min")
    shares = (first_part < rows["part"]).groupby(rows["part"]).sum()
    for number in shares.index[shares > 0]:
        earlier = int(first_part[(rows["part"] == number) & (first_part < number)].mode()[0])
        smaller = min(table.parts[each].table.size for each in (earlier, number))
        if shares[number] >= 0.3 * smaller:
            pair = [table.parts[earlier], table.parts[number]]
            if np.isnat(dates[number]):
                raise _undated(table, pair)
            raise table.error(
                f"{listed(pair)} list the same claims, both as of {dates[number]}; keep one, or {_EITHER_WAY}"
            )


def _undated(table: Stack, parts: Sequence[Part]) -> InputError:
    choose = f", choose one worksheet with {option('sheet')}" if parts[0].sheet else ""
    return table.error(
        f"the same claims recur, as in valuations, but nothing dates {listed(parts)}. Put the date in each "
        f'name, like 2024-06-30{choose}; or, to join their rows, give `each_file = "part"` in a layout'
    )


def _are_valuations(table: Stack, rows: pd.DataFrame, dates: Days, *, is_by_column: bool) -> bool:
    """Return whether the files are valuations, and settle it if their claims show it."""
    if len(np.unique(dates)) < 2:
        # A listing of several years' claims may be the first of many valuations. One year's is a part.
        losses, valued = rows["loss"], pd.Timestamp(dates[0])
        is_listing = losses.min() < valued - pd.Timedelta(days=366) and losses.max() <= valued
        return is_by_column or (is_listing and not _transaction_dates(table))
    steps = rows.assign(step=rows["date"].rank(method="dense", na_option="top")).sort_values(
        "step", kind="stable"
    )
    claims = steps.drop_duplicates(["claim", "step"])
    recurs = claims["claim"].duplicated(keep="last")
    recurring = recurs.sum() / (claims["step"] < claims["step"].max()).sum()
    unchanged = claims.duplicated(["claim", "amount"]).sum() / max(recurs.sum(), 1)
    if recurring >= 0.8 or (recurring >= 0.3 and unchanged >= 0.1):
        table.draft.settle(each_file="valuation")
        return True
    spans = steps.groupby("step")["loss"].agg(["min", "max"])
    # Without numbers, a claim whose amount has moved cannot be told from another of its day.
    can_tell = (
        table.role("id_column")
        or _transaction_dates(table)
        or not (spans["min"] < spans["max"].shift()).any()
    )
    if is_by_column or (recurring < 0.02 and can_tell):
        return False
    raise table.error(
        f"{recurring:.0%} of the claims recur in a later file, so the files may be valuations or parts of "
        f"one listing; {_EITHER_WAY}"
    )


def notes_by_valuation(table: Table, latest: Notes, read: Callable[[Table], Notes]) -> Mapping[date, Notes]:
    """Return, from each valuation on, the notes of the files up to it, if the files are valuations.

    A finding in a new file must not revise an earlier date. `read` gives the notes of some of the files.
    """
    if not isinstance(table, Stack) or not (column := file_dates(table)):
        return {}
    starts = np.cumsum([0, *(part.table.size for part in table.parts[:-1])])
    dates = [date.fromisoformat(day) for day in strings(table.grid.columns[column.index].take(starts))]
    layout = table.draft.result().model_copy(update={"headings": (), "each_file": "valuation"})

    def notes_on(day: date) -> Notes:
        parts = [part for part, own in zip(table.parts, dates, strict=True) if own <= max(day, min(dates))]
        return latest if len(parts) == len(dates) else read(stacked(Draft(layout), parts))

    return OnDemand([date.min, *sorted(set(dates))[1:]], cache(notes_on))
