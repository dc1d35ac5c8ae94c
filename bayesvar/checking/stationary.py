"""Paths from the stationary distribution, in a time that stays bounded as a root nears 1.

The errors within a burn-in of either end are drawn one by one. Where a root remembers errors
still further away, their sum is drawn at once, as a normal vector with its exact covariance.
"""

from collections.abc import Callable

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import companion, spectral_radius
from bayesvar.numerics.recursion import accumulate, burn_in

# At a root of 0.999, the errors beyond this carry 2 parts in a billion of the variance.
LONGEST_BURN_IN = 10_000
_MOST_DOUBLINGS = 64


def stationary_path(
    lag_coefs: Floats,
    lead_coefs: Floats,
    covariance: Floats,
    simulate: Callable[[int], Floats],
    periods: int,
    generator: np.random.Generator,
    longest_burn_in: int = LONGEST_BURN_IN,
    drive: Floats | float = 0.0,
) -> Floats:
    """y_1..y_T as (T, n), for stable coefficients in units of similar size.

    `simulate` gives so many errors, and `drive` is added to those of the T periods.
    """
    needed = [burn_in(coefs, float(spectral_radius(coefs))) for coefs in (lag_coefs, lead_coefs)]
    before, after = (
        min(length, max(longest_burn_in, len(lag_coefs), len(lead_coefs))) for length in needed
    )
    total, n = before + periods + after, len(covariance)
    path = np.ascontiguousarray(simulate(total))
    path[before : before + periods] += drive
    impact = np.asarray(np.linalg.cholesky(covariance), np.float64)

    if before < needed[0]:
        loading = np.eye(len(lag_coefs) * n, n) @ impact
        _carry_in(path, lag_coefs, _remote_sum(companion(lag_coefs), loading, generator))
    accumulate(path, lag_coefs, 1)
    if len(lead_coefs) and (before < needed[0] or after < needed[1]):
        state = _state_after_end(path, lag_coefs, lead_coefs, impact, generator)
        _carry_in(path[::-1], lead_coefs, state)
    accumulate(path, lead_coefs, -1)
    return path[before : before + periods]


def _state_after_end(
    causal: Floats,
    lag_coefs: Floats,
    lead_coefs: Floats,
    impact: Floats,
    generator: np.random.Generator,
) -> Floats:
    """The s values of y after the last row of `causal`, which holds v_t = Φ(1/L) y_t.

    With companion matrices A and F, X = Σ_k F^k J'J A^k and V the last state of v, they are
    X A V + Σ_k F^k X J' ε_k over the errors still to come.
    """
    n = len(impact)
    past = companion(lag_coefs) if len(lag_coefs) else np.zeros((n, n))
    future = companion(lead_coefs)
    link = _power_sum(future, np.eye(len(future), n) @ np.eye(n, len(past)), past)
    last = causal[::-1][: len(past) // n].ravel()
    return link @ past @ last + _remote_sum(future, link[:, :n] @ impact, generator)


def _remote_sum(transition: Floats, loading: Floats, generator: np.random.Generator) -> Floats:
    """A draw of Σ_k transition^k · loading · z_k over k ≥ 0, with z_k standard normal."""
    variances, axes = np.linalg.eigh(_power_sum(transition, loading @ loading.T, transition.T))
    return axes @ (np.sqrt(variances.clip(0)) * generator.standard_normal(len(variances)))


def _power_sum(left: Floats, middle: Floats, right: Floats) -> Floats:
    """Σ_k left^k · middle · right^k over k ≥ 0, by doubling."""
    for _ in range(_MOST_DOUBLINGS):
        middle = middle + left @ middle @ right
        left, right = left @ left, right @ right
        if np.linalg.norm(left) * np.linalg.norm(right) < 1e-16:
            break
    return middle


def _carry_in(path: Floats, coefs: Floats, state: Floats) -> None:
    """Add to the first rows of `path` the terms of the rows before it, nearest first in `state`."""
    earlier = state.reshape(len(coefs), -1)
    for row in range(len(coefs)):
        path[row] += np.einsum("kij,kj->i", coefs[row:], earlier[: len(coefs) - row])
