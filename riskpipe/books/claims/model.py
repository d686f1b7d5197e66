"""An account's model: the size of a claim, the number in a year, and their sum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskpipe.books.claims.account import Account
from riskpipe.books.claims.settings import ClaimsBook
from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.capped import Capped
from riskpipe.distributions.composed.transformed import limited
from riskpipe.distributions.composed.truncated import Truncated
from riskpipe.distributions.sums.compound import Compound
from riskpipe.distributions.sums.counts import Count, Poisson
from riskpipe.errors import FitError
from riskpipe.fitting.claims.frequency import FrequencyFit, fit_frequency
from riskpipe.fitting.claims.observations import Observations, condense
from riskpipe.fitting.claims.severity import fit_observations
from riskpipe.fitting.claims.tail import TailFit, choose_tail, fit_tail, reflected, splice
from riskpipe.fitting.result import Fit, Method
from riskpipe.measures.tail import value_at_risk_and_shortfall

FEWEST_CLAIMS, FEWEST_SIZES = 30, 10
FEWEST_TO_SPLICE = 100
SPLICED = "spliced"

# For figures that are shown to three digits and computed many times.
SIDE_TOLERANCE, RESAMPLE_TOLERANCE = 3e-4, 3e-3
_MOST_LIMITS = 200
CONFIDENCE = 0.9  # of every interval


@dataclass(frozen=True)
class Figures:
    """The headline of a loss."""

    expected_loss: float
    value_at_risk: float
    expected_shortfall: float


def interval(draws: Sequence[float]) -> Floats:
    return np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], method="inverted_cdf")


@dataclass(frozen=True)
class SeverityFit:
    """The law of a reported claim before any limit, and the fit that gave it."""

    name: str
    law: Distribution
    fit: TailFit | Fit

    def refitted(self, claims: Observations) -> SeverityFit:
        """The same model, with the same tail threshold, on resampled claims."""
        if isinstance(self.fit, TailFit):
            return spliced_severity(claims, reflected(fit_tail(claims, self.fit.law.loc), self.fit))
        return family_severity(claims, self.name, self.fit.method)


def spliced_severity(claims: Observations, tail: TailFit) -> SeverityFit:
    return SeverityFit(SPLICED, splice(claims, tail), tail)


def family_severity(claims: Observations, family: str, method: Method) -> SeverityFit:
    fit, threshold = fit_observations(claims, family, method), float(claims.thresholds[0])
    return SeverityFit(
        family, Truncated(fit.distribution, lower=threshold) if threshold else fit.distribution, fit
    )


def check_enough(account: Account) -> None:
    """Raise a FitError if the claims cannot show a tail."""
    claims = account.claims
    if len(claims) < FEWEST_CLAIMS:
        found = {0: "There are no claims", 1: "There is one claim"}.get(
            len(claims), f"There are {len(claims)} claims"
        )
        raise FitError(
            f"{found} to model, and a tail needs at least {FEWEST_CLAIMS}. Add earlier years or a similar "
            "account"
        )
    if (sizes := claims.loc[~claims["censored"], "paid"].nunique()) < FEWEST_SIZES:
        found = "are all equal" if claims["paid"].nunique() == 1 else f"have {sizes} uncapped size(s)"
        raise FitError(
            f"The claims {found}, and a tail needs at least {FEWEST_SIZES} distinct sizes. Check the amount "
            "column"
        )


def fitted_tail(book: ClaimsBook, account: Account) -> TailFit:
    if book.tail_threshold:
        return fit_tail(account.observations, book.tail_threshold)
    dates = account.claims["year"] + account.claims["date"].dt.day_of_year.fillna(0) / 367
    return choose_tail(account.observations, dates.fillna(0).to_numpy())


def choose_severity(book: ClaimsBook, account: Account) -> SeverityFit:
    """The model that the settings name. By default a spliced one from 100 claims, and else the lowest BIC."""
    check_enough(account)
    claims = account.observations
    if book.severity == SPLICED or (
        book.severity == "auto" and (book.tail_threshold or claims.size >= FEWEST_TO_SPLICE)
    ):
        return spliced_severity(claims, fitted_tail(book, account))
    families = book.families if book.severity == "auto" else [book.severity]
    fitted = [family_severity(claims, family, book.method) for family in families]
    return min(fitted, key=lambda one: one.fit.bic if isinstance(one.fit, Fit) else math.inf)


@dataclass(frozen=True, eq=False)
class Model:
    """The coming year's claims. With no `count`, `loss` is that of one claim.

    `reported` is the share of such claims that each observed year's threshold let through.
    """

    fitted: SeverityFit
    limits: tuple[Floats, Floats]
    frequency: FrequencyFit | None
    reported: Floats
    count: Count | None
    tolerance: float = Compound.tolerance

    @cached_property
    def severity(self) -> Distribution:
        """What one claim costs, after policy limits and the maximum loss."""
        limits, shares = self.limits
        return (
            limited(self.fitted.law, limits[0])
            if limits.size == 1
            else Capped(self.fitted.law, limits, shares)
        )

    @cached_property
    def loss(self) -> Distribution:
        return Compound(self.count, self.severity, tolerance=self.tolerance) if self.count else self.severity

    def figures(self, level: float) -> Figures:
        return Figures(self.loss.mean, *value_at_risk_and_shortfall(self.loss, level))


def build_model(book: ClaimsBook, account: Account, fitted: SeverityFit) -> Model:
    reported, frequency, mean = _reported(account, fitted.law), None, book.claims_per_year
    if (years := account.years) is not None:
        frequency = fit_frequency(
            account.by_year(account.claims["amount"] > 0),
            family=book.frequency,
            exposure=years["exposure"] * years["fraction"] * reported,
            years=years["middle"],
            trend=book.trend,
        )
        mean = mean or frequency.rate(account.next_year) * account.next_exposure
    elif account.period and not mean:
        frequency = fit_frequency([len(account.claims)], exposure=[account.period.n_years])
        mean = frequency.rate(0.0)
    count = None if mean is None else frequency.count(mean) if frequency else Poisson(mean)
    return Model(fitted, _limits(book, account), frequency, reported, count)


def resampled_model(book: ClaimsBook, account: Account, model: Model, random: np.random.Generator) -> Model:
    """The model as other claims of the same account might have given it.

    The claims are drawn with replacement and refitted. The expected count is drawn from its estimate's law.
    """
    sizes, count = model.fitted.refitted(account.observations.resampled(random)), model.count
    if count and model.frequency and not book.claims_per_year:
        factor = math.exp(model.frequency.standard_error(account.next_year) * random.standard_normal())
        if (years := account.years) is not None:
            volumes = years["exposure"] * years["fraction"] * years["middle"].map(model.frequency.rate)
            factor *= (volumes @ model.reported) / (volumes @ _reported(account, sizes.law))
        count = model.frequency.count(count.mean * factor)
    return replace(model, fitted=sizes, count=count, tolerance=RESAMPLE_TOLERANCE)


def _reported(account: Account, law: Distribution) -> Floats:
    if account.years is None:
        return np.ones(1)
    thresholds = account.years["threshold"].to_numpy()
    return np.asarray(np.maximum(law.sf(thresholds) + law.pmf(thresholds), 1 / account.observations.size))


def _limits(book: ClaimsBook, account: Account) -> tuple[Floats, Floats]:
    """The limits that next year's claims will meet, and their shares: those that recent claims met."""
    limits, counts = np.unique(
        np.minimum(account.claims.loc[account.is_recent, "policy_limit"], book.max_loss or np.inf),
        return_counts=True,
    )
    shares = counts / counts.sum()
    lower, lower_shares = condense(limits[:-1], shares[:-1], _MOST_LIMITS)
    return np.append(lower, limits[-1]), np.append(lower_shares, shares[-1])
