"""The charts of a portfolio's bonds and derivatives. Each takes rows of a snapshot's table."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from riskpipe.render.charts import BLUE, INK, Chart, amount_axis
from riskpipe.snapshot import MONEY


def key_rates(points: pd.DataFrame, unit: str) -> Chart:
    """One curve's DV01, a bar for each tenor."""

    def draw(figure: Figure) -> None:
        axes, places = figure.subplots(), np.arange(len(points))
        axes.bar(places, points["dv01"], color=BLUE, width=0.7)
        axes.axhline(0, color=INK, linewidth=0.8)
        step = math.ceil(len(points) / 11)
        axes.set_xticks(places[::step], list(points["tenor"])[::step], fontsize=8.5)
        axes.grid(axis="x", visible=False)
        axes.set_xlabel("Tenor")
        axes.set_ylabel("DV01" if unit == MONEY else f"DV01 ({unit})")
        amount_axis(axes.yaxis, unit)

    return Chart(draw, height=200, margins=(52, 36, 10, 8))
