"""The autoregressive part by instrumental variables, whatever the roots of the moving average.

v_t = Π(L) y_t holds no shock older than q periods, so y_{t-q-1} and all before are instruments for
y_{t-1}..y_{t-p} if the autoregression is causal. With q = 0 this is least squares.
"""

import math
from collections.abc import Iterator

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import with_lags

_STRONG = 10.0  # the first-stage F statistic of Staiger and Stock (1997)
# Lags of instruments beyond p. With none the estimate has no mean, and is often explosive.
_EXTRA_LAGS = 3
_ROWS_PER_INSTRUMENT = 4


def instrumented(y: Floats, ar: int, ma: int) -> tuple[Floats, Floats]:
    """Π_1..Π_p, and each period's part in the error of their entries, for t = p+1..T."""
    n = y.shape[1]
    now, past, instruments = _columns(y, ar, ma, instrument_lags(y, ar, ma)[0])
    weights = instruments @ np.linalg.pinv(past.T @ instruments)
    slopes = now.T @ weights
    parts = np.einsum(
        "ti,tkj->tkij", now - past @ slopes.T, weights.reshape(len(now), ar, n)
    ).reshape(len(now), ar * n * n)
    return slopes.reshape(n, ar, n).swapaxes(0, 1), np.pad(parts, ((ma, 0), (0, 0)))


def instrument_lags(y: Floats, ar: int, ma: int) -> tuple[int, float]:
    """How many lags serve as instruments, and their `strength`.

    Lags that add nothing pull the estimate towards least squares. So the last are dropped if that
    makes the rest strong.
    """
    if not ar or not ma:
        return ar, math.inf
    most = max(ar, min(ar + _EXTRA_LAGS, len(y) // (_ROWS_PER_INSTRUMENT * y.shape[1])))
    for lags in range(most, ar - 1, -1):
        if (statistic := strength(y, ar, ma, lags)) >= _STRONG:
            return lags, statistic
    return most, strength(y, ar, ma, most)


def strength(y: Floats, ar: int, ma: int, lags: int) -> float:
    """The first-stage F statistic of the combination of lags that is predicted worst.

    It is the χ² of Kleibergen and Paap (2006) over its degrees of freedom, so its mean is about 1
    if `lags` of instruments miss one combination.
    """
    _, past, instruments = _columns(y, ar, ma, lags)
    past = np.linalg.qr(past)[0]
    left, _, right = np.linalg.svd(past.T @ instruments)
    target, spare = past @ left[:, -1], instruments @ right[len(left) - 1 :].T
    parts = (target - instruments @ (instruments.T @ target))[:, None] * spare
    sums = target @ spare
    return float(sums @ np.linalg.pinv(covariance_of_sum(parts, ar + ma)) @ sums / len(sums))


def weak_instruments(statistic: float, advice: str) -> Iterator[str]:
    """The problem to report, if the first-stage F `statistic` is too low."""
    if not statistic >= _STRONG:
        yield (
            f"The instruments are weak: their first-stage F statistic is {statistic:.1f} (needs "
            f"{_STRONG:g}), so the lag coefficients and all standard errors are unreliable. "
            + advice
        )


def covariance_of_sum(parts: Floats, reach: int) -> Floats:
    """Newey and West's (1987) covariance of Σ_t parts_t, which are related up to `reach` apart."""
    width = 1 + reach * math.ceil(len(parts) ** (1 / 3) / 2)
    totals = np.pad(parts, ((width, width - 1), (0, 0))).cumsum(axis=0)
    windows = totals[width:] - totals[:-width]
    return windows.T @ windows / width


def _columns(y: Floats, ar: int, ma: int, lags: int) -> tuple[Floats, Floats, Floats]:
    """y_t, its p lags, and an orthonormal basis of the instruments, which are 0 before the data."""
    rows, n = with_lags(np.pad(y, ((lags - ar, 0), (0, 0))), ma + lags), y.shape[1]
    return rows[:, :n], rows[:, n : n + n * ar], np.linalg.qr(rows[:, n + n * ma :])[0]
