"""The statistics M and Q of the generalized spectrum, in closed form.

With standard normal weights W, ∫ exp(i v'(e_t - e_u)) dW(v) = exp(-|e_t - e_u|² / 2) = K_tu, so
every integral over σ_j(u, v) = cov(exp(i u'e_t), exp(i v'e_{t-j})) is a sum over the matrix K.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from bayesvar.fundamentalness.kernels import KERNELS, Kernel, plug_in_bandwidth
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, vectorized

_BATCH = 100


@dataclass(frozen=True)
class Smoothing:
    """How lags are weighted. A `bandwidth` of None asks for the plug-in rule."""

    kernel: Kernel
    bandwidth: float | None
    preliminary: float

    def pilot(self, periods: int) -> Floats:
        return KERNELS["bartlett"].weights(self.preliminary, periods)


class Martingale:
    """M of Hamidi Sahneh (2015, equation 3.5), as `statistic`, and its bootstrap draws.

    A draw varies the errors that are predicted, and keeps the residuals that predict them.
    """

    def __init__(self, residuals: Floats, smoothing: Smoothing) -> None:
        errors = standardized(residuals)
        periods = len(errors)
        self._closeness = closeness = _closeness(errors)
        bandwidth = smoothing.bandwidth
        if bandwidth is None:
            pilot, products = smoothing.pilot(periods), errors @ errors.T
            signal = _dependence(products, closeness, len(pilot))
            autocovariances = [np.trace(products, lag) / periods for lag in range(len(signal))]
            noise = _mirrored(closeness, len(pilot)) * autocovariances
            bandwidth = plug_in_bandwidth(smoothing.kernel, periods, pilot, signal, noise)
        self.bandwidth = bandwidth
        self._weights = weights = smoothing.kernel.weights(bandwidth, periods)
        self._pairs = periods - np.arange(1, len(weights) + 1)

        row_means = closeness.mean(axis=1)
        spreads = 1 - 2 * row_means + row_means.mean()  # ∫ |ψ_t(v)|² dW
        self._mean_weights = np.convolve(spreads, np.r_[0.0, weights / self._pairs])[:periods]

        inner = weights[: periods - 2]
        overlaps = np.correlate(inner, inner, "full")[len(inner) - 1 :]
        overlaps[1:] *= 2  # j - l takes both signs
        self._variance_factor = 2 * overlaps @ _dependence(closeness, closeness, len(inner) - 1)
        dependence = _dependence(errors @ errors.T, closeness, len(weights))
        distance = weights @ (self._pairs * dependence[1:])
        self.statistic = float(self._normalized(distance, errors[:, None])[0])

    def replicates(self, samples: Iterator[Floats]) -> Iterator[float]:
        """M for other errors. Its distance is a quadratic form in them, with one matrix for all."""
        form = np.zeros_like(self._closeness)
        for lag, weight in enumerate(self._weights / self._pairs, 1):
            block = self._closeness[:-lag, :-lag]
            means = block.mean(axis=0)
            form[lag:, lag:] += weight * (block - means - (means[:, None] - means.mean()))
        while batch := list(islice(samples, _BATCH)):
            errors = standardized(np.stack(batch, axis=1))
            distances = np.sum(errors * np.tensordot(form, errors, 1), axis=(0, 2))
            yield from self._normalized(distances, errors)

    def _normalized(self, distances: Floats, errors: Floats) -> Floats:
        """(distance - C) / √D, for errors (date, sample, variable)."""
        means = self._mean_weights @ np.sum(errors**2, axis=2)
        correlations = errors.transpose(1, 2, 0) @ errors.transpose(1, 0, 2) / len(errors)
        variances = self._variance_factor * np.sum(correlations**2, axis=(1, 2))
        return (distances - means) / np.sqrt(variances)


def independence_statistic(residuals: Floats, smoothing: Smoothing) -> tuple[float, float]:
    """Q of Chen, Choi and Escanciano, as Hamidi Sahneh (2015) gives it, and its bandwidth."""
    periods = len(residuals)
    closeness = _closeness(standardized(residuals))
    bandwidth = smoothing.bandwidth
    if bandwidth is None:
        pilot = smoothing.pilot(periods)
        signal = _dependence(closeness, closeness, len(pilot))
        noise = _mirrored(closeness, len(pilot)) ** 2
        bandwidth = plug_in_bandwidth(smoothing.kernel, periods, pilot, signal, noise)
    weights = smoothing.kernel.weights(bandwidth, periods)
    dependence = _dependence(closeness, closeness, len(weights))
    distance = weights @ ((periods - np.arange(1, len(dependence))) * dependence[1:])
    return float(_q(distance, closeness.mean(), dependence[0], weights, periods)), bandwidth


def signed_independence(residuals: Floats, weights: Floats, signs: Floats) -> Floats:
    """Q of the residuals times each column s of `signs`, at their scale and these lag `weights`.

    K then is E_tu + s_t s_u O_tu, for its even and odd parts E and O. Every sum over K is thus a
    quadratic form in s_t or in s_t s_{t-j}, and one product of matrices serves all the draws.
    """
    errors, periods = standardized(residuals), len(residuals)
    odd = _closeness(errors)
    # Signs turn about the bulk of the errors. Their mean belongs to the volatile dates, and would
    # leave the calm ones lopsided.
    errors = errors - np.average(errors, axis=0, weights=odd.sum(axis=1) ** 2)
    even = (odd + np.exp(-0.5 * cdist(errors, -errors, "sqeuclidean"))) / 2
    odd -= even

    def form(matrix: Floats, columns: Floats) -> Floats:
        return np.sum(columns * (matrix @ columns), axis=0)

    def column(date: int) -> Floats:
        return even[:, [date]] + odd[:, [date]] * signs * signs[date]

    sums = even.sum(axis=1, keepdims=True) + signs * (odd @ signs)
    mean = sums.mean(axis=0) / periods
    squares = np.vdot(even, even) + np.vdot(odd, odd) + 2 * form(even * odd, signs)
    spread = (squares - 2 * np.sum(sums**2, axis=0) / periods) / periods**2 + mean**2

    now_sums, past_sums = sums, sums.copy()
    distance, mixed = np.zeros(signs.shape[1]), np.zeros_like(even)
    for lag, weight in enumerate(weights / (periods - np.arange(1, len(weights) + 1)), 1):
        pairs, now, past = periods - lag, np.s_[lag:, lag:], np.s_[:-lag, :-lag]
        now_sums -= column(lag - 1)
        past_sums -= column(pairs)
        mixed[now] += weight * odd[now] * even[past]
        mixed[past] += weight * even[now] * odd[past]
        products = form(odd[now] * odd[past], signs[lag:] * signs[:-lag])
        products += np.einsum("tu,tu", even[now], even[past])
        first, second = now_sums[lag:], past_sums[:-lag]
        crossed = np.sum(first * second, axis=0)
        totals = first.sum(axis=0) * second.sum(axis=0)
        distance += weight * (products - 2 * crossed / pairs + totals / pairs**2)
    return _q(distance + form(mixed, signs), mean, spread, weights, periods)


def _q(distance: Floats, mean: Floats, spread: Floats, weights: Floats, periods: int) -> Floats:
    """(distance - C) / √D, from the `mean` of K and the `spread` ∬ |σ_0|² dW dW."""
    variance = 2 * np.sum(weights[: periods - 2] ** 2) * spread**2
    return (distance - weights.sum() * (1 - mean) ** 2) / np.sqrt(variance)


def standardized(residuals: Floats) -> Floats:
    """Each column with mean 0 and variance 1."""
    return (residuals - residuals.mean(axis=0)) / residuals.std(axis=0)


def _closeness(errors: Floats) -> Floats:
    closeness = squareform(np.exp(-0.5 * pdist(errors, "sqeuclidean")))
    np.fill_diagonal(closeness, 1.0)
    return closeness


def _mirrored(closeness: Floats, last: int) -> Floats:
    """∫ σ_j(v, -v) dW for j = 0..`last`."""
    periods = len(closeness)
    row_sums = closeness.sum(axis=1)
    result = np.empty(last + 1)
    for lag in range(last + 1):
        pairs = periods - lag
        block = row_sums[lag:].sum() - closeness[pairs:, lag:].sum()
        result[lag] = np.trace(closeness, lag) / pairs - block / pairs**2
    return result


@vectorized
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@compiled
def _dependence(now: Floats, past: Floats, last: int) -> Floats:
    """tr(H A_j H B_j) / (T - j)² for j = 0..`last`, where H removes means.

    A_j is the symmetric matrix `now` less its first j dates, and B_j is `past` less its last j.
    With K for both this is ∬ |σ_j(u, v)|² dW dW; with e_t'e_u for `now`, ∫ |σ_j^(1,0)(0, v)|² dW.
    """
    periods = len(now)
    # Dates are the outer loop, so that a row is read from memory once for all nearby lags.
    products = np.zeros(last + 1)
    now_sums, past_sums = np.zeros(periods), np.zeros(periods)
    for t in range(periods):
        for lag in range(min(last, t) + 1):
            below = _dot(now[t, lag:t], past[t - lag, : t - lag])
            products[lag] += 2 * below + now[t, t] * past[t - lag, t - lag]
        for u in range(periods):
            now_sums[u] += now[t, u]
            past_sums[u] += past[t, u]
    result = np.empty(last + 1)
    for lag in range(last + 1):
        pairs = periods - lag
        crossed = now_total = past_total = 0.0
        for t in range(pairs):
            crossed += now_sums[t + lag] * past_sums[t]
            now_total += now_sums[t + lag]
            past_total += past_sums[t]
        centred = products[lag] - 2 * crossed / pairs + now_total * past_total / pairs**2
        result[lag] = centred / pairs**2
        for t in range(periods):
            now_sums[t] -= now[lag, t]
            past_sums[t] -= past[pairs - 1, t]
    return result
