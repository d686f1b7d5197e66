"""Rules on how a loss run's rows belong together: that none counts twice, and that no claim is lost."""

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.notes import MATERIAL
from riskpipe.sources.arrays import Chunked, Days, Indices, Mask, compute, distinct, matches, thinned
from riskpipe.sources.checks.repeats import SCREENED_FROM, check_repeated_rows, may_have_repeats
from riskpipe.sources.loss_run.apply.claims import share_of_repeats
from riskpipe.sources.loss_run.apply.rows import Rows
from riskpipe.sources.loss_run.detect.accumulation import FEWEST_STEPS, look_like_totals
from riskpipe.sources.loss_run.findings import if_material, share_of
from riskpipe.sources.loss_run.headings import STEMS, role_of
from riskpipe.sources.loss_run.roles import main_formula, unused_columns
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import mentions
from riskpipe.wording import counted, option

_SUFFIX = r"[-/._ ](?:\d{1,3}|[A-Za-z]{1,2})$"


def check_copies(table: Table, rows: Rows, amounts: Floats) -> None:
    """Find rows that repeat others: a claim's amount, a day's amount, or a whole row."""
    if rows.claims is not None and rows.later is None and not rows.are_totals(table):
        is_copy = pd.DataFrame({"claim": rows.claims, "amount": amounts}).duplicated() & (amounts > 0)
        share = share_of(amounts, is_copy)
        message = (
            f"Rows that repeat both a claim's number and its amount carry {share:.0%} of the total, and are "
            f"added up as payments. If they are valuations, name {option('valuation_date_column')}; if they "
            "are copies, delete them."
        )
        if_material(table, "repeated_rows", message, share)
    elif rows.claims is None and rows.losses and not rows.losses.months:
        _check_twins(table, rows.losses.first, amounts)
    # Without a claim's number or a second date, two claims may well agree in every column.
    if rows.claims is not None or rows.numbers is not None or rows.transacted is not None:
        weight = table.layout.weight_of_a_row
        if rows.valued is not None:  # a copy within the last valuation counts in full
            weight = max(weight, 1 / (share_of(amounts, rows.valued == np.nanmax(rows.valued)) or 1))
        check_repeated_rows(table, amounts, weight=weight)


def _check_twins(table: Table, days: Days, amounts: Floats) -> None:
    """Find rows of one day and amount. An amount that other days have too is a flat rate, and no sign."""
    rows = pd.DataFrame({"day": days, "amount": amounts}, copy=False)
    if not may_have_repeats(
        np.abs(np.nan_to_num(amounts)), MATERIAL / 4, lambda some: _twins(rows.iloc[some])
    ):
        return
    is_twin = np.isin(np.arange(table.size), _twins(rows))
    if is_twin.sum() >= 5:
        share = share_of(amounts, is_twin)
        message = (
            f"Rows that repeat another's date and amount carry {share:.0%} of the total "
            f"({table.where(is_twin)}), and count as claims of their own. If they are copies, delete them."
        )
        if_material(table, "repeated_rows", message, share)


def _twins(rows: pd.DataFrame) -> Indices:
    shared = rows[rows["amount"].duplicated(keep=False)].dropna()
    own = shared[shared.groupby("amount")["day"].transform("nunique") == 1]
    return own.index[own.duplicated()].to_numpy()


def check_accumulation(table: Table, rows: Rows, amounts: Floats) -> None:
    """Find running totals or versions that were added up, and payments that were taken for totals."""
    if rows.claims is None:
        return
    are_totals, main = rows.are_totals(table), main_formula(table)
    # An incurred amount may fall as often as separate payments do.
    is_telling = table.layout.develops or (are_totals and {*map(role_of, main.columns)} == {"paid"})
    if is_telling and rows.later is not None and look_like_totals(rows) is (not are_totals):
        looks = "often fall, as separate payments do" if are_totals else "seldom fall, as running totals do"
        table.finding(
            "accumulation", f"A claim's amounts {looks}. If so, give {_other_way(table, are_totals)}."
        )
    elif not are_totals and rows.claim_ids is not None:
        _check_running_totals(
            table, rows, amounts, is_headed=mentions(main.added[0].full_name, STEMS["to_date"])
        )
        _check_versions(table, rows, amounts)


def _other_way(table: Table, are_totals: bool) -> str:
    if table.layout.develops:
        return option("incremental") if are_totals else "`incremental = false` (--cumulative)"
    return f"`incremental = {str(are_totals).lower()}` in a layout"


def _check_running_totals(table: Table, rows: Rows, amounts: Floats, *, is_headed: bool) -> None:
    """Find a claim's amounts that were added up though they seldom fall from one row to the next."""
    ordered = rows.by_claim(amounts)
    steps = ordered.diff().dropna()
    if is_headed and not (amounts < 0).any():  # changes of incurred would go below 0
        is_running = (steps < 0).mean() < 0.35
    else:  # instalments are equal
        is_running = (steps < 0).mean() < 0.03 and (steps > 0).mean() > 0.3
    if is_running and len(steps) >= FEWEST_STEPS:
        share = share_of(amounts, np.isin(np.arange(table.size), ordered.head(-1).index))
        message = (
            "A claim's amounts seldom fall, as running totals do, but were added up. If they are totals, the "
            f"cost is {share:.0%} lower: give {_other_way(table, are_totals=False)}."
        )
        if_material(table, "running_totals", message, share)


def _check_versions(table: Table, rows: Rows, amounts: Floats) -> None:
    """Find a column that numbers versions of a claim, whose rows were added up."""
    for column in unused_columns(table):
        if mentions(column.full_name, STEMS["version"]) and len(table.text(column).unique()) > 1:
            share = share_of(amounts, pd.Series(rows.claims).duplicated(keep="last"))
            message = (
                f"By {column}, a claim's rows may replace one another, but they were added up. If they do, "
                f"the cost is about {share:.0%} lower: keep only each claim's last row."
            )
            if_material(table, "versions", message, share)


def check_rows_are_claims(table: Table, rows: Rows, amounts: Floats) -> None:
    """Find rows that each count as a claim, but look like the payments or the claimants of one."""
    days = rows.losses.first if rows.losses and not rows.losses.months else None
    column, paid_on = table.role("id_column"), table.role("transaction_date_column")
    if (
        rows.numbers is not None
        and rows.claims is None
        and 0.05 <= (share := share_of_repeats(rows.numbers)) <= 0.98
    ):
        table.finding(
            "repeated_ids",
            f"{share:.0%} of the rows repeat a number in {column}, and each is taken for a claim of its own. "
            f"If they are payments, name it in {option('id_column')}; if not, give that as `none`.",
        )
    if days is None:
        return
    if paid_on and rows.claim_ids is None and not table.is_confirmed("id_column") and _spread(days) < 0.6:
        message = (
            f"The rows are dated by {paid_on} and often share a date of loss, as payments do, but each is "
            f"taken for a claim. Name their claims with {option('id_column')}, or give that as `none`."
        )
        if_material(table, "payments_as_claims", message, share_of(amounts, pd.Series(days).duplicated()))
    if (
        column
        and table.layout.event_column is None
        and matches(thinned(table.text(column), 2000), _SUFFIX).any()
    ):
        _check_claimants(table, days, amounts)


def _spread(days: Days) -> float:
    """Return the number of distinct days, over that which claims at random would have."""
    daily = pd.Series(days).value_counts().sort_index()
    if daily.empty:
        return 1.0
    span = (daily.index[-1] - daily.index[0]).days + 1
    return float(len(daily) / (span * -np.expm1(-daily.sum() / span)))


def _on_some_days(days: Days) -> Mask:
    """Return the rows of a sample of days, and of the busiest. An accident's claimants stay together."""
    codes, _ = pd.factorize(days, use_na_sentinel=False)
    counts = np.bincount(codes)
    return np.asarray(((np.arange(counts.size) % 61 == 0) | (counts > days.size / 200))[codes])


def _stems_per_number(numbers: Chunked) -> float:
    """Return how many distinct numbers are left without their suffixes, as a share of those with them."""
    texts = numbers.unique()
    return len(compute.replace_substring_regex(texts, _SUFFIX, "").unique()) / len(texts)


def _check_claimants(table: Table, days: Days, amounts: Floats) -> None:
    """Find numbers such as 1041-01 and 1041-02 of one date, which are the claimants of one accident."""
    column = table.required("id_column")
    numbers = table.text(column)
    if (
        table.size >= SCREENED_FROM
        and _stems_per_number(numbers.filter(_on_some_days(days))) > 1 - MATERIAL / 4
    ):
        return
    if _stems_per_number(numbers) > 1 - MATERIAL:
        return
    stems = compute.replace_substring_regex(numbers, _SUFFIX, "")
    rows = pd.DataFrame({"number": distinct(numbers)[1], "stem": distinct(stems)[1], "day": days})
    claims = rows.dropna().drop_duplicates("number")
    n_stems = claims["stem"].nunique()
    if len(claims.drop_duplicates(["stem", "day"])) > 1.02 * n_stems:
        return  # a year or a policy, and a serial number
    if n_stems <= claims["day"].nunique() and _spread(claims["day"].to_numpy()) > 0.85:
        return  # the date itself, and a serial number
    share = share_of(amounts, rows["number"] != rows.groupby("stem")["number"].transform("first"))
    message = (
        f"Numbers in {column} that differ only in a suffix share their date, as the claimants of one "
        f"accident do. They carry a further {share:.0%} of the total, and count as separate claims, which "
        f"thins the tail. Add a column without the suffix as {option('event_column')}, or give that as "
        "`none`."
    )
    if_material(table, "claimants", message, share)


def check_vanished(table: Table, rows: Rows, amounts: Floats) -> None:
    """Find claims that a later valuation lacks. A listing of open claims omits their last payments."""
    if rows.valued is None or rows.claims is None or rows.claim_ids is None or not rows.are_totals(table):
        return
    frame = pd.DataFrame({"claim": rows.claims, "date": rows.valued, "amount": amounts})
    last = frame.groupby("claim")["date"].transform("max")
    is_final = (frame["date"] == last) & np.asarray(rows.claim_ids.is_valid())
    is_gone = is_final & (last < frame["date"].max())
    if gone := frame["claim"][is_gone].nunique():
        share = share_of(np.where(is_final, amounts, 0), is_gone & _may_still_move(rows))
        message = (
            f"Absent from the last valuation, and kept at their last amounts: {counted(gone, 'claim')}. "
            f"Those that were still open carry {share:.0%} of the amounts, and their last payments may be "
            "missing. List closed claims too, or show by a status or a reserve that they had closed."
        )
        table.finding("vanished_claims", message, share)


def _may_still_move(rows: Rows) -> pd.Series:
    """Return the rows at which a claim was still open: by its reserve, its status or its last change."""
    if "outstanding" in rows.amounts:
        return pd.Series(rows.amounts["outstanding"] > 0)
    if {"paid", "incurred"} <= rows.amounts.keys():
        return pd.Series(1.01 * rows.amounts["paid"] < rows.amounts["incurred"])
    if rows.is_open is not None:
        return pd.Series(np.asarray(compute.fill_null(rows.is_open, False)))
    # One that was last seen moving may have moved again.
    return pd.Series(rows.changes(rows.main) != 0)
