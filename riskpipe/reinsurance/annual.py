"""A programme applied to a year of claims: the laws of the gross, ceded and net loss."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.composed.transformed import layer_mean
from riskpipe.distributions.discrete import Discrete
from riskpipe.distributions.sums.compound import Compound
from riskpipe.errors import InputError
from riskpipe.reinsurance.programme import PerClaim, Programme
from riskpipe.reinsurance.simulation import BATCHES, Years, simulate
from riskpipe.reinsurance.treaties import QuotaShare, Tower, Treaty


@dataclass(frozen=True)
class AnnualLosses:
    """What a programme does to a year's loss. Each law is computed when it is first used.

    A law comes from the FFT wherever it depends on one annual sum alone. Where it depends on several jointly,
    as the net loss does under annual terms, it is simulated, which needs claims with a finite mean.

    Parameters
    ----------
    gross : Compound
        The annual loss before reinsurance.
    programme : Programme
        With its terms in the unit of the claims.
    years : int
        How many to simulate, 1000 or more.
    seed : int
        The same one gives the same gross years, whatever the programme.
    """

    gross: Compound
    programme: Programme
    _: KW_ONLY
    years: int = 200_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.gross, Compound):
            raise InputError("gross must be a Compound; for any other law, use a treaty's `ceded` and `net`")
        if not isinstance(self.programme, Programme):
            raise InputError(f"programme must be a Programme, such as Programme([{self.programme!r}])")
        if self.years < 1000:
            raise InputError(f"simulate at least 1000 years; got {self.years}")

    @cached_property
    def ceded(self) -> Distribution:
        """The year's recoveries under all the treaties."""
        per_claim = self.programme.per_claim
        if not per_claim:
            return self._after_claims.ceded(self.gross)
        if len(self.programme.treaties) == 1:
            return self.recovery(per_claim[0])
        if not self._simulated and not self._after_claims.layers:
            return self._compound(self.programme.each_claim.ceded(self.gross.severity))
        return self._law(self._recovered + self._after_claims(self._years.gross - self._recovered))

    @cached_property
    def net(self) -> Distribution:
        """The gross loss less the recoveries, before any premium."""
        return self._law(self._net_years) if self._simulated else self._after_claims.net(self._left_by_claims)

    @cached_property
    def net_with_reinstatements(self) -> Distribution:
        """The net loss plus the reinstatement premiums, which fall due in the same bad years."""
        paid = any(any(treaty.reinstatements or ()) for treaty in self.programme.per_claim)
        return self._law(self._net_years + self._reinstatement_years) if paid else self.net

    def recovery(self, treaty: PerClaim | Treaty) -> Distribution:
        """The law of the year's recovery under one treaty.

        Parameters
        ----------
        treaty : PerClaim or Treaty
            One of the programme's, or else an InputError.
        """
        if isinstance(treaty, PerClaim):
            annual = self.layer_losses(treaty)
            unchanged = not treaty.has_annual_terms and treaty.layer.share == 1
            return annual if unchanged else treaty.annual_terms.ceded(annual)
        self._check_member(treaty)
        law = self.programme.after_claims(treaty).ceded(self._left_by_claims)
        if isinstance(treaty, QuotaShare) and self._simulated and law.mean > 0:
            # Its mean is known exactly, and is most of its price.
            left = self.gross.mean - sum(self.recovery(one).mean for one in self.programme.per_claim)
            return law * (treaty.share * left / law.mean) if left > 0 else law
        return law

    def layer_losses(self, treaty: PerClaim) -> Distribution:
        """The law of the year's losses to 100% of a per-claim layer, before its annual terms.

        Parameters
        ----------
        treaty : PerClaim
            One of the programme's, or else an InputError.
        """
        self._check_member(treaty)
        return self._layer_losses[treaty.whole_layer]

    def reinstatement_factor(self, treaty: PerClaim) -> float:
        """The expected reinstatement premiums, as a fraction of the initial premium (Sundt 1991).

        Parameters
        ----------
        treaty : PerClaim
            One of the programme's. With no paid reinstatements the answer is 0.
        """
        starts, ends, rates = treaty.reinstated
        return float(layer_mean(self.layer_losses(treaty), starts, ends) @ rates) if rates.any() else 0.0

    def standard_error(
        self, measure: Callable[[Distribution], float], *, reinstatements: bool = False
    ) -> float:
        """The simulation's standard error in a measure of the net loss; 0 if nothing is simulated.

        Parameters
        ----------
        measure : callable
            A function of a law, such as `lambda law: law.quantile(0.995)`.
        reinstatements : bool
            Measure `net_with_reinstatements` in place of `net`.
        """
        if not self._simulated:
            return 0.0
        batches = self._net_years + self._reinstatement_years if reinstatements else self._net_years
        figures = [measure(Discrete(batch, self._years.weights)) for batch in batches]
        return float(np.std(figures, ddof=1) / np.sqrt(BATCHES))

    def _check_member(self, treaty: PerClaim | Treaty) -> None:
        if treaty not in self.programme.treaties:
            raise InputError(f"{treaty} is not one of the programme's treaties")

    def _compound(self, severity: Distribution) -> Compound:
        return Compound(self.gross.count, severity, tolerance=self.gross.tolerance)

    @property
    def _simulated(self) -> bool:
        return any(treaty.has_annual_terms for treaty in self.programme.per_claim)

    @cached_property
    def _layer_losses(self) -> dict[Treaty, Distribution]:
        layers = (treaty.whole_layer for treaty in self.programme.per_claim)
        return {layer: self._compound(layer.ceded(self.gross.severity)) for layer in layers}

    @cached_property
    def _after_claims(self) -> Tower:
        others = (treaty for treaty in self.programme.treaties if not isinstance(treaty, PerClaim))
        return Tower(map(self.programme.after_claims, others))

    @cached_property
    def _left_by_claims(self) -> Distribution:
        if self._simulated:
            return self._law(np.maximum(self._years.gross - self._recovered, 0))
        if not self.programme.per_claim:
            return self.gross
        return self._compound(self.programme.each_claim.net(self.gross.severity))

    @cached_property
    def _years(self) -> Years:
        if self.gross.mean == np.inf:
            raise InputError("claims with an infinite mean cannot be simulated faithfully; cap them first")
        layers = [treaty.whole_layer for treaty in self.programme.per_claim]
        return simulate(self.gross.count, self.gross.severity, layers, self.years, self.seed)

    @cached_property
    def _recovered(self) -> Floats:
        pairs = zip(self.programme.per_claim, self._years.layers, strict=True)
        return np.asarray(sum(treaty.annual_terms(losses) for treaty, losses in pairs))

    @cached_property
    def _net_years(self) -> Floats:
        left = np.maximum(self._years.gross - self._recovered, 0)
        return left - self._after_claims(left)

    @cached_property
    def _reinstatement_years(self) -> Floats:
        total = np.zeros_like(self._years.gross)
        for treaty, losses in zip(self.programme.per_claim, self._years.layers, strict=True):
            if any(treaty.reinstatements or ()):
                if treaty.premium is None:
                    raise InputError(f"{treaty} has paid reinstatements, so give it its initial premium")
                for start, end, rate in zip(*treaty.reinstated, strict=True):
                    total += treaty.premium * rate * (np.clip(losses, start, end) - start)
        return total

    def _law(self, batches: Floats) -> Discrete:
        return Discrete(batches.ravel(), np.tile(self._years.weights / BATCHES, BATCHES))
