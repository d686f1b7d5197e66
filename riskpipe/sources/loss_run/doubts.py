"""Signs that a loss run's rows are not what they were taken for: whole costs, each to be counted once."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.arrays import Days, Indices, distinct, strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.loss_run import headings
from riskpipe.sources.loss_run.headings import says
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import fold
from riskpipe.wording import listed, option, quote

_MATERIAL, _FEW_VALUES, _ENOUGH_STEPS = 0.1, 12, 20
_VOID = re.compile(
    r"\bvoid|cancel|declin|denied|reject|repudiat|duplicate|withdrawn|storn|abgelehnt|annul|anulad|refus"
    r"|rechaz|afgewezen"
)
# Labels of one column that cannot be added up, if it has both.
_RIVALS = (
    ("gross|brutto|bruto?|direct", "net|netto|neto|ceded|retained"),
    ("d|dr|debit|soll", "c|cr|credit|haben"),
    ("paid", "(?:total )?incurred|total"),
)
_FACTOR = re.compile(
    r"\bshare\b|signed|coinsur|particip|anteil|quote part|\bfx\b|\broe\b|exchange|kurs|\bcambio"
)
_COUNT = re.compile(r"^(?:claims? count|count|(?:number|no) of (?:claims|losses)|(?:schaden)?anzahl)$")
_TO_DATE = re.compile(r"to date|\b[pi]td\b|cumul|kumul|running|incurred")


def _share(amounts: Floats, chosen: np.ndarray | pd.Series) -> float:
    sizes = np.abs(np.nan_to_num(amounts))
    return float(sizes[np.asarray(chosen)].sum() / (sizes.sum() or 1))


def _doubt(table: Table, code: str, message: str) -> None:
    table.note(code, "warning", message, material=True)


def note_labels(table: Table, unused: Iterable[Column], amounts: Floats) -> None:
    """A column of a few words may say that some rows are void, or another view of the rest."""
    for column in unused:
        if column.kind != Kind.TEXT or len(table.text(column)[:1000].unique()) > _FEW_VALUES:
            continue
        texts, codes = distinct(table.text(column))
        labels = pd.Series(strings(texts))
        folded = labels.map(fold).str.strip()
        void = folded.map(lambda text: bool(_VOID.search(text))).to_numpy(bool)
        is_cause = says(column, headings.CAUSE)  # a trip's cancellation is a peril
        if not is_cause and (share := _share(amounts, void[codes])) >= _MATERIAL:
            _doubt(
                table,
                "void_rows",
                f"Rows with {listed(map(quote, labels[void]))} in {column} carry {share:.0%} of the amounts, "
                "and were counted. Delete them if they cost nothing, or else that column.",
            )
        for patterns in () if folded.isin(["a", "b"]).any() else _RIVALS:  # C and D are then classes
            one, other = (folded.str.fullmatch(pattern).to_numpy(bool) for pattern in patterns)
            sums = [np.nansum(amounts[side[codes]]) for side in (one, other)]
            if min(sums) > _MATERIAL / 2 * sum(map(abs, sums)):
                _doubt(
                    table,
                    "rival_rows",
                    f"{column} has {listed(map(quote, labels[one | other]))}, and both were added up. Keep "
                    "the rows of one, or give those to be deducted a minus sign.",
                )


def _sample(table: Table, column: Column) -> pd.Series:
    cells = pd.Series(strings(table.text(column)[:: -(-table.size // 2000)]))
    return pd.to_numeric(cells.str.rstrip("% ").str.replace(",", "."), errors="coerce").dropna()


def note_factors(table: Table, unused: Iterable[Column], setting: str) -> None:
    """A share or a rate of exchange beside the amounts, unless the user has chosen those."""
    for column in unused if getattr(table.settings, setting) is None else ():
        if column.kind == Kind.NUMBER and says(column, _FACTOR):
            values = _sample(table, column)
            is_rate = len(values) and 0 < values.median() <= 200
            if is_rate and min((values / whole - 1).abs().mean() for whole in (1, 100)) >= _MATERIAL:
                _doubt(
                    table,
                    "unused_factor",
                    f"{column} looks like a share or a rate of exchange, and was not applied. Multiply by it "
                    f"in the file; or, if the amounts allow for it, name them with {option(setting)}.",
                )


def note_counts(table: Table, unused: Iterable[Column]) -> None:
    for column in unused:
        if column.kind == Kind.NUMBER and says(column, _COUNT) and _sample(table, column).mean() >= 1.5:
            _doubt(
                table,
                "grouped_claims",
                f"By {column}, a row holds several claims, but each was taken for one. That misstates the "
                "tail: list the claims one by one.",
            )


def note_twins(table: Table, days: Days, amounts: Floats) -> None:
    """Rows of one day and amount. An amount that other days have too is a flat rate, and no sign."""
    rows = pd.DataFrame({"day": days, "amount": amounts})
    shared = rows[rows["amount"].duplicated(keep=False)].dropna()
    own = shared[shared.groupby("amount")["day"].transform("nunique") == 1]
    again = own.duplicated().reindex(rows.index, fill_value=False).to_numpy(bool)
    if again.sum() >= 5 and (share := _share(amounts, again)) >= _MATERIAL:
        _doubt(
            table,
            "repeated_rows",
            f"Rows that repeat another's date and amount carry {share:.0%} of the total "
            f"({table.where(again)}), and count as claims of their own. If they are copies, delete them.",
        )


def note_payments(table: Table, column: Column, days: Days, amounts: Floats) -> None:
    """Without claim numbers, payments show by sharing their date of loss more often than chance has it."""
    daily = pd.Series(days).value_counts().sort_index()
    span = (daily.index[-1] - daily.index[0]).days + 1 if len(daily) else 1
    by_chance = span * -np.expm1(-daily.sum() / span)
    if len(daily) < 0.6 * by_chance and _share(amounts, pd.Series(days).duplicated()) >= _MATERIAL:
        _doubt(
            table,
            "payments_as_claims",
            f"The rows are dated by {column} and often share a date of loss, as payments do, but each is "
            f"taken for a claim. Name their claims with {option('id_column')}, or give that as `none`.",
        )


def note_sums(table: Table, column: Column, claims: Indices, days: Days | None, amounts: Floats) -> None:
    """A claim's rows are added up, which is wrong if they are copies or running totals."""
    rows = pd.DataFrame({"claim": claims, "amount": amounts})
    if days is None and (share := _share(amounts, rows.duplicated() & (amounts > 0))) >= _MATERIAL:
        _doubt(
            table,
            "repeated_rows",
            f"Rows that repeat both a claim's number and its amount carry {share:.0%} of the total, and are "
            f"added up as payments. If they are valuations, name {option('valuation_date_column')}; if they "
            "are copies, delete them.",
        )
        return
    ordered = rows if days is None else rows.iloc[np.argsort(days, kind="stable")]
    steps = ordered.groupby("claim")["amount"].diff().dropna()
    if says(column, _TO_DATE) and not (amounts < 0).any():  # changes of incurred would go below 0
        is_running = (steps < 0).mean() < 0.35
    else:  # instalments are equal
        is_running = (steps < 0).mean() < 0.03 and (steps > 0).mean() > 0.3
    earlier = ordered["claim"].duplicated(keep="last").sort_index()
    if is_running and len(steps) >= _ENOUGH_STEPS and (share := _share(amounts, earlier)) >= _MATERIAL:
        _doubt(
            table,
            "running_totals",
            f"A claim's amounts in {column} seldom fall, as running totals do, but were added up. If they "
            f"are totals, the cost is {share:.0%} lower: keep only each claim's last row.",
        )
