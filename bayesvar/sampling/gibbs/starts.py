"""Starting points that lie apart, so that chains can disagree where the posterior has modes.

Gibbs moves seldom carry a large root from one polynomial to the other, so a chain's start decides
its mode. The first two chains start at the extremes and the others at random.
"""

import numpy as np
from numpy.random import Generator

from bayesvar.model.standardized import StandardizedModel
from bayesvar.model.state import State
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import with_lags
from bayesvar.numerics.polynomials import residuals, shrink_roots

_LARGEST_RANDOM_ROOT = 0.95
_LARGEST_FITTED_ROOT = 0.995


def starting_state(model: StandardizedModel, chain: int, rng: Generator) -> State:
    lag_sd, lead_sd, hyper = model.prior.start(rng)
    coefs = (
        _fitted_start(model.y, lag_sd, (chain == 1) * lead_sd)
        if chain < 2
        else _random_start(model.y, lag_sd, lead_sd, rng, prefer_leads=chain % 2 == 1)
    )
    return State(*coefs, np.zeros_like(model.exog_sd), hyper, *model.law.start(len(model.x), rng))


def _fitted_start(y: Floats, lag_sd: Floats, lead_sd: Floats) -> tuple[Floats, Floats]:
    """Give the leads all the dynamics that their prior allows, and the lags what is left."""
    lead_coefs = _ridge_fit(y[::-1], lead_sd)
    return _ridge_fit(residuals(y, lag_sd[:0], lead_coefs), lag_sd), lead_coefs


def _ridge_fit(y: Floats, prior_sd: Floats) -> Floats:
    """The posterior mean of a VAR with standard normal errors, made stable."""
    order, n, _ = prior_sd.shape
    rows, coefs = with_lags(y, order), np.empty_like(prior_sd)
    for i in range(n):
        sd = prior_sd[:, i].ravel()
        # Least squares on stacked rows, since explosive data would break the normal equations.
        design = np.vstack([rows[:, n:] * sd, np.eye(len(sd))])
        solution = np.linalg.lstsq(design, np.pad(rows[:, i], (0, len(sd))), rcond=None)[0]
        coefs[:, i] = (sd * solution).reshape(order, n)
    return shrink_roots(coefs, _LARGEST_FITTED_ROOT)


def _random_start(
    y: Floats, lag_sd: Floats, lead_sd: Floats, rng: Generator, *, prefer_leads: bool
) -> tuple[Floats, Floats]:
    """A draw from the prior, with each variable's autocorrelation put in its own lag or lead."""
    persistence = (y[1:] * y[:-1]).sum(axis=0) / (y * y).sum(axis=0)
    lag_coefs = lag_sd * rng.standard_normal(lag_sd.shape)
    lead_coefs = lead_sd * rng.standard_normal(lead_sd.shape)
    for i, root in enumerate(persistence):
        own_sd = lead_sd[0, i, i] if len(lead_coefs) else 0.0
        fits_in_leads = prefer_leads and abs(root) < 4 * own_sd
        in_leads = own_sd > 0 and (len(lag_coefs) == 0 or fits_in_leads)
        carrier, other = (lead_coefs, lag_coefs) if in_leads else (lag_coefs, lead_coefs)
        if len(carrier):
            carrier[0, i, i] = root
        if len(other):
            other[0, i, i] = np.clip(other[0, i, i], -abs(root) / 2, abs(root) / 2)
    return (
        shrink_roots(lag_coefs, _LARGEST_RANDOM_ROOT),
        shrink_roots(lead_coefs, _LARGEST_RANDOM_ROOT),
    )
