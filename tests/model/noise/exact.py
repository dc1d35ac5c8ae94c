"""Posteriors under laws with fixed tails, on grids in the data's units, with no sampler's code."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from tests.plain_sampler import is_stable


class Exact(NamedTuple):
    """The moments are those of `quantities`."""

    mean: np.ndarray
    variance: np.ndarray
    log_evidence: float
    se: float = 0.0


def quantities(draws):
    """(chain, draw, quantity): Π by equation, lag and variable, Φ, and the factor of Σ.

    The factor's diagonal is in logarithms.
    """
    factor = np.linalg.cholesky(draws["scale"])
    rows, columns = np.tril_indices(factor.shape[-1])
    lower = factor[..., rows, columns]
    lower[..., rows == columns] = np.log(lower[..., rows == columns])
    blocks = draws.lag_coefs.swapaxes(2, 3), draws.lead_coefs, lower
    return np.dstack([block.reshape(*draws.shape, block[0, 0].size) for block in blocks])


def _past(y, order):
    return np.hstack([y[order - k : -k] for k in range(1, order + 1)])


def _variances(y, order):
    """σ², the residual variance of each variable's own autoregression."""
    squares = [np.linalg.lstsq(_past(v[:, None], order), v[order:], rcond=None)[1] for v in y.T]
    return np.concatenate(squares) / (len(y) - 2 * order)


def one_variable(model, errors, nodes=70):
    """For one lag and at most one lead. `errors` is SciPy's law of ε/σ."""
    y = model.detrended.to_numpy()
    (variance,), y = _variances(y, 1 + model.leads), y[:, 0]
    points, widths = special.roots_legendre(nodes)

    def axis(sd):
        return points, stats.truncnorm.logpdf(points, -1 / sd, 1 / sd, scale=sd) + np.log(widths)

    lags, by_lag = axis(model.prior.lag_tightness)
    leads, by_lead = axis(model.prior.lead_tightness) if model.leads else (np.zeros(1),) * 2
    log_sds, step = np.linspace(-1.6, 1.2, nodes, retstep=True)
    log_sds += np.log(variance) / 2
    by_sd = stats.invgamma.logpdf(np.exp(2 * log_sds), 1.5, scale=variance / 2)
    by_sd += 2 * log_sds + np.log(2 * step)

    filtered = y[:-1] - leads[:, None] * y[1:] if model.leads else y[None]
    residuals = filtered[:, 1:] - lags[:, None, None] * filtered[:, :-1]
    likelihood = [(errors.logpdf(residuals / np.exp(s)) - s).sum(axis=2) for s in log_sds]
    logs = np.dstack(likelihood) + by_lag[:, None, None] + by_lead[:, None] + by_sd
    weights = special.softmax(logs)
    assert weights[..., [0, -1]].sum() < 1e-5, "mass at the grid's edge"
    grid = np.stack(np.meshgrid(lags, leads, log_sds, indexing="ij"), axis=-1).reshape(-1, 3)
    grid = grid if model.leads else grid[:, ::2]
    mean = weights.ravel() @ grid
    return Exact(mean, weights.ravel() @ (grid - mean) ** 2, special.logsumexp(logs))


def two_gaussian_variables(model, rng, nodes=21):
    """For no leads. Given Σ the coefficients are integrated in closed form, and Σ on a grid.

    The stable region must hold nearly all the posterior. Its mass under the prior is counted.
    """
    y, r, prior = model.detrended.to_numpy(), model.lags, model.prior
    variances, past, now = _variances(y, r), _past(y, r), y[r:]
    ratios = np.sqrt(variances[:, None] / variances) * np.where(np.eye(2), 1, prior.cross)
    sd = prior.lag_tightness * ratios / np.arange(1, r + 1)[:, None, None] ** prior.decay
    flat_sd = sd.swapaxes(0, 1).ravel()

    # The trapezoid rule, out to about seven standard deviations from least squares.
    residuals = now - past @ np.linalg.lstsq(past, now, rcond=None)[0]
    (a, _), (b, c) = np.linalg.cholesky(residuals.T @ residuals / len(now))
    line, step = np.linspace(-7, 7, nodes, retstep=True)
    spreads = np.array([0.5**0.5, c, 0.5**0.5]) / np.sqrt(len(now))
    offsets = np.array(list(itertools.product(line, repeat=3)))
    grid = [np.log(a), b, np.log(c)] + offsets * spreads
    factor = np.zeros((len(grid), 2, 2))
    factor[:, 0, 0], factor[:, 1, 0], factor[:, 1, 1] = (
        np.exp(grid[:, 0]),
        grid[:, 1],
        np.exp(grid[:, 2]),
    )
    scale = factor @ factor.swapaxes(1, 2)
    log_volume = np.log(4 * (step * spreads).prod()) + 3 * grid[:, 0] + 2 * grid[:, 2]

    inverse = np.linalg.inv(scale)
    precision = np.kron(inverse, past.T @ past) + np.diag(flat_sd**-2)
    shift = (inverse @ now.T @ past).reshape(len(grid), -1)
    covariance = np.linalg.inv(precision)
    means = np.einsum("gij,gj->gi", covariance, shift)
    logs = (
        log_volume
        + stats.invwishart.logpdf(scale.T, 4, np.diag(variances))
        - len(now) / 2 * np.linalg.slogdet(2 * np.pi * scale)[1]
        - np.einsum("gij,ij->g", inverse, now.T @ now) / 2
        + ((shift * means).sum(axis=1) - np.linalg.slogdet(precision)[1]) / 2
        - np.log(flat_sd).sum()
    )
    weights, values = special.softmax(logs), np.hstack([means, grid])
    assert weights[(abs(offsets) == 7).any(axis=1)].sum() < 1e-5, "mass at the grid's edge"
    mean = weights @ values
    variance = weights @ (values - mean) ** 2
    variance[:-3] += weights @ np.einsum("gii->gi", covariance)

    picked = rng.choice(len(grid), 10_000, p=weights)
    noise = np.linalg.cholesky(covariance[picked]) @ rng.standard_normal((10_000, 4 * r, 1))
    drawn = (means[picked] + noise[..., 0]).reshape(-1, 2, r, 2).swapaxes(1, 2)
    assert is_stable(drawn).all(), "the cut bears on the posterior"
    stable = is_stable(sd * rng.standard_normal((40_000, *sd.shape)))
    log_evidence = special.logsumexp(logs) - np.log(stable.mean())
    return Exact(mean, variance, log_evidence, stats.sem(stable) / stable.mean())
