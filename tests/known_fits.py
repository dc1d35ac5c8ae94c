"""Fits made from chosen parameters, and slow twins of what follows from them."""

import numpy as np
import pandas as pd

from bayesvar.model.parameters import Parameters
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.posterior.fit import build_fit

NAMES = ["spending", "gdp", "tax"]


def with_radius(coefs, radius):
    """`coefs` (..., p, n, n) with every root moved in proportion, the largest to `radius`."""
    if coefs.shape[-3] == 0:
        return coefs
    factor = (radius / spectral_radius(coefs))[..., None]
    return coefs * (factor ** np.arange(1, coefs.shape[-3] + 1))[..., None, None]


def truncated_weights(lag_coefs, lead_coefs, horizons, terms=200):
    """Ψ_k = Σ_j N_j M_{k+j}, from the power series N of Φ⁻¹ and M of Π⁻¹."""
    horizons = list(horizons)
    reach = terms + max(abs(k) for k in horizons)

    def series(coefs):
        weights = np.zeros((2 * reach, *coefs.shape[1:]))
        weights[0] = np.eye(coefs.shape[-1])
        for k in range(1, len(weights)):
            weights[k] = sum(c @ weights[k - j] for j, c in enumerate(coefs[:k], 1))
        return weights

    past, future = series(lag_coefs), series(lead_coefs)
    return np.array(
        [(future[max(-k, 0) :][:terms] @ past[max(k, 0) :][:terms]).sum(axis=0) for k in horizons]
    )


def without_regressors(lag_coefs, lead_coefs, scale, dof):
    blocks = {"lag_coefs": lag_coefs, "lead_coefs": lead_coefs, "scale": scale, "dof": dof}
    return Parameters(blocks | {"exog_coefs": scale[..., :0]})


def process_blocks(parameters):
    """Π, Φ, Σ and λ, in the order that a NoncausalProcess takes them."""
    return [parameters[name] for name in ("lag_coefs", "lead_coefs", "scale", "dof")]


def changed(parameters, **blocks):
    return Parameters({**parameters, **blocks})


def random_parameters(lags=2, leads=3, n=3, shape=(2, 3)):
    """Stable draws scattered about one point. Of several variables, the first has no leads."""
    rng = np.random.default_rng(0)

    def scattered(*size):
        return rng.normal(size=size) + 0.02 * rng.normal(size=(*shape, *size))

    lag_coefs, lead_coefs, root = scattered(lags, n, n), scattered(leads, n, n), scattered(n, n + 3)
    lag_coefs[:, :, :1] += 4 * np.eye(n)
    if n > 1:
        lead_coefs[..., 0, :] = 0
    return without_regressors(
        with_radius(lag_coefs, 0.9),
        with_radius(lead_coefs, 0.6),
        root @ root.swapaxes(-1, -2),
        rng.uniform(3, 8, shape),
    )


def one_draw(lag_coefs, lead_coefs, scale, dof):
    blocks = lag_coefs, lead_coefs, scale, dof
    return without_regressors(*(np.array(block, dtype=float)[None, None] for block in blocks))


def fit_of(parameters, units=None, data=None):
    """A Fit with these draws, after each variable is multiplied by its entry in `units`."""
    lag_coefs, lead_coefs, scale, dof = process_blocks(parameters)
    n = scale.shape[-1]
    units = np.ones(n) if units is None else np.asarray(units, dtype=float)
    data = np.random.default_rng(1).normal(size=(60, n)) if data is None else data
    dates = pd.period_range("1990Q1", periods=len(data), freq="Q")
    frame = pd.DataFrame(data * units, index=dates, columns=NAMES[:n])
    model = NoncausalVAR(frame, lags=lag_coefs.shape[2], leads=lead_coefs.shape[2], trend="none")
    ratios = np.outer(units, 1 / units)
    rescaled = lag_coefs * ratios, lead_coefs * ratios, scale * np.outer(units, units), dof
    return build_fit(model, without_regressors(*rescaled))


def slow_responses(parameters, horizons):
    """Ψ_k chol(Γ), as (chain, draw, horizon, response, shock)."""
    shape, n = parameters.shape, parameters["scale"].shape[-1]
    responses = np.empty((*shape, len(horizons), n, n))
    for draw in np.ndindex(shape):
        lag_coefs, lead_coefs, scale, dof = process_blocks(parameters.at(draw))
        impact = np.linalg.cholesky(dof / (dof - 2) * scale)
        responses[draw] = truncated_weights(lag_coefs, lead_coefs, horizons) @ impact
    return responses
