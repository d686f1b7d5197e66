"""Principles that price each thin layer by its chance of being reached: Wang's distortions and their kin."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import ROUNDING, Floats, as_level, check_range
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Losses
from riskpipe.distributions.expectation import Function, quadrature
from riskpipe.errors import InputError
from riskpipe.measures.estimators import as_empirical
from riskpipe.measures.principles import Loaded, Principle
from riskpipe.measures.tail import expected_shortfall


class LayerRated(Principle):
    """A principle under which the prices of layers add up: the integral of rate_on_line(S(x)) over x."""

    @abstractmethod
    def rate_on_line(self, chance: Floats) -> Floats:
        """The price of one unit of cover that pays with this chance. For a distortion it is g."""

    @property
    def _powers(self) -> tuple[float, float]:
        """How fast the rate leaves its ends: g(s) goes as s^first, and 1 - g(1 - s) as s^second."""
        return 1.0, 1.0

    def _obstacle(self, law: Distribution) -> str | None:
        if law.tail_index * self._powers[0] > 1 + ROUNDING:
            return None
        return "the mean is infinite" if law.tail_index <= 1 else "the distorted tail has no finite mean"

    def _price(self, law: Distribution) -> float:
        if np.isinf(law.quantile(0.0)) and (-law).tail_index * self._powers[1] <= 1:
            return -np.inf
        rule, median = quadrature(law, distortion=self.rate_on_line), law.quantile(0.5)
        return median + rule.expect(rule.points - median)


@dataclass(frozen=True)
class ExpectedValue(Loaded, LayerRated):
    """(1 + loading) * mean. With no loading it is the net premium.

    Parameters
    ----------
    loading : float
        0 or more, with no unit.
    """

    loading: float = 0.0

    def rate_on_line(self, chance: Floats) -> Floats:
        return (1 + self.loading) * chance

    def _price(self, law: Distribution) -> float:
        return (1 + self.loading) * law.mean


@dataclass(frozen=True)
class Percentile(LayerRated):
    """mean + loading * (VaR - mean): a cost of capital. With a loading of 1 it is the VaR.

    Parameters
    ----------
    loading : float
        From 0 to 1.
    level : float
        The one confidence level of the VaR.
    """

    loading: float
    level: float

    def __post_init__(self) -> None:
        check_range("loading", self.loading, 0, 1)
        object.__setattr__(self, "level", as_level(self.level))

    def rate_on_line(self, chance: Floats) -> Floats:
        return (1 - self.loading) * chance + self.loading * (1 - chance < self.level * (1 - ROUNDING))

    @property
    def _powers(self) -> tuple[float, float]:
        return (np.inf, np.inf) if self.loading == 1 else (1.0, 1.0)

    def _price(self, law: Distribution) -> float:
        expected = (1 - self.loading) * law.mean if self.loading < 1 else 0.0
        return expected + self.loading * law.quantile(self.level)


@dataclass(frozen=True)
class _AtLevel(LayerRated):
    level: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", as_level(self.level))


class ExpectedShortfall(_AtLevel):
    """The ES (TVaR) as a premium: g(s) = min(s / (1 - level), 1).

    Parameters
    ----------
    level : float
        One confidence level, strictly between 0 and 1.
    """

    def rate_on_line(self, chance: Floats) -> Floats:
        return np.minimum(chance / (1 - self.level), 1.0)

    def _price(self, law: Distribution) -> float:
        return expected_shortfall(law, self.level)


@dataclass(frozen=True)
class _WithIndex(LayerRated):
    index: float

    def __post_init__(self) -> None:
        check_range("index", self.index, 1)


class ProportionalHazard(_WithIndex):
    """The distortion g(s) = s^(1 / index) of the survival function.

    Parameters
    ----------
    index : float
        1 or more. At 1 the price is the mean, and from the law's tail index on it is `inf`.
    """

    def rate_on_line(self, chance: Floats) -> Floats:
        return chance ** (1 / self.index)

    @property
    def _powers(self) -> tuple[float, float]:
        return 1 / self.index, 1.0


@dataclass(frozen=True)
class PowerDistortion(LayerRated):
    """The distortion g(s) = s^power: the proportional hazard of index 1 / power.

    Parameters
    ----------
    power : float
        Above 0, and at most 1.
    """

    power: float

    def __post_init__(self) -> None:
        if not 0 < self.power <= 1:
            raise InputError(f"power must lie above 0 and be at most 1; got {self.power}")

    def rate_on_line(self, chance: Floats) -> Floats:
        return chance**self.power

    @property
    def _powers(self) -> tuple[float, float]:
        return self.power, 1.0


class DualPower(_WithIndex):
    """g(s) = 1 - (1 - s)^index. For a whole index it is the mean of the largest of that many draws.

    Parameters
    ----------
    index : float
        1 or more.
    """

    def rate_on_line(self, chance: Floats) -> Floats:
        return -np.expm1(special.xlog1py(self.index, -chance))

    @property
    def _powers(self) -> tuple[float, float]:
        return 1.0, self.index


class NormalTransform(_AtLevel):
    """Wang's g(s) = Phi(Phi^-1(s) + Phi^-1(level)). For a normal law it is the VaR at `level`.

    Parameters
    ----------
    level : float
        Strictly between 0 and 1. At 0.5 the price is the mean, and below that it is less.
    """

    def rate_on_line(self, chance: Floats) -> Floats:
        return special.ndtr(special.ndtri(chance) + float(special.ndtri(self.level)))


class Gini(Loaded, LayerRated):
    """g(s) = s + loading * s (1 - s), which gives mean * (1 + loading * Gini index).

    Parameters
    ----------
    loading : float
        From 0 to 1.
    """

    _largest_loading = 1

    def rate_on_line(self, chance: Floats) -> Floats:
        return chance + self.loading * chance * (1 - chance)

    @property
    def _powers(self) -> tuple[float, float]:
        return 1.0, 2.0 if self.loading == 1 else 1.0


class MeanDifference(Loaded, LayerRated):
    """`mean + loading * E|X - X'|`, for an independent copy X'. Up to 1/2 it is Gini(2 * loading).

    Parameters
    ----------
    loading : float
        0 or more, with no unit.
    """

    def rate_on_line(self, chance: Floats) -> Floats:
        return chance + 2 * self.loading * chance * (1 - chance)


@dataclass(frozen=True)
class Distortion(LayerRated):
    """Any distortion of the survival function. The measure is coherent exactly when it is concave.

    Parameters
    ----------
    function : callable
        g, which takes and returns an array of probabilities.

    Raises
    ------
    InputError
        Unless g rises from g(0) = 0 to g(1) = 1, and never falls.
    """

    function: Function

    def __post_init__(self) -> None:
        values = self.function(np.linspace(0, 1, 1001))
        if not (np.allclose(values[[0, -1]], [0, 1], rtol=0) and np.all(np.diff(values) >= -ROUNDING)):
            raise InputError("a distortion must rise from g(0) = 0 to g(1) = 1, and never fall")

    def rate_on_line(self, chance: Floats) -> Floats:
        return np.asarray(self.function(chance), dtype=np.float64)

    @property
    def _powers(self) -> tuple[float, float]:
        chances = np.array([2.0**-30, 2.0**-40])
        ends = self.rate_on_line(chances), 1 - self.rate_on_line(1 - chances)
        upper, lower = (round(np.log2(near / far) / 10, 6) if far > 0 else np.inf for near, far in ends)
        return upper, lower


def distortion_standard_error(losses: Losses, distortion: LayerRated) -> float:
    """The standard error of a distortion measure on a sample; NaN for a single loss.

    It needs a finite variance, and fails for a proportional hazard of index 2 or more on unbounded losses.

    Parameters
    ----------
    losses : array or Empirical
        A sample of independent losses. Large is bad.
    distortion : Principle
        One that has a `rate_on_line`, such as `ProportionalHazard(1.5)`.

    References
    ----------
    Jones and Zitikis (2003).
    """
    values = as_empirical(losses).values
    n = values.size
    if n < 2:
        return np.nan
    chance, step = 1 - np.arange(1, n) / n, 1e-3 / n
    slopes = (distortion.rate_on_line(chance + step) - distortion.rate_on_line(chance - step)) / (2 * step)
    # Their double sum is the variance of the losses once each gap is stretched by its slope.
    return float(np.append(0.0, np.cumsum(slopes * np.diff(values))).std() / np.sqrt(n))
