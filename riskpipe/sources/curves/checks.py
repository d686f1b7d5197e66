"""The rules on one curve file. They run however its layout came about."""

import numpy as np
import pandas as pd

from riskpipe.sources.curves.detect import stated_yields, unit_in_headings, unit_in_titles
from riskpipe.sources.table.table import Table
from riskpipe.wording import option


def check(table: Table, rows: pd.DataFrame) -> None:
    """Refuse yields that may be in another unit or of another kind."""
    if not table.layout.unit and not rows["has_sign"].all():
        _refuse_discount_factors(table, rows)
        _refuse_other_units(table, rows)
    elif table.layout.unit == "fraction" and rows["rate"].median() > 100:
        raise table.error(f"as fractions, most yields would be over 100%; give {option('unit')} as percent")
    if not rows["has_sign"].all():
        _check_stated_unit(table, rows)
    if not table.is_confirmed("yields") and not table.role("yields_column"):
        _refuse_other_kind(table)


def _check_stated_unit(table: Table, rows: pd.DataFrame) -> None:
    """Find a unit in the file that is not the layout's. Where no curve could follow, refuse the file."""
    applied = table.layout.unit or "percent"
    if (stated := unit_in_headings(table) or unit_in_titles(table)) and stated != applied:
        says = f"says that its yields are in {stated.replace('_', ' ')}, but {option('unit')} is {applied}"
        if rows["rate"].median() > 100:
            raise table.error(f"it {says}; correct the wrong one")
        table.finding("other_scale", f"The file {says}. Correct the wrong one.")


def _refuse_other_kind(table: Table) -> None:
    """Refuse a file that states another kind of yield than the one from which its layout was saved."""
    saved = table.layout.yields
    if (stated := stated_yields(table)) not in (None, saved):
        raise table.error(
            f"it states {stated} yields, but its layout has {saved or 'no kind of yield'}; check that it is "
            f"the right file, and give {option('yields')}"
        )


def _refuse_discount_factors(table: Table, rows: pd.DataFrame) -> None:
    slopes = rows.sort_values("months").groupby("date")["rate"].diff().dropna()
    is_falling = slopes.size and (slopes < 0).mean() > 0.9
    if is_falling and rows["rate"].between(0, 1.05).all() and rows["rate"].max() > 0.9:
        raise table.error(
            "the numbers fall from about 1, like discount factors; give yields in percent or, if these are, "
            f"{option('unit')} as percent"
        )


def _refuse_other_units(table: Table, rows: pd.DataFrame) -> None:
    sizes = rows["rate"].abs()
    changes = rows.sort_values("date").groupby("months")["rate"].diff().dropna().abs()
    if 0 < sizes.quantile(0.99) < 0.2:
        other, scale = "fraction", 100.0
    elif sizes.median() > 25 or (changes.size > 20 and changes.median() > 0.75):
        other, scale = "basis_points", 0.01
    else:
        return
    latest = rows["rate"].iloc[int(np.argmax(rows["date"].to_numpy()))]
    raise table.error(
        f"a yield of {latest:g} may be {latest:g}% or {latest * scale:g}%; give {option('unit')} as percent "
        f"for the first, or as {other} for the second"
    )
