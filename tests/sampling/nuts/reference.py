"""The log posterior from SciPy's densities, to hold other implementations against."""

import numpy as np
from scipy import stats

import bayesvar as bv


def scipy_log_posterior(model, lag_coefs, lead_coefs, scale, dof, exog_coefs=None):
    standardized, n = model._standardized, len(model.names)
    ratios = standardized.units[:, None] / standardized.units
    # The residuals do not depend on λ, which a process needs to be finite.
    process = bv.NoncausalProcess(lag_coefs, lead_coefs, scale, 5.0, names=model.names)
    rows = model.data.index[model.margins[0] : len(model.data) - model.margins[1]]
    errors, total = process.residuals(model.detrended).loc[rows], 0.0
    if model.regressors:
        # Written for an intercept and trend="none", the case with the most to get wrong.
        x, mean = model.exog, model.data.mean().to_numpy()
        intercept, slopes = exog_coefs[:, 0], exog_coefs[:, 1:]
        errors -= intercept + x.loc[rows].to_numpy() @ slopes.T
        at_one = (np.eye(n) - lag_coefs.sum(axis=0)) @ (np.eye(n) - lead_coefs.sum(axis=0))
        centred = np.c_[intercept + slopes @ x.mean().to_numpy() - at_one @ mean, slopes]
        sd = model.prior.exog_tightness * np.outer(standardized.units, 1 / np.r_[1, x.std(ddof=0)])
        total += stats.norm.logpdf(centred, scale=sd).sum()
    if model.errors == bv.Gaussian():
        total += stats.multivariate_normal(cov=scale).logpdf(errors).sum()
    else:
        total += stats.multivariate_t(shape=scale, df=dof).logpdf(errors).sum()
    means, gaps = model.prior.own_lag_mean, lag_coefs.copy()
    if isinstance(means, tuple):
        means = [dict(means).get(name, 0) for name in model.names]
    gaps[:1] -= np.eye(n) * means
    for coefs, sd in (
        (gaps, standardized.prior.lag_sd),
        (lead_coefs, standardized.prior.lead_sd),
    ):
        assert not coefs[sd == 0].any()
        total += stats.norm.logpdf(coefs[sd > 0], scale=(sd * ratios)[sd > 0]).sum()
    total += stats.invwishart.logpdf(scale, n + 2, np.diag(standardized.units**2))
    if model.errors == bv.StudentT():
        total += stats.expon.logpdf(dof, scale=model.prior.dof_mean)
    return total


def jacobian(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in moves])


def free_values(model, lag_coefs, lead_coefs, scale, dof, exog_coefs=()):
    free_leads = lead_coefs[model._standardized.free_leads]
    lower = scale[np.tril_indices(len(scale))]
    tails = [dof] if model.errors == bv.StudentT() else []
    return np.concatenate([lag_coefs.ravel(), free_leads, lower, tails, np.ravel(exog_coefs)])


def gap_to_scipy(model, log_density, parameters, point):
    """The change of variables is differentiated numerically, so it too is put to the test."""
    slopes = jacobian(lambda at: free_values(model, *parameters(at)), point)
    expected = scipy_log_posterior(model, *parameters(point)) + np.linalg.slogdet(slopes)[1]
    return log_density(point) - expected
