"""Matrix polynomials I - C_1 z - ... - C_p z^p, held as coefficients of shape (p, n, n)."""

import numpy as np

from bayesvar.numerics.arrays import Floats


def companion(coefs: Floats) -> Floats:
    """[C_1 ... C_p] above [I 0], for `coefs` (..., p, n, n). The shape is (..., p·n, p·n)."""
    *batch, order, n, _ = coefs.shape
    size = order * n
    matrix = np.zeros((*batch, size, size))
    if order:
        matrix[..., :n, :] = coefs.swapaxes(-3, -2).reshape(*batch, n, size)
        matrix[..., n:, :-n] = np.eye(size - n)
    return matrix


def spectral_radius(coefs: Floats) -> Floats:
    """The largest modulus among the companion's eigenvalues: below 1 if stable, 0 if p = 0.

    `coefs` is (..., p, n, n) and the result is (...).
    """
    return np.abs(np.linalg.eigvals(companion(coefs))).max(axis=-1, initial=0.0)


def shrink_roots(coefs: Floats, largest: float) -> Floats:
    """Bring every root within `largest`. Multiplying C_k by c^k multiplies each by c."""
    factor = largest / max(float(spectral_radius(coefs)), largest)
    return coefs * (factor ** np.arange(1.0, len(coefs) + 1))[:, None, None]


def at_one(lag_coefs: Floats, lead_coefs: Floats) -> Floats:
    """Π(1) Φ(1), which takes a constant y to its constant ε, for coefficients (..., p, n, n)."""
    identity = np.eye(lag_coefs.shape[-1])
    return (identity - lag_coefs.sum(axis=-3)) @ (identity - lead_coefs.sum(axis=-3))


def residuals(y: Floats, lag_coefs: Floats, lead_coefs: Floats) -> Floats:
    """ε_t = Π(L) Φ(1/L) y_t for t = r+1..T-s, with `y` (T, n). The shape is (..., T-r-s, n).

    The coefficients are (..., r, n, n) and (..., s, n, n). T must be at least r + s.
    """
    # Leads are lags in reversed time. They are filtered out first: the two do not commute.
    causal_part = _filter_lags(y[::-1], lead_coefs)[..., ::-1, :]
    return _filter_lags(causal_part, lag_coefs)


def _filter_lags(series: Floats, coefs: Floats) -> Floats:
    """x_t - C_1 x_{t-1} - ... - C_p x_{t-p}, from the first t at which all of them exist."""
    *batch, order, n, _ = coefs.shape
    periods = series.shape[-2]
    series = np.ascontiguousarray(series, dtype=np.float64)
    filtered = np.broadcast_to(series[..., order:, :], (*batch, periods - order, n)).copy()
    for lag in range(1, order + 1):
        filtered -= series[..., order - lag : periods - lag, :] @ coefs[
            ..., lag - 1, :, :
        ].swapaxes(-1, -2)
    return filtered
