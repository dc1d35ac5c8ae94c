"""The posterior density of a VAR with roots on either side, for many parameter values at once.

The model is A(L) y_t = η_t, with `filters` (draws, n, n (p + 1)) holding [A_0 .. A_p]. λ are the
eigenvalues of the companion, and those outside the unit circle belong to roots inside.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from bayesvar.numerics.arrays import Complexes, Floats, Ints
from bayesvar.numerics.least_squares import with_lags
from bayesvar.numerics.polynomials import companion
from bayesvar.svarma.compiled_likelihood import log_density

PRIOR_SD = 10.0  # of the causal form's A, for data whose errors have about unit variance


def log_posterior(y: Floats, filters: Floats, shapes: Floats) -> tuple[Floats, Ints]:
    """log p(y | A, shapes) + log p(A) up to a constant, and each draw's number of roots inside.

    `shapes` (draws, n, 2) holds each shock's dof and skew.
    """
    count, n, size = filters.shape
    impact = np.linalg.inv(filters[..., :n]).astype(np.float64)
    lag_coefs = -(impact @ filters[..., n:]).reshape(count, n, -1, n).swapaxes(1, 2)
    values, vectors = (part.astype(complex) for part in np.linalg.eig(companion(lag_coefs)))
    rows = with_lags(y, size // n - 1)
    scores, by_shape = np.empty((len(rows), n)), np.empty((n, 2))
    shocks = [
        log_density(rows @ weights.T, shape, scores, by_shape)
        for weights, shape in zip(filters, np.ascontiguousarray(shapes), strict=True)
    ]
    jacobian = np.log(np.abs(values).clip(min=1)).sum(axis=1) - np.linalg.slogdet(impact)[1]
    ends = _log_ends(rows, values, vectors, impact, n / (1 / shapes[..., 0]).sum(axis=1))
    total = shocks + len(rows) * jacobian + ends + log_prior(filters, values)
    return total, (np.abs(values) > 1).sum(axis=1)


def log_prior(filters: Floats, values: Complexes) -> Floats:
    """A normal causal form, then a regime and a flipped form in it, each with equal chances.

    Flips and rotations leave ‖A‖ as it is. With μ the eigenvalues reflected into the circle, the
    Jacobian back to the causal form is Π |μ_i - μ_j| / |1 - μ_i μ_j| over kept i and flipped j.
    """
    outside = np.abs(values) > 1
    reflected = np.where(outside, 1 / values, values)
    kept, moved = reflected[:, :, None], reflected[:, None, :]
    across = ~outside[:, :, None] & outside[:, None, :]
    jacobian = np.log(np.where(across, np.abs((kept - moved) / (1 - kept * moved)), 1))
    chances = _form_chances(values.shape[1])[(values.imag > 0).sum(axis=1), outside.sum(axis=1)]
    normal = -(filters**2).sum(axis=(1, 2)) / (2 * PRIOR_SD**2)
    return normal + jacobian.sum(axis=(1, 2)) + np.log(chances)


@cache
def _form_chances(roots: int) -> Floats:
    """The prior chance of one form, by the numbers of complex pairs and of roots inside."""
    chances = np.zeros((roots // 2 + 1, roots + 1))
    for pairs, row in enumerate(chances):
        forms = np.ones(1)
        for factor in [[1, 0, 1]] * pairs + [[1, 1]] * (roots - 2 * pairs):
            forms = np.convolve(forms, factor)
        row[forms > 0] = 1 / forms[forms > 0] / np.count_nonzero(forms)
    return chances


def _log_ends(
    rows: Floats, values: Complexes, vectors: Complexes, impact: Floats, dof: Floats
) -> Floats:
    """The density of the causal state at the start and of the noncausal state at the end.

    Shocks outside the sample cause them. Each gets a t law with its stationary covariance, so the
    whole is a density of all T rows, and for Gaussian shocks the exact one.
    """
    n, outside = impact.shape[1], np.abs(values) > 1
    inverse = np.linalg.inv(vectors)
    states = np.where(outside, inverse @ rows[-1, :-n], inverse @ rows[0, n:])
    loadings = inverse[..., :n] @ impact
    together = outside[:, :, None] == outside[:, None, :]
    gaps = (1 - values[:, :, None] * values[:, None, :].conj()) * (1 - 2 * outside[:, :, None])
    covariance = np.where(together, loadings @ loadings.conj().swapaxes(1, 2) / gaps, 0)
    squares = (states.conj() * np.linalg.solve(covariance, states[..., None])[..., 0]).real
    total = -np.linalg.slogdet(covariance)[1] / 2 - np.linalg.slogdet(vectors)[1]
    for side in (outside, ~outside):
        size, distance = side.sum(axis=1), np.abs((squares * side).sum(axis=1))
        total += special.gammaln((dof + size) / 2) - special.gammaln(dof / 2)
        total -= size / 2 * np.log(math.pi * (dof - 2))
        total -= (dof + size) / 2 * np.log1p(distance / (dof - 2))
    return total
