"""The store's front page: each book's status, its risk over time, and links to its reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from riskpipe.render import formats
from riskpipe.render.charts import BLUE, INK, Chart, amount_axis, date_axis, legend_above
from riskpipe.render.html import render


@dataclass(frozen=True)
class Entry:
    """`summaries` has a row a date, oldest first. `reports` has the path of each rendered report."""

    title: str
    summaries: pd.DataFrame
    reports: Mapping[date, str]


def render_index(entries: Sequence[Entry], unreadable: Mapping[str, str], templates: Path | None) -> str:
    books = [
        {
            "title": entry.title,
            "days": [
                row | {"report": entry.reports.get(row["as_of"].date())}
                for row in entry.summaries.iloc[::-1].to_dict("records")
            ],
            "chart": _risk_over_time(entry.summaries),
        }
        for entry in entries
    ]
    return render("index.html", templates, books=books, unreadable=unreadable)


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
