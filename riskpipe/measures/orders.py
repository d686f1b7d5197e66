"""Stochastic orders: whether one law is smaller, or less spread, than another in a stated sense."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import special

from riskpipe.distributions.arrays import Floats, check_choice
from riskpipe.distributions.base import Distribution
from riskpipe.distributions.empirical import Empirical, Losses, as_distribution
from riskpipe.errors import InputError

Order = Literal[
    "usual",
    "hazard_rate",
    "mean_residual_life",
    "increasing_convex",
    "convex",
    "increasing_concave",
    "dispersive",
    "total_time_on_test",
    "excess_wealth",
]

_BY_LEVEL = ("usual", "dispersive", "total_time_on_test", "excess_wealth")
_NEED_MEANS = ("mean_residual_life", "increasing_convex", "convex", "excess_wealth")
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class OrderCheck:
    """Whether an order holds, and if not, where it fails. It is true if the order holds.

    Parameters
    ----------
    holds : bool
        Unless it is `exact`, this means only that the order holds on a grid.
    exact : bool
        True for two samples.
    level, amount : float or None
        A place at which the order fails: a level for an order of quantiles, and otherwise an amount.
    """

    holds: bool
    exact: bool
    level: float | None = None
    amount: float | None = None

    def __bool__(self) -> bool:
        return self.holds


def check_order(smaller: Losses, larger: Losses, order: Order) -> OrderCheck:
    """Whether `smaller` <= `larger` in a stochastic order. Neither way round is a normal result.

    On samples this describes the samples alone: use `compare_samples` for their populations.

    Parameters
    ----------
    smaller, larger : Distribution or array
        Laws or samples of losses, in one unit.
    order : str
        `usual`, `hazard_rate`, `mean_residual_life`, `increasing_convex`, `convex`, `increasing_concave`,
        `dispersive`, `total_time_on_test` or `excess_wealth`.

    Returns
    -------
    OrderCheck
        True if the order holds.

    Raises
    ------
    InputError
        If a mean is infinite under `mean_residual_life`, `increasing_convex`, `convex` or `excess_wealth`.

    References
    ----------
    Shaked and Shanthikumar (2007).
    """
    check_choice("order", order, get_args(Order))
    x, y = as_distribution(smaller), as_distribution(larger)
    if order in _NEED_MEANS and not np.isfinite([x.mean, y.mean]).all():
        raise InputError(f"the {order} order needs finite means; cap the losses, or use the usual order")
    exact = isinstance(x, Empirical) and isinstance(y, Empirical)
    levels = _levels(x, y)
    by_level = order in _BY_LEVEL
    amounts = np.unique(np.concatenate([x.quantile(levels), y.quantile(levels)]))
    scale = max(abs(law.quantile(level)) for law in (x, y) for level in (0.01, 0.99))
    points = levels if by_level else np.append(amounts[0] - max(scale, abs(amounts[0])), amounts)
    low, high = _sides(x, y, order, points)
    noise = 0.0 if order == "hazard_rate" else 1e-13 * scale
    broken = low - high > _TOLERANCE * np.minimum(np.abs(low), np.abs(high)) + noise
    if broken.any():
        where = float(points[np.argmax(broken)])
    elif order == "convex" and y.mean - x.mean > _TOLERANCE * max(scale, abs(y.mean)):
        where = -np.inf
    elif x.tail_index < y.tail_index and order not in ("increasing_concave", "total_time_on_test"):
        where = 1.0 if by_level else np.inf  # the heavier tail overtakes beyond any grid
    else:
        return OrderCheck(True, exact)
    return OrderCheck(False, exact, level=where) if by_level else OrderCheck(False, exact, amount=where)


def _levels(x: Distribution, y: Distribution) -> Floats:
    """A level inside each step of either quantile function, and for other laws a grid dense in both tails."""
    steps = np.unique(np.concatenate([[0.0, 1.0], x.cdf(x.atoms), y.cdf(y.atoms)]))
    levels: Floats = (steps[:-1] + steps[1:])[np.diff(steps) > 1e-14] / 2
    if isinstance(x, Empirical) and isinstance(y, Empirical):
        return levels
    return np.union1d(levels, special.expit(np.linspace(-20.7, 20.7, 829)))


def _sides(x: Distribution, y: Distribution, order: Order, points: Floats) -> tuple[Floats, Floats]:
    """Two curves, of which the first must nowhere exceed the second."""
    if order == "hazard_rate":
        first, second = x.sf(points), y.sf(points)
        return first[1:] * second[:-1], first[:-1] * second[1:]
    return _curve(x, order, points), _curve(y, order, points)


def _curve(law: Distribution, order: Order, points: Floats) -> Floats:
    amounts = law.quantile(points) if order in _BY_LEVEL else points
    match order:
        case "usual":
            return amounts
        case "dispersive":
            return np.diff(amounts)
        case "total_time_on_test" | "increasing_concave":
            return law.limited_mean(amounts)
        case "mean_residual_life":
            chance = law.sf(amounts)
            return np.divide(law.stop_loss(amounts), chance, out=np.zeros_like(chance), where=chance > 1e-290)
    return law.stop_loss(amounts)
