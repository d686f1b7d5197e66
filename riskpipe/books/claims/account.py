"""The claims of a book as they are modelled, with each year's exposure and reported share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskpipe.books.claims.development import History, reported_shares
from riskpipe.books.claims.mix import developed_mix
from riskpipe.books.claims.period import Period, moment
from riskpipe.distributions.arrays import Floats
from riskpipe.fitting.claims.frequency import RECENT_YEARS
from riskpipe.fitting.claims.limits import size_elasticity
from riskpipe.fitting.claims.observations import Observations, observe
from riskpipe.fitting.claims.predictive import FEWEST_CLAIMS
from riskpipe.notes import Note


@dataclass(frozen=True, eq=False)
class Account:
    """The modelled claims of a book on one date.

    In `claims`, `amount`, `threshold` and `limit` are at the coming year's prices; `paid` and `policy_limit`
    are as written. `occurrence` numbers the events, and is -1 for a single claim. `group` numbers the
    segments that are modelled apart. `scale` is how much larger claims are on such a policy: its limit, over
    the typical one, to the power `elasticity`.

    `years` has each observed year's `fraction`, `middle`, `exposure`, `price_factor` and `threshold`, and the
    share of its claims and of its cost that is reported so far, as `share_reported` and `cost_reported`.
    `reported_by_group` has the first share for each year and group. Both tables are None when no claim can be
    put in a year.
    """

    claims: pd.DataFrame
    as_of: date
    period: Period | None
    years: pd.DataFrame | None
    next_exposure: float
    reconciliation: tuple[dict[str, Any], ...]
    notes: tuple[Note, ...]
    elasticity: float = 0.0
    reported_by_group: pd.DataFrame | None = None

    @cached_property
    def singles(self) -> pd.DataFrame:
        """The claims that show a single claim's size: those of no event, if there are enough."""
        alone = self.claims["occurrence"] < 0
        return self.claims[alone] if FEWEST_CLAIMS <= alone.sum() < len(alone) else self.claims

    @cached_property
    def is_first(self) -> pd.Series:
        """One claim for each occurrence."""
        return (self.claims["occurrence"] < 0) | ~self.claims["occurrence"].duplicated()

    @cached_property
    def observations(self) -> Observations:
        """The single claims, as if all were on a policy of the typical size, in next year's mix."""
        claims = self.singles
        sizes = observe(
            claims["amount"] / claims["scale"], claims["threshold"] / claims["scale"], claims["censored"]
        )
        return sizes.weighted(self.weights)

    @cached_property
    def mix(self) -> pd.DataFrame:
        """Each group's `share` of next year's single claims, and the `n_claims` on which that rests."""
        claims, groups = self.singles, np.unique(self.claims["group"])
        if self.years is None or self.reported_by_group is None or groups.size < 2:
            counts = claims["group"].value_counts().reindex(groups, fill_value=0).clip(lower=0.5)
            return pd.DataFrame({"share": counts / counts.sum(), "n_claims": counts})
        volumes = self.reported_by_group.loc[self.years.index, groups]
        volumes = volumes.mul(self.years["exposure"] * self.years["fraction"], axis=0)
        by_year = claims.groupby(["year", "group"]).size().unstack(fill_value=0)
        return developed_mix(by_year.reindex(index=volumes.index, columns=groups, fill_value=0), volumes)

    @cached_property
    def weights(self) -> Floats:
        """How much each single claim counts, so that the segments have their shares of next year's claims."""
        groups = self.singles["group"]
        weights = groups.map(self.mix["share"] / groups.value_counts(normalize=True))
        return np.asarray(weights.round(12), float)  # so that an unchanged mix gives whole counts

    @property
    def is_developed(self) -> bool:
        """Whether late claims or the growth of known ones were added."""
        has_grown = any(step["step"] == "development" for step in self.reconciliation)
        return has_grown or (self.years is not None and bool((self.years["share_reported"] < 1).any()))

    @property
    def observed(self) -> pd.Series:
        """Each year's exposure, as far as it is over and its claims are reported."""
        assert self.years is not None
        return self.years["exposure"] * self.years["fraction"] * self.years["share_reported"]

    @property
    def next_year(self) -> float:
        """The middle of the twelve months after the as-of date."""
        return next_middle(self.as_of)

    @staticmethod
    def is_recent(claims: pd.DataFrame) -> pd.Series:
        """Flag the claims that stand for today's business: the last three years', or all if undated."""
        return ~claims["year"].le(claims["year"].max() - RECENT_YEARS)

    def by_year(self, values: pd.Series) -> pd.Series:
        """Return the sum of a value over each observed year's claims."""
        assert self.years is not None
        return values.groupby(self.claims["year"]).sum().reindex(self.years.index, fill_value=0)

    def only(self, chosen: pd.Series) -> Account:
        """Return the account of the chosen claims alone."""
        return replace(self, claims=self.claims[chosen])

    def before(self, year: int) -> Account:
        """Return the account from which that year would have been forecast, at the coming year's prices."""
        assert self.years is not None
        assert self.period is not None
        claims, end = self.claims[self.claims["year"] < year], date(year - 1, 12, 31)
        claims = claims.assign(policy_limit=claims["policy_limit"] * self.years["price_factor"][year])
        years, exposure = self.years.loc[: year - 1], self.years["exposure"][year]
        period = Period(self.period.start, end)
        return replace(
            self, claims=claims, as_of=end, period=period, years=years, next_exposure=exposure
        ).scaled()

    def with_late_reports(self, history: History | None) -> Account:
        """Return the account with each year's reported shares, from each segment's own delays."""
        assert self.years is not None
        assert self.period is not None
        by_group, notes = reported_shares(self.claims, history, self.period)
        account = replace(self, reported_by_group=by_group, notes=(*self.notes, *notes))
        if (by_group == 1).all(axis=None):
            return account
        counts = account.mix["share"]
        costs = counts * self.claims.groupby("group")["amount"].mean()
        years = self.years.assign(
            share_reported=by_group @ counts, cost_reported=by_group @ costs / costs.sum()
        )
        return replace(account, years=years)

    def scaled(self) -> Account:
        """Return the account with an estimate of how its claims grow with their policy limits."""
        claims, limits = self.singles, self.claims["limit"]
        power = size_elasticity(
            *(claims[name].to_numpy() for name in ("amount", "threshold", "censored", "limit"))
        )
        logs = pd.Series(np.log(limits.where(limits < np.inf)))
        scale = np.exp(power * (logs - logs.mean()).fillna(0))
        return replace(self, claims=self.claims.assign(scale=scale), elasticity=power)


def next_middle(as_of: date) -> float:
    """Return the middle of the twelve months after a date, as a year and a fraction."""
    return moment(as_of, at_close=True) + 0.5
