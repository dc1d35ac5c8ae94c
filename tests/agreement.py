"""Whether two fits of one model agree within Monte Carlo error."""

import numpy as np

from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.posterior.arviz_compat import ess
from bayesvar.posterior.fit import parameters_of


def features(fit):
    """(chain, draw, feature): every free parameter, then each polynomial's largest root."""
    lag_coefs, lead_coefs, scale, dof, exog_coefs = parameters_of(fit)
    blocks = [lag_coefs, lead_coefs, scale[..., np.tri(scale.shape[-1], dtype=bool)], dof]
    blocks += [exog_coefs, spectral_radius(lag_coefs), spectral_radius(lead_coefs)]
    flat = np.concatenate([block.reshape(*dof.shape, block[0, 0].size) for block in blocks], axis=2)
    return flat[..., flat.any(axis=(0, 1))]


def z_scores(first, second):
    """The gaps in each feature's mean and variance, in Monte Carlo standard errors."""
    draws = features(first), features(second)
    squares = [(own - own.mean(axis=(0, 1))) ** 2 for own in draws]
    return {"means": _gaps(*draws), "variances": _gaps(*squares)}


def _gaps(first, second):
    variance = sum(draws.var(axis=(0, 1)) / ess(draws, "mean") for draws in (first, second))
    return (first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))) / np.sqrt(variance)
