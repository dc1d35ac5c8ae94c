"""Starting points that lie apart, so that chains can disagree where the posterior has modes."""

import numpy as np
from numpy.random import Generator

from bayesvar.model.standardized import StandardizedModel
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.sampling.gibbs.state import State

_LARGEST_ROOT = 0.95


def starting_state(model: StandardizedModel, chain: int, rng: Generator) -> State:
    """A draw from the prior, moved to give each variable its own first autocorrelation.

    Even chains put that persistence in the lags and odd chains in the leads, as far as the prior
    can hold it: Gibbs moves seldom carry a large root from one polynomial to the other.
    """
    y = model.y
    persistence = (y[1:] * y[:-1]).sum(axis=0) / (y * y).sum(axis=0)
    lag_coefs = model.lag_sd * rng.standard_normal(model.lag_sd.shape)
    lead_coefs = model.lead_sd * rng.standard_normal(model.lead_sd.shape)
    for i, root in enumerate(persistence):
        lead_sd = model.lead_sd[0, i, i] if len(lead_coefs) else 0.0
        in_leads = lead_sd > 0 and (len(lag_coefs) == 0 or (chain % 2 and abs(root) < 4 * lead_sd))
        carrier, other = (lead_coefs, lag_coefs) if in_leads else (lag_coefs, lead_coefs)
        if len(carrier):
            carrier[0, i, i] = root
        if len(other):
            other[0, i, i] = np.clip(other[0, i, i], -abs(root) / 2, abs(root) / 2)
    lag_coefs, lead_coefs = _shrink_roots(lag_coefs), _shrink_roots(lead_coefs)
    dof = 2.5 + rng.exponential(min(model.dof_mean, 20.0))
    return State(
        lag_coefs=lag_coefs,
        lead_coefs=lead_coefs,
        scale=np.diag(np.exp(rng.normal(0.0, 0.5, y.shape[1]))),
        dof=np.array([dof]),
        weights=rng.chisquare(dof, len(y) - len(lag_coefs) - len(lead_coefs)) / dof,
        exog_coefs=np.zeros_like(model.exog_sd),
    )


def _shrink_roots(coefs: Floats) -> Floats:
    """Multiplying C_k by c^k multiplies every root by c."""
    factor = _LARGEST_ROOT / max(float(spectral_radius(coefs)), _LARGEST_ROOT)
    return coefs * (factor ** np.arange(1.0, len(coefs) + 1))[:, None, None]
