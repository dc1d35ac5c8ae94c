"""Sums of squares, and copies, of series that hold one variable in each row."""

from typing import Any

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.convolution import AHEAD, apply_filter, cross_moments
from bayesvar.numerics.products import add_product

_SMALL_PRODUCT = 1_000_000  # multiplications


@compiled
def squared_lengths(white: Floats) -> Floats:
    """That of each period's column."""
    distances = np.zeros(white.shape[1])
    for a in range(len(white)):
        for t in range(len(distances)):
            distances[t] += white[a, t] * white[a, t]
    return distances


@compiled
def weighted_gram(series: Floats, weights: Floats) -> Floats:
    """Σ_t ω_t w_t w_t', where w_t stacks as many consecutive periods as the weights leave over."""
    n, periods = len(series), len(weights)
    width = series.shape[1] - periods + 1
    roots = np.empty(periods)
    for t in range(periods):
        roots[t] = np.sqrt(weights[t])
    windows = np.empty((width * n, periods))
    for offset in range(width):
        for b in range(n):
            row, source = windows[offset * n + b], series[b, offset:]
            for t in range(periods):
                row[t] = roots[t] * source[t]
    return dot(windows, windows.T)


@compiled
def lead_moments(scores: Floats, series: Floats, lag_row: Floats) -> Floats:
    """Minus the derivative of Σ_t scores_t' ε_t by [Φ_1 ... Φ_s], for `lag_row` = [Π_1 ... Π_r]."""
    n, size = lag_row.shape
    lags, periods = size // n, scores.shape[1]
    padded = np.zeros((n, periods + 2 * lags))
    transposed = np.empty((n, size))
    for a in range(n):
        row = padded[a, lags:]
        for t in range(periods):
            row[t] = scores[a, t]
        for i in range(lags):
            for b in range(n):
                transposed[a, i * n + b] = lag_row[b, i * n + a]
    return cross_moments(apply_filter(padded, transposed, AHEAD), series, AHEAD)


@compiled
def overwrite(destination: Floats, source: Floats) -> None:
    """`destination[:] = source`, which Numba takes seconds to compile."""
    for k in range(len(source)):
        destination[k] = source[k]


@compiled
def add(total: Floats, factor: float, term: Floats) -> None:
    """`total += factor * term`, for the same reason."""
    for k in range(len(total)):
        total[k] += factor * term[k]


@compiled
def dot(left: Floats, right: Floats) -> Any:
    """`np.dot`. For small matrices, BLAS spends more on the call and on packing than on sums."""
    if left.ndim == 2 and right.ndim == 2:
        (height, depth), width = left.shape, right.shape[1]
        if depth == len(right) and min(height, width) > 1 and left.size * width < _SMALL_PRODUCT:
            result, starts = np.zeros((height, width)), np.empty(depth, np.int64)
            for k in range(depth):
                starts[k] = k * width
            add_product(result, left, np.ascontiguousarray(right), starts)
            return result
    return np.dot(left, right)
