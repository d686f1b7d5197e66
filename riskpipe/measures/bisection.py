"""A search that survives jumps, and functions that are undefined on one side."""

from collections.abc import Callable


def boundary(too_low: Callable[[float], bool], low: float, high: float) -> float:
    """The least amount from `low` to `high` that is not too low, to the last digit."""
    if not too_low(low):
        return low
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if too_low(middle) else (low, middle)
    return high
