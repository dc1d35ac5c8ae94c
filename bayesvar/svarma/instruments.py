"""The autoregressive part by instrumental variables, whatever the roots of the moving average.

v_t = Π(L) y_t holds no shock older than q periods, so y_{t-q-1}..y_{t-q-p} are instruments for
y_{t-1}..y_{t-p} if the autoregression is causal. With q = 0 this is least squares.
"""

import math
from collections.abc import Iterator

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import with_lags

_STRONG = 10.0  # the first-stage F statistic of Staiger and Stock (1997)


def instrumented(y: Floats, ar: int, ma: int) -> tuple[Floats, Floats]:
    """Π_1..Π_p, and each period's part in the error of their entries, for t = p+1..T."""
    n = y.shape[1]
    now, past, instruments = _columns(y, ar, ma)
    weights = instruments @ np.linalg.pinv(past.T @ instruments)
    slopes = now.T @ weights
    parts = np.einsum(
        "ti,tkj->tkij", now - past @ slopes.T, weights.reshape(len(now), ar, n)
    ).reshape(len(now), ar * n * n)
    return slopes.reshape(n, ar, n).swapaxes(0, 1), np.pad(parts, ((ma, 0), (0, 0)))


def strength(y: Floats, ar: int, ma: int) -> float:
    """The first-stage F statistic of the combination of lags that is predicted worst.

    It is that of Kleibergen and Paap (2006), and χ²(1) if the instruments miss one combination.
    """
    if not ar or not ma:
        return math.inf
    past, instruments = (np.linalg.qr(block)[0] for block in _columns(y, ar, ma)[1:])
    left, correlations, right = np.linalg.svd(past.T @ instruments)
    target, instrument = past @ left[:, -1], instruments @ right[-1]
    parts = (target - instruments @ (instruments.T @ target)) * instrument
    return float(correlations[-1] ** 2 / covariance_of_sum(parts[:, None], ar + ma).item())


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


def _columns(y: Floats, ar: int, ma: int) -> tuple[Floats, Floats, Floats]:
    rows, n = with_lags(y, ar + ma), y.shape[1]
    return rows[:, :n], rows[:, n : n + n * ar], rows[:, n + n * ma :]
