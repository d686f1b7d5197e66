"""Reinsurance of a year with events, in which a layer applies to each claim or to an event's total."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.base import Distribution
from riskpipe.fitting.claims.annual import Year
from riskpipe.reinsurance.annual import AnnualLosses
from riskpipe.reinsurance.programme import PerClaim, Programme
from riskpipe.reinsurance.simulation import Years, simulate
from riskpipe.reinsurance.treaties import Treaty

_EVENTS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class PerEvent(PerClaim):
    """A layer on each occurrence: a single claim, or what the layers on each claim leave of an event."""

    def __str__(self) -> str:
        return super().__str__().replace("each claim", "each event")


def annual_losses(year: Year, programme: Programme, seed: int = 0) -> AnnualLosses:
    """What the programme does to the year."""
    if year.events is None or all(isinstance(treaty, PerEvent) for treaty in programme.per_claim):
        return AnnualLosses(year.occurrences, programme, seed=seed)
    n_years = int(np.clip(10 * _EVENTS_AT_ONCE / year.events.rate, 2000, AnnualLosses.years))
    return _WithEvents(year.occurrences, programme, years=n_years, seed=seed, year=year)


@dataclass(frozen=True, kw_only=True)
class _WithEvents(AnnualLosses):
    """An event's recovery does not follow from its total, so the years are simulated."""

    year: Year

    @property
    def _simulated(self) -> bool:
        return True

    @cached_property
    def _layer_losses(self) -> dict[Treaty, Distribution]:
        pairs = zip(self.programme.per_claim, self._years.layers, strict=True)
        return {treaty.whole_layer: self._law(losses) for treaty, losses in pairs}

    @cached_property
    def _years(self) -> Years:
        singles, events, treaties = self.year.singles, self.year.events, self.programme.per_claim
        assert events is not None
        base = simulate(
            singles.count, singles.severity, [one.whole_layer for one in treaties], self.years, self.seed
        )
        base, totals = _spread_out(base), events.totals(events.amounts)
        inner = {
            one: events.totals(one.whole_layer(events.amounts))
            for one in treaties
            if not isinstance(one, PerEvent)
        }
        left = totals - sum(one.layer.share * losses for one, losses in inner.items())
        added, size = np.zeros((1 + len(treaties), *base.gross.shape)), base.weights.size
        for batch, random in enumerate(np.random.default_rng([self.seed, 1]).spawn(len(base.gross))):
            years = np.repeat(np.arange(size), random.poisson(events.rate, size))
            which = random.choice(totals.size, years.size, p=events.rates / events.rate)
            factors = random.lognormal(-(events.spreads[which] ** 2) / 2, events.spreads[which])
            losses = [
                factors * inner[one][which] if one in inner else one.whole_layer(factors * left[which])
                for one in treaties
            ]
            added[:, batch] = [
                np.bincount(years, values, size) for values in (factors * totals[which], *losses)
            ]
        return Years(base.gross + added[0], tuple(np.array(base.layers) + added[1:]), base.weights)


def _spread_out(years: Years) -> Years:
    """The last year stands for all that have no single claim. They may have events, so it needs copies."""
    copies = np.ones(years.weights.size, dtype=np.intp)
    copies[-1] += int(years.weights[-1] * years.weights.size)
    layers = tuple(losses.repeat(copies, axis=1) for losses in years.layers)
    return Years(years.gross.repeat(copies, axis=1), layers, (years.weights / copies).repeat(copies))
