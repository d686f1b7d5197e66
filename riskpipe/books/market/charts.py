"""The charts of the market reports. Each takes rows of a snapshot's table."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from riskpipe.render import formats
from riskpipe.render.charts import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    amount_axis,
    date_axis,
    legend_above,
    line_style,
)
from riskpipe.snapshot import FRACTION, MONEY, PRICE


def _gain(unit: str) -> str:
    noun = {FRACTION: "Log return", PRICE: "Price change"}.get(unit, "Profit")
    return _with_unit(noun, unit)


def _with_unit(noun: str, unit: str) -> str:
    return noun if unit in (PRICE, MONEY) else f"{noun} ({formats.unit_name(unit)})"


def breaches(history: pd.DataFrame, unit: str) -> Chart:
    """Each day's outcome against the VaR and ES that were forecast for it."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        days, broken = history["date"].to_numpy(), history[history["breach"]]
        # One path of spikes is a tenth of the size of a bar a day.
        spikes = (-history["loss"].to_numpy()[:, None] * [0, 1, math.nan]).ravel()
        axes.plot(days.repeat(3), spikes, color=GREY, linewidth=0.7, label="Outcome")
        axes.plot(days, -history["value_at_risk"], color=BLUE, label="VaR")
        axes.plot(days, -history["expected_shortfall"], color=INK, linewidth=0.8, linestyle=":", label="ES")
        axes.plot(broken["date"].to_numpy(), -broken["loss"], "v", color=RED, markersize=6, label="Breach")
        axes.set_ylabel(_gain(unit))
        amount_axis(axes.yaxis, unit)
        date_axis(axes.xaxis)
        legend_above(axes)

    return Chart(draw, height=215, margins=(52, 20, 12, 20))


def prices_and_returns(returns: pd.DataFrame, unit: str) -> Chart:
    """The window's prices above its returns. A portfolio has only the latter."""

    def draw(figure: Figure) -> None:
        days, priced = returns["date"].to_numpy(), bool(returns["price"].notna().any())
        panels = figure.subplots(1 + priced, sharex=True, squeeze=False, gridspec_kw={"hspace": 0.12})[:, 0]
        if priced:
            panels[0].plot(days, returns["price"], color=BLUE, linewidth=1)
            panels[0].set_ylabel("Price")
            amount_axis(panels[0].yaxis, PRICE, ticks=4)
        panels[-1].plot(days, returns["return"], color=INK, linewidth=0.5)
        panels[-1].set_ylabel(_gain(unit))
        amount_axis(panels[-1].yaxis, unit, ticks=4)
        date_axis(panels[-1].xaxis)

    return Chart(draw, margins=(52, 20, 12, 8))


def qq_plots(quantiles: pd.DataFrame, unit: str) -> Chart:
    """One panel a family, all on the same scales."""
    families = list(quantiles.groupby("family", sort=False))
    columns = min(len(families), 2)
    rows = math.ceil(len(families) / columns)
    drawn = quantiles[["fitted", "observed"]].to_numpy()
    span = [np.nanmin(drawn), np.nanmax(drawn)]

    def draw(figure: Figure) -> None:
        grid = figure.add_gridspec(rows, columns, hspace=0.08, wspace=0.16)
        for index, (family, points) in enumerate(families):
            axes = figure.add_subplot(grid[index])
            axes.plot(span, span, color=GREY, linewidth=0.8)
            axes.plot(
                points["fitted"], points["observed"], "o", color=line_style(index)["color"], markersize=2.2
            )
            axes.text(0.04, 0.95, formats.label(str(family)), transform=axes.transAxes, va="top")
            amount_axis(axes.xaxis, unit, ticks=4)
            amount_axis(axes.yaxis, unit, ticks=4)
            axes.tick_params(labelleft=index % columns == 0, labelbottom=index >= len(families) - columns)
        figure.supxlabel(f"Fitted {_gain(unit)[0].lower()}{_gain(unit)[1:]}", fontsize=9.5, x=0.56)
        figure.supylabel(f"Observed {_gain(unit)[0].lower()}{_gain(unit)[1:]}", fontsize=9.5, x=0.005, y=0.55)

    return Chart(draw, height=max(270, 50 + 110 * rows), margins=(52, 36, 10, 8))


def loss_tail(quantiles: pd.DataFrame, unit: str) -> Chart:
    """How often each size of loss is passed, on a log scale: the sample, and each fit."""
    tail = quantiles[quantiles["probability"] <= 0.2]
    families = list(tail.groupby("family", sort=False))
    columns = 3 if max(len(str(family)) for family, _ in families) < 12 else 2

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.set_yscale("log")
        sample = families[0][1]
        axes.plot(
            -sample["observed"], sample["probability"], "o", color=INK, markersize=2.6, label="Observed"
        )
        for index, (family, points) in enumerate(families):
            name = formats.label(str(family))
            axes.plot(-points["fitted"], points["probability"], label=name, **line_style(index))
        axes.set_xlabel(_with_unit("Log loss" if unit == FRACTION else "Loss", unit))
        axes.set_ylabel("Share of outcomes that are worse")
        amount_axis(axes.xaxis, unit)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: formats.level(share)))
        legend_above(axes, columns)

    legend = 8 + 12 * math.ceil((len(families) + 1) / columns)
    return Chart(draw, height=238 + legend, margins=(52, 36, 10, legend))
