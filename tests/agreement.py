"""Whether two fits of one model agree, exactly or within Monte Carlo error."""

import numpy as np

from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.posterior.arviz_compat import ess
from bayesvar.posterior.fit import parameters_of


def same_draws(one, other):
    return one.keys() == other.keys() and all(np.array_equal(one[k], other[k]) for k in one)


def features(fit):
    """(chain, draw, feature): every free parameter, then each polynomial's largest root."""
    draws = parameters_of(fit)
    lower = np.tri(len(fit.model.names), dtype=bool)
    blocks = [block[..., lower] if name == "scale" else block for name, block in draws.items()]
    blocks += [spectral_radius(draws.lag_coefs), spectral_radius(draws.lead_coefs)]
    flat = np.dstack([block.reshape(*draws.shape, block[0, 0].size) for block in blocks])
    return flat[..., np.ptp(flat, axis=(0, 1)) > 0]


def z_scores(first, second):
    """The gaps in each feature's mean and variance, in Monte Carlo standard errors."""
    draws = features(first), features(second)
    squares = [(own - own.mean(axis=(0, 1))) ** 2 for own in draws]
    return {"means": _gaps(*draws), "variances": _gaps(*squares)}


def robust_z_scores(first, second):
    """The gaps in the shares of draws below three quantiles of each feature.

    A persistent volatility leaves the scale and the path too few moments for `z_scores`.
    """
    draws = features(first), features(second)
    cuts = np.quantile(draws[1], [0.15, 0.5, 0.85], axis=(0, 1))
    below = [np.dstack([own <= cut for cut in cuts]).astype(float) for own in draws]
    varies = np.ptp(below[1], axis=(0, 1)) > 0
    return _gaps(*(own[..., varies] for own in below))


def _gaps(first, second):
    variance = sum(draws.var(axis=(0, 1)) / ess(draws, "mean") for draws in (first, second))
    return (first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))) / np.sqrt(variance)
