"""The store's front page: each book's status, its risk over time, and links to its reports."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from riskpipe.render import formats
from riskpipe.render.charts import BLUE, INK, Chart, amount_axis, date_axis, legend_above
from riskpipe.render.html import render
from riskpipe.tables import Row


def render_index(
    summaries: Mapping[str, Sequence[Row]],
    unreadable: Mapping[str, str],
    owed: Mapping[str, Sequence[str]],
    templates: Path | None,
) -> str:
    """By book: its summaries, oldest first; why it cannot be read; and the mail that has not arrived."""
    books = [
        {"title": days[-1]["title"], "days": days[::-1], "chart": _risk_over_time(pd.DataFrame(days))}
        for days in summaries.values()
        if days
    ]
    return render("index.html", templates, books=books, unreadable=unreadable, owed=owed)


def _risk_over_time(summaries: pd.DataFrame) -> Chart | None:
    """Dates whose figures are of another unit, level or horizon than the latest are left off."""
    keys, latest = ["unit", "level", "horizon"], summaries.iloc[-1]
    alike = summaries[(summaries[keys] == latest[keys]).all(axis=1)]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        days, marker = alike["as_of"].to_numpy(), "o" if len(alike) < 30 else ""
        axes.plot(
            days, alike["expected_shortfall"], color=INK, linestyle=":", marker=marker, ms=3, label="ES"
        )
        axes.plot(days, alike["value_at_risk"], color=BLUE, marker=marker, ms=3, label="VaR")
        axes.set_ylim(bottom=min(0, alike["value_at_risk"].min()))
        axes.set_ylabel(f"Loss ({formats.unit_name(latest['unit'])})")
        amount_axis(axes.yaxis, latest["unit"])
        date_axis(axes.xaxis)
        legend_above(axes)

    return Chart(draw, height=200, margins=(52, 20, 16, 20)) if len(alike) > 1 else None
