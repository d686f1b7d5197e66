"""A position is one or more legs, each in one currency. Legs of a kind are revalued together.

A matrix of `moves` has a row for each scenario and a column for each factor, and last a column of zeros,
which is STILL. All amounts are in the book's currency, at today's exchange rates.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from riskpipe.distributions.arrays import ROUNDING, Flags, Floats, Ranks
from riskpipe.instruments.options import BlackScholes

STILL = -1


@dataclass(frozen=True, eq=False)
class Legs:
    """By leg: the place of its position, its value, and the column of its currency."""

    owners: Ranks
    values: Floats
    currencies: Ranks

    @property
    def width(self) -> int:
        """The floats that one scenario takes."""
        return self.owners.size

    def gains(self, moves: Floats) -> Floats:
        """The change in each leg's value, before its currency moves."""
        raise NotImplementedError

    def only(self, kept: Flags) -> Self:
        return replace(
            self, owners=self.owners[kept], values=self.values[kept], currencies=self.currencies[kept]
        )

    def netted(self) -> Self:
        """Legs with the same total, and less work."""
        return self

    def profits(self, moves: Floats) -> Floats:
        """Exact, when the legs and their currencies move together."""
        rates = moves.take(self.currencies, axis=1)
        return self.values * rates + self.gains(moves) * (1 + rates)


@dataclass(frozen=True, eq=False)
class LinearLegs(Legs):
    sensitivities: Floats
    underlyings: Ranks

    def gains(self, moves: Floats) -> Floats:
        return self.sensitivities * moves.take(self.underlyings, axis=1)

    def only(self, kept: Flags) -> Self:
        own = super().only(kept)
        return replace(own, sensitivities=self.sensitivities[kept], underlyings=self.underlyings[kept])


@dataclass(frozen=True, eq=False)
class PaymentLegs(Legs):
    """Payments on one curve and in one currency.

    `present` has the value of what each leg pays on each date. `decay` takes the moves of the curve's
    `tenors` to the fall in the log of each date's discount factor.
    """

    present: sparse.csr_array
    tenors: Ranks
    decay: Floats

    @property
    def width(self) -> int:
        return max(self.present.shape)

    def gains(self, moves: Floats) -> Floats:
        return np.asarray(self.present @ np.expm1(self.decay.T @ -moves[:, self.tenors].T)).T

    def only(self, kept: Flags) -> Self:
        return replace(super().only(kept), present=self.present[np.flatnonzero(kept)])

    def netted(self) -> Self:
        """One leg, with the payments of each date summed before they are discounted."""
        net = without_rounding(self.present.sum(axis=0), abs(self.present).sum(axis=0))
        dates = np.flatnonzero(net)
        return replace(
            self,
            owners=self.owners[:1],
            values=net.sum(keepdims=True),
            currencies=self.currencies[:1],
            present=sparse.csr_array(net[None, dates]),
            decay=self.decay[:, dates],
        )


@dataclass(frozen=True, eq=False)
class OptionLegs(Legs):
    """Options that share their curves. `units` are times today's exchange rate.

    The two decays take the moves of all `tenors` to the fall in the logs of the model's present values.
    """

    units: Floats
    model: BlackScholes
    underlyings: Ranks
    volatilities: Ranks
    tenors: Ranks
    asset_decay: Floats
    strike_decay: Floats

    def gains(self, moves: Floats) -> Floats:
        model, shifts = self.model, moves[:, self.tenors]
        moved = replace(
            model,
            assets=model.assets * (1 + moves[:, self.underlyings]) * np.exp(-shifts @ self.asset_decay),
            strikes=model.strikes * np.exp(-shifts @ self.strike_decay),
            volatilities=model.volatilities * (1 + moves[:, self.volatilities]),
        )
        return self.units * (moved.values() - model.values())

    def only(self, kept: Flags) -> Self:
        return replace(
            super().only(kept),
            units=self.units[kept],
            model=BlackScholes(*(terms[kept] for terms in vars(self.model).values())),
            underlyings=self.underlyings[kept],
            volatilities=self.volatilities[kept],
            asset_decay=self.asset_decay[:, kept],
            strike_decay=self.strike_decay[:, kept],
        )


def without_rounding(net: Floats, gross: Floats) -> Floats:
    """An exact hedge leaves nothing, where floats would leave noise to fit a tail to."""
    return np.where(np.abs(net) <= ROUNDING * gross, 0.0, net)
