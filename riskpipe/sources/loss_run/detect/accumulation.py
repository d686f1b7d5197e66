"""Finds whether a claim's rows are changes, which add up, or running totals, of which the last holds."""

import numpy as np
import pandas as pd

from riskpipe.sources.loss_run.apply.rows import Rows
from riskpipe.sources.loss_run.headings import STEMS, says_incremental
from riskpipe.sources.loss_run.roles import development, file_dates, formulas, is_open_role, main_formula
from riskpipe.sources.table.margins import lone_titles
from riskpipe.sources.table.stack import files_of
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import mentions
from riskpipe.wording import option, quote

FEWEST_STEPS = 20


def detect_accumulation(table: Table, rows: Rows) -> None:
    """Settle `incremental`, and `balances` for the case reserves that stand beside transactions."""
    if rows.claims is None or rows.later is None:
        return
    if is_open_role(table, "incremental"):
        find = _for_reserves if table.layout.develops else _for_claims
        table.draft.settle(incremental=find(table, rows))
    if is_open_role(table, "balances") and not rows.are_totals(table):
        table.draft.settle(balances=_are_balances(table, rows))


def look_like_totals(rows: Rows) -> bool | None:
    """Return whether a claim's amounts behave as running totals or as changes; None if neither is evident.

    Running totals seldom fall, and stand still once the claim is settled.
    """
    frame = pd.DataFrame({"claim": rows.claims, "date": rows.later, "amount": rows.main}).dropna()
    by_date = frame.groupby(["claim", "date"])["amount"].sum()
    steps = by_date[by_date != 0].groupby("claim").diff().dropna()
    if len(steps) < FEWEST_STEPS:
        return None
    falls, still = (steps < 0).mean(), (steps == 0).mean()
    if falls + still < 0.03 or (rows.is_periodic and (falls < 0.03 or (still > 0.3 and falls < 0.25))):
        return True
    return False if falls > 0.25 and still < 0.1 else None


def _for_claims(table: Table, rows: Rows) -> bool | None:
    """Return what the amounts' heading says, if they bear it out. Otherwise their kind of date tells."""
    stated = says_incremental(str(formulas(table)["amount"]))
    return stated if stated is not None and look_like_totals(rows) is (not stated) else None


def _for_reserves(table: Table, rows: Rows) -> bool:
    """Return whether the amounts are changes, by the headings and by their pattern, which must agree."""
    dates = development(table)
    amounts, evident = main_formula(table), look_like_totals(rows)
    statements = map(says_incremental, (str(amounts), *lone_titles(files_of(table)[-1][1])))
    stated = next((said for said in statements if said is not None), None)
    if stated is None and (dates == file_dates(table) or mentions(dates.heading, STEMS["valued"])):
        stated = False
    elif stated is None and mentions(dates.heading, STEMS["transacted"]):
        stated = True
    if stated is None and not rows.is_periodic and rows.has_one_row_each:
        raise table.error(
            f"each claim has one row, and {dates} may be the day of its payment or only of its report; if "
            f"of its payment, give {option('incremental')}"
        )
    if stated is None and (evident is not None or not rows.is_periodic):
        return not evident
    if stated is None or stated == evident:
        raise table.error(
            f"the amounts in {quote(amounts)} may be each row's own, or a claim's running totals; give "
            f"{option('incremental')} for the first, or --cumulative for the second"
        )
    return stated


def _are_balances(table: Table, rows: Rows) -> bool | None:
    """Return whether each transaction states its claim's reserve or incurred amount, and not the change."""
    beside = [measure for measure in ("incurred", "outstanding") if measure in list(rows.amounts)[1:]]
    if not beside:
        return None
    named = formulas(table)
    amounts, formula = rows.amounts[beside[0]], named.get(beside[0]) or next(iter(named.values()))
    if table.layout.develops:
        stated = says_incremental(str(formula))
        return bool((amounts[~np.isnan(amounts)] < 0).mean() < 0.01) if stated is None else not stated
    if "outstanding" not in named or formula.added[0] not in named["amount"].columns:
        return None
    if np.nanmin(amounts, initial=0) < 0:
        return False
    # A balance runs down to 0, so a claim's last row has one far less often than its earlier rows.
    is_held = rows.by_claim((amounts > 0).astype(float))
    return True if is_held.last()[is_held.size() > 1].mean() < 0.6 * is_held.head(-1).mean() else None
