"""The evidence by importance sampling in the data's units, from SciPy's densities.

It shares no code with the estimator or the sampler: the draws only shape its proposal.
"""

import numpy as np
from scipy import special, stats


def importance_sampling(fit, rng, count=40_000):
    """The log evidence and its standard error. The trend must be "none"."""
    model, posterior = fit.model, fit.idata.posterior
    assert model.trend == "none" and model.lags and model.leads and model.intercept
    n, r, s, k = len(model.names), model.lags, model.leads, len(model.regressors)
    free = np.array([name not in model.no_leads for name in model.names])
    lower, diagonal = np.tril_indices(n), np.diag_indices(n)

    def flat(name):
        return posterior[name].values.reshape(-1, *posterior[name].shape[2:])

    root = np.linalg.cholesky(flat("scale"))
    root[:, *diagonal] = np.log(root[:, *diagonal])
    parts = [
        flat("lag_coefs"),
        flat("lead_coefs")[:, :, free],
        flat("exog_coefs"),
        root[:, *lower],
        np.log(flat("dof") - 2),
    ]
    parts = [part.reshape(len(root), -1) for part in parts]
    draws = np.hstack(parts)
    proposal = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=8, seed=rng)
    points = proposal.rvs(count)
    ends = np.cumsum([part.shape[1] for part in parts])[:-1]
    lags, free_leads, exog, packed, tail = np.split(points.copy(), ends, axis=1)
    lags, exog = lags.reshape(count, r, n, n), exog.reshape(count, n, k)
    leads, root = np.zeros((count, s, n, n)), np.zeros((count, n, n))
    leads[:, :, free], root[:, *lower] = free_leads.reshape(count, s, -1, n), packed
    log_diagonal = root[:, *diagonal]
    root[:, *diagonal] = np.exp(log_diagonal)
    dof = 2 + np.exp(tail[:, 0])

    y, x = model.data.to_numpy(), model.exog.to_numpy()
    rows = np.arange(model.margins[0], len(y) - model.margins[1])
    design = np.column_stack([np.ones(len(y)), x])
    errors = -exog @ design[rows].T
    for i in range(r + 1):
        for j in range(s + 1):
            left = -lags[:, i - 1] if i else np.eye(n)
            right = -leads[:, j - 1] if j else np.eye(n)
            errors += left @ right @ y[rows - i + j].T
    distances = ((np.linalg.inv(root) @ errors) ** 2).sum(axis=1)
    log_weights = len(rows) * (
        special.gammaln((dof + n) / 2)
        - special.gammaln(dof / 2)
        - n / 2 * np.log(np.pi * dof)
        - log_diagonal.sum(axis=1)
    ) - (dof + n) / 2 * np.log1p(distances / dof[:, None]).sum(axis=1)

    prior, variance = model.prior, 0.0
    sigma = np.array([_autoregression_sd(series - series.mean(), r + s, design) for series in y.T])
    shape = np.where(np.eye(n), 1, prior.cross * sigma[:, None] / sigma)
    for coefs, tightness, kept in (
        (lags, prior.lag_tightness, np.ones(n, bool)),
        (leads, prior.lead_tightness, free),
    ):
        sd = tightness * shape / np.arange(1, coefs.shape[1] + 1)[:, None, None] ** prior.decay
        log_weights += stats.norm.logpdf(coefs, 0, sd)[:, :, kept].sum(axis=(1, 2, 3))
        mass = stable(sd * kept[:, None] * rng.standard_normal(coefs.shape)).mean()
        log_weights = np.where(stable(coefs), log_weights - np.log(mass), -np.inf)
        variance += (1 - mass) / (mass * count)
    # The intercept's prior is about the value that fits the means.
    at_one = (np.eye(n) - lags.sum(axis=1)) @ (np.eye(n) - leads.sum(axis=1))
    exog[:, :, 0] += exog[:, :, 1:] @ x.mean(axis=0) - at_one @ y.mean(axis=0)
    sd = prior.exog_tightness * sigma[:, None] / np.append(1, x.std(axis=0))
    log_weights += stats.norm.logpdf(exog, 0, sd).sum(axis=(1, 2))
    scale = np.moveaxis(root @ root.swapaxes(1, 2), 0, -1)
    log_weights += stats.invwishart.logpdf(scale, n + 2, np.diag(sigma**2))
    log_weights += n * np.log(2) + log_diagonal @ (n + 1 - np.arange(n))
    log_weights += stats.expon.logpdf(dof, 2, prior.dof_mean) + tail[:, 0]
    log_weights -= proposal.logpdf(points)
    variance += (count * special.softmax(log_weights)).var() / count
    return special.logsumexp(log_weights) - np.log(count), np.sqrt(variance)


def stable(coefs):
    count, order, n, _ = coefs.shape
    companion = np.tile(np.eye(order * n, k=-n), (count, 1, 1))
    companion[:, :n] = np.concatenate(list(coefs.swapaxes(0, 1)), axis=2)
    return np.abs(np.linalg.eigvals(companion)).max(axis=1) < 1


def _autoregression_sd(series, order, design):
    lagged = np.column_stack(
        [design[order:], *(series[order - k : -k] for k in range(1, order + 1))]
    )
    squares = np.linalg.lstsq(lagged, series[order:], rcond=None)[1].item()
    return np.sqrt(squares / (len(lagged) - lagged.shape[1]))
