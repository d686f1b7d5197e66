"""The law of the next claim, with the uncertainty of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import Flags, Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.spliced import Spliced
from riskpipe.distributions.composed.truncated import Truncated
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.sizes.piecewise import blend
from riskpipe.errors import FitError
from riskpipe.fitting.claims.observations import Observations, condense
from riskpipe.fitting.claims.posterior import ShapePrior, TailPosterior, tail_posterior
from riskpipe.fitting.claims.severity import fit_with_errors
from riskpipe.fitting.claims.tail import FEWEST_EXCEEDANCES, threshold_for
from riskpipe.fitting.result import Fit, Method

SPLICED = "spliced"
FEWEST_CLAIMS, FEWEST_SIZES = 30, 10
_TAIL_SHARE, _FEWEST_IN_TAIL, _MOST_IN_TAIL = 0.1, 25, 250
_BODY_KNOTS, _FAMILY_DRAWS, _USUAL_TIES = 500, 16, 3


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """A model of claim sizes before any limit.

    `law` is predictive, and `best` has its parameters fixed at their estimates. `draw` gives a law that the
    claims might truly follow, with its tail's shape if it is spliced.
    """

    name: str
    fit: TailPosterior | Fit
    law: Distribution
    best: Distribution
    draw: Callable[[np.random.Generator], tuple[Distribution, float | None]]


def check_enough(n_claims: int, n_sizes: int) -> None:
    """Raise a FitError if the claims cannot show a tail. `n_sizes` counts the distinct uncapped amounts."""
    if n_claims < FEWEST_CLAIMS:
        found = {0: "There are no claims", 1: "There is one claim"}.get(
            n_claims, f"There are {n_claims} claims"
        )
        raise FitError(
            f"{found} to model, and a tail needs at least {FEWEST_CLAIMS}. Add earlier years or a similar "
            "account"
        )
    if n_sizes < FEWEST_SIZES:
        found = "are all equal" if n_sizes == 1 else f"have {n_sizes} uncapped size(s)"
        raise FitError(
            f"The claims {found}, and a tail needs at least {FEWEST_SIZES} distinct sizes. Check the amount "
            "column"
        )


@dataclass(frozen=True, eq=False)
class Body:
    """The claims, with those that only swell a tie among the largest set apart from the `rest`.

    A standard reserve or a flat rate says nothing of the tail, wherever the threshold falls.
    """

    claims: Observations

    @cached_property
    def rest(self) -> Observations:
        return self.claims.only(~self._tied) if self._tied.any() else self.claims

    @cached_property
    def _tied(self) -> Flags:
        claims = self.claims
        top = np.flatnonzero(claims.n_exact)[-2 * _MOST_IN_TAIL :]
        counts, tied = claims.n_exact[top], np.zeros(claims.size, dtype=bool)
        # Rounding ties all neighbouring amounts alike, and is left alone.
        around = (
            np.lib.stride_tricks.sliding_window_view(np.pad(counts, 2, "reflect"), 5)
            if top.size > 2
            else counts[:, None]
        )
        usual = _USUAL_TIES * np.median(around, axis=1)
        for rank, most in zip(top[counts > usual], usual[counts > usual], strict=True):
            tied[np.flatnonzero((claims.ranks == rank) & ~claims.censored)[int(most) :]] = True
        return tied

    def splice(self, threshold: float, least_weight: float = 0.0) -> Callable[[Distribution], Distribution]:
        """Joins any tail above the threshold to the claims themselves."""
        rest, claims = self.rest, self.claims
        weight, below = max(rest.share_above(threshold), least_weight), rest.amounts <= threshold
        amounts, masses = condense(rest.amounts[below], rest.masses[below], _BODY_KNOTS)
        body = Discrete(amounts, masses / masses.sum()) if masses.size and weight < 1 else None
        surplus = claims.masses * (1 - rest.n_exact / np.maximum(claims.n_exact, 1))
        ties = Discrete(claims.amounts, surplus / surplus.sum()) if rest is not claims else None

        def join(tail: Distribution) -> Distribution:
            law = Spliced(body, tail, weight) if body else tail
            return blend([law, ties], [1 - surplus.sum(), surplus.sum()]) if ties else law

        return join


def tail_of(body: Body, prior: ShapePrior, threshold: float | None = None) -> TailPosterior:
    """By default, that of the largest tenth of the claims: at least 25, and at most 250."""
    size = min(max(_TAIL_SHARE * body.claims.size, _FEWEST_IN_TAIL), _MOST_IN_TAIL)
    if threshold is None:
        # Claims that were put at a standard amount leave a gap around it, which the tail must not span.
        claims, rest = body.claims, body.rest
        is_tie = (claims.n_exact - rest.n_exact >= size / 5) & (
            rest.n_exact.sum() - np.cumsum(rest.n_exact) >= FEWEST_EXCEEDANCES
        )
        threshold = float(claims.amounts[is_tie].max(initial=threshold_for(rest, size)))
    return tail_posterior(body.rest, threshold, prior)


def fit_spliced(claims: Observations, prior: ShapePrior, threshold: float | None = None) -> SeverityFit:
    """The claims themselves up to the threshold, and a Pareto tail above it."""
    body = Body(claims)
    return with_tail(body, tail_of(body, prior, threshold))


def with_tail(body: Body, tail: TailPosterior, least_weight: float = 0.0) -> SeverityFit:
    join = body.splice(tail.threshold, least_weight)

    def draw(random: np.random.Generator) -> tuple[Distribution, float]:
        drawn = tail.draw(random)
        return join(drawn), drawn.xi

    return SeverityFit(SPLICED, tail, join(tail.predictive), join(tail.best), draw)


def fit_family(claims: Observations, family: str, method: Method) -> SeverityFit:
    """One family for all sizes, mixed over the normal law that its estimate's errors follow."""
    fit, size, shifted = fit_with_errors(claims, family, method)
    threshold, heaviest = float(claims.thresholds[0]), min(fit.distribution.tail_index, 1 / ShapePrior.upper)

    def reported(errors: Floats) -> Distribution:
        law = shifted(errors)
        # As under the prior of a spliced tail, chance alone does not make the mean infinite.
        if 1 < heaviest > law.tail_index or not law.sf(threshold) > 1e-200:
            law = fit.distribution
        return Truncated(law, lower=threshold) if threshold else law

    # Opposite pairs with exactly the normal law's covariance, so that a few will do.
    half = np.linalg.qr(np.random.default_rng(0).standard_normal((_FAMILY_DRAWS // 2, size)))[0]
    laws = [reported(errors) for errors in np.vstack([half, -half]) * np.sqrt(_FAMILY_DRAWS / 2)]
    law, best = blend(laws, np.ones(len(laws))), reported(np.zeros(size))
    return SeverityFit(family, fit, law, best, lambda random: (reported(random.standard_normal(size)), None))
