"""Weighs the faults in a portfolio's prices against its headline."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from riskpipe.books.market.checks.evidence import MATERIAL, price_notes
from riskpipe.books.market.portfolio.exposures import Unpriced
from riskpipe.books.market.portfolio.valuation import Valuation
from riskpipe.books.market.prices import History, period_of
from riskpipe.notes import Note


def checked_prices(valuation: Valuation) -> Iterator[Note]:
    pricer, book, exposures = valuation.pricer, valuation.pricer.book, valuation.exposures
    used = {name: pricer.market[name] for name in sorted({name for e in exposures for name in e.series_used})}

    def outcomes(changed: Mapping[str, History]) -> pd.Series:
        other, profits = replace(pricer, market={**pricer.market, **changed}), valuation.profits.copy()
        for column, exposure in enumerate(exposures):
            if changed.keys() & set(exposure.series_used):
                with suppress(Unpriced):
                    profits[:, column] = other.exposure(exposure.holding).profits[valuation.complete_days]
        return replace(valuation, profits=profits).total()

    @cache
    def weight(series: str) -> float:
        recent = valuation.profits[-book.window :]
        own = recent[:, [series in exposure.series_used for exposure in exposures]].sum(axis=1)
        return float(own.std() / max(recent.sum(axis=1).std(), 1e-100))

    yield from price_notes(used, book, outcomes, weight)
    period = period_of(pricer.calendar)
    for name, history in used.items():
        own = period_of(history.days)
        is_sparser = np.diff(history.days[-61:]).mean() > np.diff(pricer.calendar[-61:]).mean()
        if own != period and is_sparser:
            message = (
                f"{name} has one price a {own}, and the portfolio one a {period}, so its moves do not line "
                "up with the others'. Give it prices as often, or name it as the book's `calendar`."
            )
            yield Note("not_daily", "warning", name, message, material=weight(name) >= MATERIAL)
