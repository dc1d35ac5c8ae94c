"""The likelihood the slow way: a Kalman filter and smoother, date by date."""

import numpy as np

from bayesvar.numerics.polynomials import companion


def plain_log_likelihood(process, y):
    n, lags = len(process.names), len(process.lag_coefs)
    loading = np.hstack([process.impact, *process.ma_coefs])  # on (η_t, .., η_{t-q})
    size = loading.shape[1]
    shift, fresh = np.eye(size, k=-n), np.diag(np.arange(size) < n).astype(float)
    mean, covariance = np.zeros(size), np.eye(size)
    value, steps = (size - n) / 2 * np.log(2 * np.pi), []
    for t in range(lags, len(y)):
        moving = y[t] - sum(process.lag_coefs[k] @ y[t - 1 - k] for k in range(lags))
        surprise, variance = moving - loading @ mean, loading @ covariance @ loading.T
        weight = loading.T @ np.linalg.inv(variance)
        gain = shift @ covariance @ weight
        carry = shift - gain @ loading
        mean, covariance = shift @ mean + gain @ surprise, shift @ covariance @ carry.T + fresh
        value -= np.linalg.slogdet(variance)[1] / 2
        steps.append((weight @ surprise, carry))
    later, shocks = np.zeros(size), []
    for news, carry in reversed(steps):
        later = news + carry.T @ later
        shocks.append(later[:n])
    shocks = np.vstack([shocks, later[n:].reshape(-1, n)])
    value += sum(law.logpdf(shocks[:, j]).sum() for j, law in enumerate(process.laws))
    moduli = np.abs(np.linalg.eigvals(companion(process.lag_coefs)))
    return value + len(steps) * np.log(moduli[moduli > 1]).sum()
