"""QQ fits of many windows of one length."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskpipe.distributions.arrays import Flags, Floats, Ranks, check_whole
from riskpipe.distributions.base import Distribution
from riskpipe.errors import FitError, InputError
from riskpipe.fitting.parameters import parameters
from riskpipe.fitting.qq import fit_qq, plotting_quantiles
from riskpipe.fitting.returns.dates import dated_returns
from riskpipe.fitting.returns.families import family_named
from riskpipe.fitting.returns.fit import LEAST_SIZE, obstacles
from riskpipe.fitting.returns.quantile_surface import fit_regressions

_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class WindowFits:
    """The fit of each window. One that failed has NaN for its numbers, and its cause in `failures`."""

    parameters: Mapping[str, Floats]
    sse: Floats
    converged: Flags
    failures: Mapping[int, str]
    _law: Callable[[int], Distribution] = field(repr=False)

    def law(self, index: int) -> Distribution:
        """The fitted distribution of one window, or a FitError with the cause."""
        row = range(self.sse.size)[index]
        if row in self.failures:
            raise FitError(self.failures[row])
        return self._law(row)


def fit_windows(windows: ArrayLike, family: str) -> WindowFits:
    """Fit a family by QQ least squares to each row of `windows`.

    A window gets the same answer in any batch. The first call for a family and a length prepares a table.
    The generalised hyperbolic and the mixtures have too many shapes for one, and are fitted one by one.
    """
    searched, samples = family_named(family), np.asarray(windows, dtype=np.float64)
    if samples.ndim != 2:
        raise InputError(f"windows must be two-dimensional, one window a row; got shape {samples.shape}")
    count, size = samples.shape
    names = parameters(searched.at(np.array(searched.starts[0])))
    columns = {name: np.full(count, np.nan) for name in names}
    sse, converged = np.full(count, np.nan), np.zeros(count, dtype=bool)
    failures: dict[int, str] = {}
    one_by_one: dict[int, Floats | None] = {}  # with the point to start from, if there is one
    for rows, ordered in _sorted_batches(samples, failures):
        starts: Floats | list[None] = [None] * rows.size
        for patch in searched.patches(size):
            fits = fit_regressions(ordered, searched, patch)
            found = searched.shapes(*fits.points.T) | {"loc": fits.loc, "scale": fits.scale}
            for name, values in found.items():
                columns[name][rows] = values
            sse[rows], converged[rows] = fits.sse, fits.converged
            rows, ordered, starts = rows[fits.cut_off], ordered[fits.cut_off], fits.points[fits.cut_off]
            if not rows.size:
                break
        one_by_one.update(zip(rows.tolist(), starts, strict=True))
    laws = {}
    for row, start in one_by_one.items():
        sample = np.sort(samples[row])
        laws[row], converged[row] = fit_qq(sample, searched, start)
        sse[row] = np.sum((sample - plotting_quantiles(laws[row], size)) ** 2)
        for name, value in parameters(laws[row]).items():
            columns[name][row] = value

    def law(row: int) -> Distribution:
        return laws.get(row) or searched.law(**{name: float(column[row]) for name, column in columns.items()})

    return WindowFits(columns, sse, converged, failures, law)


def _sorted_batches(samples: Floats, failures: dict[int, str]) -> Iterator[tuple[Ranks, Floats]]:
    """The rows that can be fitted, with their numbers, a few at a time. The rest go to `failures`."""
    batch = max(_VALUES_AT_ONCE // max(samples.shape[1], 1000), 1)
    for first in range(0, len(samples), batch):
        ordered = np.array(samples[first : first + batch], order="C")
        ordered.sort(axis=1)
        rows = first + np.arange(len(ordered))
        if causes := obstacles(ordered):
            failures |= {first + row: cause for row, cause in causes.items()}
            ordered, rows = np.delete(ordered, list(causes), axis=0), np.delete(rows, list(causes))
        if rows.size:
            yield rows, ordered


def fit_rolling(returns: ArrayLike, family: str, window: int = 1000) -> pd.DataFrame:
    """Fit a family by QQ least squares to every run of `window` consecutive returns.

    Parameters
    ----------
    returns : Series or array
        With their own sign, oldest first, in any unit. The index is read as `forecast` reads it.
    family : str
        A family of returns, such as `student_t` or `nig`.
    window : int
        The number of returns in each fit, 10 or more.

    Returns
    -------
    DataFrame
        A row a window, with the parameters, `sse` and `converged`. The index is the label of the window's
        last return if `returns` is a Series, and its position otherwise. A constant window has NaN for its
        numbers, and has not converged.

    Raises
    ------
    InputError
        For returns that are missing, out of order or fewer than the window.

    Examples
    --------
    >>> import numpy as np, pandas as pd, riskpipe as rp
    >>> days = pd.bdate_range("2020-01-01", periods=1250)
    >>> returns = pd.Series(np.random.default_rng(0).standard_t(4, days.size) / 100, days)
    >>> fits = rp.fit_rolling(returns, "student_t", window=1000)
    >>> len(fits), list(fits)
    (251, ['df', 'loc', 'scale', 'sse', 'converged'])
    """
    series, labels = dated_returns(returns)
    check_window(window, LEAST_SIZE, series.size)
    fits = fit_windows(np.lib.stride_tricks.sliding_window_view(series.to_numpy(), window), family)
    columns = {**fits.parameters, "sse": fits.sse, "converged": fits.converged}
    return pd.DataFrame(columns, labels[window - 1 :])


def check_window(window: int, least: int, n_returns: int) -> None:
    """Refuse a window that is too short for a fit, or longer than the returns."""
    check_whole("window", window, least)
    if n_returns < window:
        raise InputError(f"there are {n_returns} returns for a window of {window}; give a smaller `window`")
