"""Reads a loss run for a reserves book: its rows become dated changes of the paid and incurred amounts."""

import pandas as pd

from riskpipe.notes import Note
from riskpipe.sources.checks.scale import scale_of
from riskpipe.sources.loss_run.apply.rows import Rows
from riskpipe.sources.loss_run.files import notes_by_valuation
from riskpipe.sources.loss_run.roles import amount_columns, development, file_dates
from riskpipe.sources.loss_run.steps import all_notes, typed_rows
from riskpipe.sources.source import Denomination
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.parts import chosen_lines
from riskpipe.sources.triangles.schemas import INPUTS, Triangles
from riskpipe.sources.triangles.shapes.blocks import names_in
from riskpipe.sources.triangles.shapes.long import describe_columns
from riskpipe.wording import option

_PLACE = ["line", "loss_date"]  # where in the triangles a claim belongs


def read_changes(table: Table, book: Denomination) -> Triangles:
    """Return the table `losses` of the chosen lines and, if the rows are valuations, `valuation_totals`."""
    rows, notes = _read(table, book)
    as_listed = _as_listed(table, rows)
    found = _by_basis(_as_changes(table, rows, as_listed))
    wanted = chosen_lines(table, sorted(found["line"].unique()))
    found, are_valuations = found[found["line"].isin(wanted)], rows.are_totals(table) and rows.is_periodic
    sums = found.groupby(["line", "basis", "loss_date", "date"], as_index=False)[["amount"]].sum()
    frames = {"losses": sums.rename(columns={"amount": "change"}).assign(valuation=are_valuations)}
    if are_valuations:
        totals = _by_basis(as_listed).groupby(["line", "basis", "date"], as_index=False)[["amount"]].sum()
        frames["valuation_totals"] = totals[totals["line"].isin(wanted)]
    tables = {name: INPUTS[name].build(frame) for name, frame in frames.items()}
    has_numbers = rows.claim_ids is not None and not rows.claim_ids.null_count
    by_claim = _before_and_after(found) if has_numbers else None
    dated = notes_by_valuation(table, notes, lambda earlier: _read(earlier, book)[1])
    scale = scale_of(table, amount_columns(table))
    return Triangles(tables, () if dated else notes, (table.draft.result(),), scale, dated, by_claim)


def _read(table: Table, book: Denomination) -> tuple[Rows, tuple[Note, ...]]:
    """Return the checked rows and all the notes. Amounts of today alone are refused."""
    rows = typed_rows(table, book)
    is_cost = rows.amounts.keys() & {"incurred", "outstanding"}
    if is_cost and not rows.is_periodic and rows.has_one_row_each:
        raise table.error(
            f"each claim has one row with its amounts of today, which cannot be spread by "
            f"{development(table)}; give transactions, or several valuations"
        )
    what = (
        "valuations, whose amounts are running totals"
        if rows.are_totals(table)
        else "transactions, which are added up"
    )
    table.note("loss_run", "info", f"The rows were read as a loss run's {what}.")
    if (lines := table.role("line_column")) and len(table.text(lines).unique()) > 1:
        message = (
            f"Each line in {lines} has its own triangle. To pool them, give {option('line_column')} as none."
        )
        table.note("lines", "info", message)
    return rows, all_notes(table, rows, *describe_columns(table))


def _as_listed(table: Table, rows: Rows) -> dict[str, pd.DataFrame]:
    """Return the rows that have an amount of each measure, with their lines, claims and dates."""
    assert rows.losses
    dates = pd.DataFrame({"loss_date": rows.losses.first, "date": rows.later}).astype("datetime64[s]")
    frame = dates.assign(line=_lines(table), claim=rows.claims)
    return {
        measure: frame.assign(amount=own * rows.factors).dropna() for measure, own in rows.amounts.items()
    }


def _as_changes(table: Table, rows: Rows, as_listed: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return each measure's changes, whether the file lists those or balances."""
    are_totals, changes = rows.are_totals(table), {}
    for place, (measure, own) in enumerate(as_listed.items()):
        if are_totals or (place and table.layout.balances):
            own = _from_balances(own, add_up=are_totals and rows.is_periodic, restate=not file_dates(table))
        changes[measure] = own
    return changes


def _by_basis(measures: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the measures' rows with their basis. Paid amounts and case reserves make the incurred ones."""
    bases = {"unstated" if measure == "amount" else measure: own for measure, own in measures.items()}
    if (reserves := bases.pop("outstanding", None)) is not None and "paid" in bases:
        bases.setdefault("incurred", pd.concat([bases["paid"], reserves]))
    return pd.concat(own.assign(basis=basis) for basis, own in bases.items())


def _before_and_after(changes: pd.DataFrame) -> pd.DataFrame:
    """Return a claim's cumulative amount on each side of every date that changes it."""
    keys = ["basis", "claim", *_PLACE]
    amounts = changes.groupby([*keys, "date"])["amount"].sum()
    after = amounts.groupby(keys).cumsum()
    return pd.DataFrame({"before": after - amounts, "after": after})[amounts != 0].reset_index()


def _lines(table: Table) -> pd.Series | str:
    """Return each row's line, or no name if there is only one."""
    if not (column := table.role("line_column")):
        return ""
    names = names_in(table, column).replace("", "(blank)")
    # Among valuations a second line may come later, and must not rename the first.
    return names if names.nunique() > 1 or file_dates(table) else ""


def _from_balances(rows: pd.DataFrame, *, add_up: bool, restate: bool) -> pd.DataFrame:
    """Return the changes of the balances. A claim counts 0 before it appears, and keeps its last amount.

    Rows of one claim and valuation `add_up`; of one day's transactions, the last balance holds. Where a
    claim's date of loss or line is corrected, that may `restate` its past; otherwise it moves on that date.
    """
    rows, keys = rows.sort_values("date", kind="stable"), ["claim", *_PLACE]
    if not rows.drop_duplicates([*keys, "date"]).duplicated(["claim", "date"]).any():
        if restate:
            rows[_PLACE] = rows.groupby("claim")[_PLACE].transform("last")
        else:
            before = rows.groupby("claim")[_PLACE].shift().dropna()
            left = before[(before != rows.loc[before.index, _PLACE]).any(axis=1)]
            rows = pd.concat([left.join(rows[["claim", "date"]]).assign(amount=0.0), rows])
    balances = rows.groupby([*keys, "date"])["amount"].agg("sum" if add_up else "last")
    return balances.groupby(keys).diff().fillna(balances).reset_index()
