"""Array types, and the checks and rounding that every sample and level goes through."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskpipe.errors import InputError

Floats = NDArray[np.float64]
Seed = int | np.random.Generator | None

# Probabilities this close, relatively, are equal: in floats 100 * 0.55 > 55 and 0.7 + 0.2 < 0.9.
ROUNDING = 1e-12


def as_sample(values: ArrayLike) -> Floats:
    """`values` as a one-dimensional array of finite floats, or an InputError."""
    try:
        sample = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"a sample must hold numbers: {error}") from None
    if sample.ndim != 1:
        raise InputError(f"a sample must be one-dimensional, but this one has shape {sample.shape}")
    if sample.size == 0:
        raise InputError("the sample is empty")
    bad = np.flatnonzero(~np.isfinite(sample))
    if bad.size:
        raise InputError(
            f"the sample holds {bad.size} missing or infinite value(s), the first at position {bad[0]}; "
            "drop or correct them"
        )
    return sample


def check_level(level: ArrayLike) -> None:
    """Refuse a confidence level outside (0, 1)."""
    levels = np.asarray(level, dtype=np.float64)
    if not np.all((levels > 0) & (levels < 1)):
        raise InputError(f"level must lie strictly between 0 and 1, such as 0.99; got {level!r}")


def check_positive(**parameters: float) -> None:
    """Refuse, by name, a parameter that is not a finite positive number."""
    for name, value in parameters.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} must be positive and finite; got {value}")


def check_finite(**parameters: float) -> None:
    """Refuse, by name, a parameter that is missing or infinite."""
    for name, value in parameters.items():
        if not np.isfinite(value):
            raise InputError(f"{name} must be finite; got {value}")


def snap(x: ArrayLike) -> Floats:
    """`x`, with values within rounding of a whole number made whole. Apply it to n * p before a rank."""
    values = np.asarray(x, dtype=np.float64)
    whole = np.rint(values)
    return np.where(np.abs(values - whole) <= ROUNDING * np.abs(whole), whole, values)
