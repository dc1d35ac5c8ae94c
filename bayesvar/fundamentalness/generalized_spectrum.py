"""The statistics M and Q of the generalized spectrum, in closed form.

With standard normal weights W, ∫ exp(i v'(e_t - e_u)) dW(v) = exp(-|e_t - e_u|² / 2) = K_tu, so
every integral over σ_j(u, v) = cov(exp(i u'e_t), exp(i v'e_{t-j})) is a sum over the matrix K.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from bayesvar.fundamentalness.kernels import KERNELS, Kernel, plug_in_bandwidth
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, vectorized


@dataclass(frozen=True)
class Smoothing:
    """How lags are weighted. A `bandwidth` of None asks for the plug-in rule."""

    kernel: Kernel
    bandwidth: float | None
    preliminary: float

    def pilot(self, periods: int) -> Floats:
        return KERNELS["bartlett"].weights(self.preliminary, periods)


class Martingale:
    """M of Hamidi Sahneh (2015, equation 3.5), for any errors predicted from given residuals.

    The sample's own M is `statistic(residuals)`. The bootstrap varies the errors alone.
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

    def statistic(self, errors: Floats) -> float:
        errors = standardized(errors)
        products = errors @ errors.T
        dependence = _dependence(products, self._closeness, len(self._weights))
        distance = self._weights @ (self._pairs * dependence[1:])
        mean = self._mean_weights @ np.diag(products)
        variance = self._variance_factor * np.sum((errors.T @ errors / len(errors)) ** 2)
        return float((distance - mean) / np.sqrt(variance))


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
    mean = weights.sum() * (1 - closeness.mean()) ** 2
    variance = 2 * np.sum(weights[: periods - 2] ** 2) * dependence[0] ** 2
    return float((distance - mean) / np.sqrt(variance)), bandwidth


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
