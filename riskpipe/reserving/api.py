"""The reserve of a triangle held in a DataFrame."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Floats, check_choice
from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.reserving.chain_ladder import ChainLadder, chain_ladder
from riskpipe.reserving.projection import Method, project
from riskpipe.reserving.result import Reserve
from riskpipe.reserving.triangle import LARGEST_AMOUNT, Triangle, as_triangle
from riskpipe.wording import listed

LARGEST_FACTOR = 1e4

Exposure = pd.Series | Mapping[Any, float] | ArrayLike


def reserve(
    triangle: pd.DataFrame | ArrayLike,
    method: Method = "chain_ladder",
    exposure: Exposure | None = None,
    loss_ratio: float | None = None,
    tail: float = 1.0,
    *,
    factors: Mapping[Any, float] | None = None,
    exclude: Iterable[tuple[Hashable, Hashable]] = (),
    ages_per_year: int | None = None,
) -> Reserve:
    """What is still to develop on a triangle, with its errors and a range calibrated on real outcomes.

    Parameters
    ----------
    triangle
        Cumulative amounts, with origins down, ages across, and NaN where an amount is not known.
    method
        `chain_ladder`, `bornhuetter_ferguson` or `cape_cod`.
    exposure
        For the last two: premium at one rate level, or another measure. A Series or a mapping is matched
        by origin, and a list by position.
    loss_ratio
        For `bornhuetter_ferguson`: the expected ultimate for a unit of exposure, such as 0.65.
    tail
        The factor from the last age to the ultimate.
    factors
        Selected factors, by the age that they start from, in place of the volume-weighted averages.
    exclude
        Link ratios to leave out, each as its origin and the age that it starts from.
    ages_per_year
        4 for quarterly ages. By default it is read from ages in months or from dated origins, or else is 1.

    Returns
    -------
    Reserve
        With `reserve`, `standard_error`, `one_year_standard_error`, `factors`, `by_origin`, `loss_ratio`,
        `distribution`, `one_year_distribution`, and `notes` on what was left out or is doubtful.

    Raises
    ------
    InputError
        If there are fewer than three ages, or the method lacks its exposure or loss ratio.

    Examples
    --------
    >>> import riskpipe as rp
    >>> paid = [[100, 150, 165], [120, 190, None], [130, None, None]]
    >>> estimate = rp.reserve(paid)
    >>> round(estimate.reserve), round(estimate.distribution.quantile(0.95))
    (110, 203)
    """
    check_choice("method", method, get_args(Method))
    checked, notes = as_triangle(triangle, ages_per_year)
    if loss_ratio is not None:
        _check("loss_ratio", loss_ratio, LARGEST_AMOUNT)
        if method != "bornhuetter_ferguson":
            notes.append(Note("unused_loss_ratio", "info", "", f"{method} does not use the loss_ratio."))
    weights = None if exposure is None or method == "chain_ladder" else _by_origin(exposure, checked)
    ladder = with_choices(checked, tail, dict({} if factors is None else factors), list(exclude))
    projection = project(ladder, method, weights, loss_ratio)
    return Reserve(method, projection, tuple(notes))


def with_choices(
    triangle: Triangle,
    tail: float,
    factors: Mapping[Any, float],
    exclude: list[tuple[Hashable, Hashable]],
) -> ChainLadder:
    """The chain ladder under a user's tail, selected factors and excluded link ratios."""
    _check("tail", tail, LARGEST_FACTOR)
    if not factors and not exclude:
        return chain_ladder(triangle, tail)
    starts = triangle.ages[:-1]
    selected, excluded = np.full(len(starts), np.nan), np.zeros(triangle.ratios.shape, dtype=bool)
    for age, factor in factors.items():
        _check(f"the factor from age {age}", factor, LARGEST_FACTOR)
        selected[_position(age, starts, "factors: no factor starts from age")] = factor
    for origin, age in exclude:
        row = _position(origin, triangle.origins, "exclude: there is no origin")
        column = _position(age, starts, "exclude: no link ratio starts from age")
        if column >= triangle.last[row]:
            raise InputError(f"exclude: origin {origin} has no link ratio from age {age} yet")
        excluded[row, column] = True
    return chain_ladder(triangle, tail, excluded, selected)


def _check(name: str, value: object, largest: float) -> None:
    if not (isinstance(value, Real) and 0 < float(value) <= largest):
        raise InputError(f"{name} must be a number above 0 and at most {largest:g}; got {value!r}")


def _position(label: Hashable, labels: tuple[Hashable, ...], complaint: str) -> int:
    for position, other in enumerate(labels):
        if other == label or str(other) == str(label):
            return position
    raise InputError(f"{complaint} {label}; choose from {listed(labels, limit=12)}")


def _by_origin(exposure: Exposure, triangle: Triangle) -> Floats:
    given: Any = exposure
    if isinstance(exposure, pd.Series | Mapping):
        by_name = {str(origin): amount for origin, amount in exposure.items()}
        if len(by_name) < len(exposure):
            raise InputError("exposure has an origin twice; give one amount for each")
        given = [by_name.get(str(origin)) for origin in triangle.origins]
    try:
        amounts = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"exposure must hold numbers: {error}") from None
    if amounts.shape != (len(triangle.origins),):
        raise InputError(f"exposure has {amounts.size} amounts for {len(triangle.origins)} origins")
    if (bad := np.flatnonzero(~((amounts >= 0) & (amounts <= LARGEST_AMOUNT)))).size:
        origins = listed(triangle.origins[i] for i in bad)
        raise InputError(f"exposure is missing, negative or infinite for origin {origins}")
    if not amounts.any():
        raise InputError("exposure is 0 for every origin")
    return amounts
