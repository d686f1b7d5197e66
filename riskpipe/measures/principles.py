"""Premium principles that load the mean by a moment. Each is a value, called on a law or a sample."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats, as_sample, check_positive, check_range
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Losses, as_distribution
from riskpipe.distributions.expectation import quadrature
from riskpipe.errors import InputError

_NEEDS_ORDER = "the covariance principle needs the losses as a sample, in the order of `paired`"


class Principle(ABC):
    """A rule that gives a loss its price: `principle(losses)`, for a law or a sample.

    The price is in the unit of the losses. It is `inf` where it is infinite and NaN where it does not exist;
    `obstacle` then says why.
    """

    def __call__(self, losses: Losses) -> float:
        law = as_distribution(losses)
        return self._without_price if self._obstacle(law) else float(self._price(law))

    def obstacle(self, losses: Losses) -> str | None:
        """Why these losses have no finite price, as a clause; None if they have one.

        Parameters
        ----------
        losses : Distribution or array
            A law or a sample of losses. Large is bad.
        """
        return self._obstacle(as_distribution(losses))

    def __str__(self) -> str:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(self).__name__).capitalize()
        values = {part.name.replace("_", " "): getattr(self, part.name) for part in fields(cast(Any, self))}
        terms = (f"{key} {value:g}" for key, value in values.items() if isinstance(value, Real))
        return ", ".join([name, *terms])

    @property
    def _without_price(self) -> float:
        return np.inf

    def _obstacle(self, law: Distribution) -> str | None:
        return missing_moment(law, 1)

    @abstractmethod
    def _price(self, law: Distribution) -> float: ...


def missing_moment(law: Distribution, order: float) -> str | None:
    """A clause on the upper tail's lowest infinite moment up to `order`, if there is one."""
    if law.tail_index > order:
        return None
    if law.tail_index <= 1:
        return "the mean is infinite"
    return "the variance is infinite" if order == 2 else f"the moment of order {order:g} is infinite"


def check_not_negative(law: Distribution, what: str) -> None:
    if (least := law.quantile(0.0)) < 0:
        raise InputError(f"{what} needs losses of 0 or more, but these go down to {least:g}")


def semi_variance(law: Distribution) -> float:
    """E[((X - mean)+)^2]."""
    rule = quadrature(law, cuts=law.mean)
    return max(rule.expect(np.maximum(rule.points - law.mean, 0) ** 2), 0.0)


@dataclass(frozen=True)
class Loaded(Principle):
    """A principle with a loading, from 0 to the largest at which it makes sense."""

    loading: float
    _largest_loading = np.inf

    def __post_init__(self) -> None:
        check_range("loading", self.loading, 0, self._largest_loading)


class _SecondMoment(Loaded):
    def _obstacle(self, law: Distribution) -> str | None:
        return missing_moment(law, 2 if self.loading else 1)

    def _price(self, law: Distribution) -> float:
        return law.mean + self.loading * self._spread(law) if self.loading else law.mean

    @abstractmethod
    def _spread(self, law: Distribution) -> float: ...


class Variance(_SecondMoment):
    """mean + loading * variance; `inf` if the variance is, unless the loading is 0.

    Parameters
    ----------
    loading : float
        0 or more, per unit of money: convert it when the losses are rescaled.
    """

    def _spread(self, law: Distribution) -> float:
        return law.variance


class StandardDeviation(_SecondMoment):
    """mean + loading * standard deviation. On a sample the divisor is n.

    Parameters
    ----------
    loading : float
        0 or more, with no unit.
    """

    def _spread(self, law: Distribution) -> float:
        return float(np.sqrt(law.variance))


class SemiVariance(_SecondMoment):
    """mean + loading * E[((X - mean)+)^2].

    Parameters
    ----------
    loading : float
        0 or more, per unit of money: convert it when the losses are rescaled.
    """

    def _spread(self, law: Distribution) -> float:
        return semi_variance(law)


class SemiDeviation(_SecondMoment):
    """mean + loading * sqrt(E[((X - mean)+)^2]).

    Parameters
    ----------
    loading : float
        From 0 to 1.
    """

    _largest_loading = 1

    def _spread(self, law: Distribution) -> float:
        return float(np.sqrt(semi_variance(law)))


class Mixed(_SecondMoment):
    """mean + loading * variance / mean, for losses of 0 or more.

    Parameters
    ----------
    loading : float
        0 or more, with no unit.
    """

    def _spread(self, law: Distribution) -> float:
        check_not_negative(law, "a loading on variance over mean")
        return law.variance / law.mean if law.mean > 0 else 0.0


@dataclass(frozen=True)
class ModifiedVariance(Loaded):
    """mean + loading * standard deviation + dispersion_loading * variance / mean.

    It is for losses of 0 or more.

    Parameters
    ----------
    loading : float
        0 or more, with no unit.
    dispersion_loading : float
        Positive, with no unit.
    """

    dispersion_loading: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(dispersion_loading=self.dispersion_loading)

    def _obstacle(self, law: Distribution) -> str | None:
        return missing_moment(law, 2)

    def _price(self, law: Distribution) -> float:
        return Mixed(self.dispersion_loading)(law) + self.loading * float(np.sqrt(law.variance))


class Dutch(Loaded):
    """mean + loading * E[(X - mean)+], which needs no variance.

    Parameters
    ----------
    loading : float
        From 0 to 1.
    """

    _largest_loading = 1

    def _price(self, law: Distribution) -> float:
        return law.mean + self.loading * law.stop_loss(law.mean)


@dataclass(frozen=True)
class PowerMean(Principle):
    """E[X^power]^(1 / power), for losses of 0 or more. The default is the root mean square.

    Parameters
    ----------
    power : float
        1 or more. The price is `inf` from the law's tail index on.
    """

    power: float = 2.0

    def __post_init__(self) -> None:
        check_range("power", self.power, 1)

    def _obstacle(self, law: Distribution) -> str | None:
        return missing_moment(law, self.power)

    def _price(self, law: Distribution) -> float:
        check_not_negative(law, "a power mean")
        if law.mean == 0:
            return 0.0
        if self.power == 2:
            return float(np.sqrt(law.mean**2 + law.variance))
        rule = quadrature(law)
        # The weight goes inside the power, which a far point would otherwise overflow.
        sizes = np.abs(rule.weights) ** (1 / self.power) * rule.points
        largest = float(sizes.max())
        moment = rule.total(np.sign(rule.weights) * (sizes / largest) ** self.power)
        return float(largest * moment ** (1 / self.power))


@dataclass(frozen=True)
class QuadraticUtility(Principle):
    """mean + tolerance - sqrt(tolerance^2 - variance); NaN if the standard deviation exceeds the tolerance.

    Parameters
    ----------
    tolerance : float
        A positive amount of money.
    """

    tolerance: float

    def __post_init__(self) -> None:
        check_positive(tolerance=self.tolerance)

    _without_price = np.nan

    def _obstacle(self, law: Distribution) -> str | None:
        if cause := missing_moment(law, 2):
            return cause
        return "the standard deviation exceeds the tolerance" if law.variance > self.tolerance**2 else None

    def _price(self, law: Distribution) -> float:
        return law.mean + law.variance / (self.tolerance + float(np.sqrt(self.tolerance**2 - law.variance)))


@dataclass(frozen=True, eq=False)
class Covariance(Principle):
    """mean + loading * (2 variance - covariance with `paired`). It prices samples only, and refuses a law.

    Parameters
    ----------
    loading : float
        0 or more, per unit of money: convert it when the losses are rescaled.
    paired : array
        One value for each loss, in the same order and unit.
    """

    loading: float
    paired: Floats = field(repr=False)

    def __init__(self, loading: float, paired: ArrayLike) -> None:
        check_range("loading", loading, 0)
        values = as_sample(paired).copy()
        values.flags.writeable = False
        object.__setattr__(self, "loading", loading)
        object.__setattr__(self, "paired", values)

    def __call__(self, losses: Losses) -> float:
        sample = self.aligned(losses)
        centred = sample - sample.mean()
        return float(sample.mean() + self.loading * np.mean(centred * (2 * centred - self.paired)))

    def aligned(self, losses: Losses) -> Floats:
        """The sample, checked to have one loss for each paired value."""
        if isinstance(losses, Distribution):
            raise InputError(_NEEDS_ORDER)
        sample = as_sample(losses)
        if sample.size != self.paired.size:
            raise InputError(f"there are {sample.size} losses, but {self.paired.size} paired values")
        return sample

    def _price(self, law: Distribution) -> float:
        raise InputError(_NEEDS_ORDER)
