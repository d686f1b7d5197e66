"""Instruments on one day's market: their values, and their profits under scenarios, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from riskpipe.distributions.arrays import Flags, Floats, Ranks
from riskpipe.instruments.contracts import (
    Bond,
    CashFlow,
    Factor,
    FxForward,
    Instrument,
    Linear,
    Market,
    Option,
    Swap,
)
from riskpipe.instruments.curves import interpolation
from riskpipe.instruments.legs import STILL, Legs, LinearLegs, OptionLegs, PaymentLegs, without_rounding
from riskpipe.instruments.options import black_scholes
from riskpipe.instruments.payments import floating_sides, payments_of

BLOCK = 500_000  # floats in any one array of intermediate results


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A matrix of `moves` has a row for each scenario, and a column for each of `factors`.

    The moves of a row happen together and at once: the date stays today's, so carry is no profit.
    """

    instruments: tuple[Instrument, ...]
    market: Market
    factors: tuple[Factor, ...]
    legs: tuple[Legs, ...]

    def values(self) -> Floats:
        """Each instrument's value in the book's currency."""
        values = np.zeros(len(self.instruments))
        for legs in self.legs:
            values[legs.owners] += legs.values
        return values

    def profits(self, moves: Floats) -> Floats:
        """A row for each scenario, and a column for each instrument."""
        profits = np.zeros((len(moves), len(self.instruments)))
        for rows, block in _blocks(moves, self.legs):
            for legs in self.legs:
                profits[rows, legs.owners] += legs.profits(block)
        return profits

    def total(self, moves: Floats) -> Floats:
        """The sum of `profits` by scenario, with no matrix of them."""
        netted, total = [legs.netted() for legs in self.legs], np.zeros(len(moves))
        for rows, block in _blocks(moves, netted):
            profits = np.hstack([legs.profits(block) for legs in netted])
            total[rows] = without_rounding(profits.sum(axis=1), np.abs(profits).sum(axis=1))
        return total

    def only(self, members: Flags) -> "Portfolio":
        """Some of the instruments, with the factors of all."""
        if members.all():
            return self
        places = np.cumsum(members) - 1
        kept = (legs.only(members[legs.owners]) for legs in self.legs)
        return replace(
            self,
            instruments=tuple(self.instruments[place] for place in np.flatnonzero(members)),
            legs=tuple(replace(legs, owners=places[legs.owners]) for legs in kept if legs.owners.size),
        )

    def worst(self, moves: Floats, count: int) -> Floats:
        """Each instrument's lowest `count` profits, lowest first, with no matrix of them all."""
        size, kept = max(4 * count, BLOCK // len(self.instruments)), np.empty((len(self.instruments), 0))
        for start in range(0, len(moves), size):
            kept = np.sort(np.hstack([kept, self.profits(moves[start : start + size]).T]))[:, :count]
        return kept.T


def _blocks(moves: Floats, legs: Sequence[Legs]) -> Iterator[tuple[slice, Floats]]:
    if not legs:
        return
    size = max(BLOCK // max(sum(each.width for each in legs), moves.shape[1]), 1)
    for start in range(0, len(moves), size):
        block = moves[start : start + size]
        yield slice(start, start + size), np.column_stack([block, np.zeros(len(block))])


def portfolio_of(instruments: Iterable[Instrument], market: Market) -> Portfolio:
    """The market must have every curve and currency that the instruments name."""
    instruments, builder = tuple(instruments), _Builder(market)
    linear: dict[int, Linear] = {}
    options: dict[tuple[str, str | None], dict[int, Option]] = defaultdict(dict)
    paying: dict[tuple[str, str | None], list[tuple[int, Bond | CashFlow | Swap]]] = defaultdict(list)
    for place, each in enumerate(instruments):
        if isinstance(each, Linear):
            linear[place] = each
        elif isinstance(each, Option):
            if each.maturity > market.day:
                options[each.curve, each.income_curve][place] = each
        else:
            for part in (each.bought, each.paid) if isinstance(each, FxForward) else (each,):
                terms = part.fixed if isinstance(part, Swap) else part
                paying[terms.curve, terms.currency].append((place, part))
    legs = (
        builder.linear(linear),
        *(builder.options(*curves, members) for curves, members in options.items()),
        *(builder.payments(*key, members) for key, members in paying.items()),
    )
    return Portfolio(
        instruments, market, tuple(builder.columns), tuple(each for each in legs if each.owners.size)
    )


@dataclass
class _Builder:
    """Makes legs, and gives each factor its column when a leg first needs it."""

    market: Market
    columns: dict[Factor, int] = field(default_factory=dict)

    def linear(self, members: dict[int, Linear]) -> LinearLegs:
        held = members.values()
        return LinearLegs(
            np.fromiter(members, np.intp),
            np.array([each.value for each in held], dtype=float),
            self._currencies(each.currency for each in held),
            np.array([each.sensitivity for each in held], dtype=float),
            self._columns(each.underlying for each in held),
        )

    def options(self, curve: str, income_curve: str | None, members: dict[int, Option]) -> OptionLegs:
        held = list(members.values())
        model = black_scholes(held, self.market)
        units = np.array([each.units * self.market.exchange_rates[each.currency] for each in held])
        strike_decay = self._decay(curve, model.times)
        asset_decay = self._decay(income_curve, model.times) if income_curve else strike_decay[:0]
        return OptionLegs(
            np.fromiter(members, np.intp),
            units * model.values(),
            self._currencies(each.currency for each in held),
            units,
            model,
            self._columns(each.underlying for each in held),
            self._columns(each.volatility_factor for each in held),
            np.concatenate([self._tenors(name) for name in (curve, income_curve) if name]),
            np.vstack([np.zeros_like(strike_decay), asset_decay]),
            np.vstack([strike_decay, np.zeros_like(asset_decay)]),
        )

    def payments(
        self, curve: str, currency: str | None, members: list[tuple[int, Bond | CashFlow | Swap]]
    ) -> PaymentLegs:
        today, zeros = self.market.day, self.market.curves[curve]
        owners, rows = np.unique([place for place, _ in members], return_inverse=True)
        contracts = [each.fixed if isinstance(each, Swap) else each for _, each in members]
        swaps = {row: each for row, (_, each) in zip(rows, members, strict=True) if isinstance(each, Swap)}
        fixed, floating = payments_of(contracts, today), floating_sides(list(swaps.values()), today)
        spreads = np.array([each.spread for each in contracts])
        amounts = np.append(fixed.present(zeros, spreads), floating.present(zeros, np.zeros(len(swaps))))
        payers = np.append(rows[fixed.owners], np.fromiter(swaps, np.intp)[floating.owners])
        times, dates = np.unique(np.append(fixed.times, floating.times), return_inverse=True)
        present = sparse.csr_array(
            (amounts * self.market.exchange_rates[currency], (payers, dates)), shape=(owners.size, times.size)
        )
        currencies = self._currencies([currency]).repeat(owners.size)
        return PaymentLegs(
            owners, present.sum(axis=1), currencies, present, self._tenors(curve), self._decay(curve, times)
        )

    def _decay(self, curve: str, times: Floats) -> Floats:
        return interpolation(self.market.curves[curve].tenors, times) * times

    def _tenors(self, curve: str) -> Ranks:
        return self._columns(Factor("rate", curve, t) for t in self.market.curves[curve].tenors.tolist())

    def _currencies(self, currencies: Iterable[str | None]) -> Ranks:
        return self._columns(Factor("currency", name) if name else None for name in currencies)

    def _columns(self, factors: Iterable[Factor | None]) -> Ranks:
        columns = self.columns
        return np.fromiter((columns.setdefault(f, len(columns)) if f else STILL for f in factors), np.intp)
