"""The likelihood of a VARMA in any regime.

log L = Σ_t Σ_j log f_j(η_jt) - ½ log det Γ + ½ n q log 2π + (T - p) Σ log |λ|

Γ is the covariance of all v_t = Π(L) y_t, η are the best linear estimates of the shocks given v,
and λ runs over the eigenvalues of the autoregressive companion outside the unit circle. For each
observation, ½ log det Γ tends to log |det Θ_0| plus the same sum for the moving average. Unlike
that limit it makes the Gaussian likelihood of v exact, so that the ends of the sample favour no
flip of a moving-average root, and it is smooth where such a root crosses the circle.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import companion
from bayesvar.numerics.stability import is_stable
from bayesvar.svarma.compiled_likelihood import smooth
from bayesvar.svarma.laws import Law, standard_logpdf
from bayesvar.svarma.system import System


def smoothed_shocks(system: System, y: Floats) -> Floats:
    """The best linear estimates of η_t for t = p+1..T. Roots may be on the unit circle."""
    return _smoothed(system, y)[0][len(system.ma_polynomial) - 1 :]


def log_likelihood(system: System, laws: Sequence[Law], y: Floats) -> float:
    """log L under any `laws`, each moved to mean 0 and variance 1."""
    shocks, value = _smoothed(system, y)
    for law, series in zip(laws, shocks.T, strict=True):
        value += standard_logpdf(law, series).sum()
    growth = ar_jacobian(system.scaled(1 / system.units).lag_coefs)[1]
    return float(value + (len(y) - len(system.lag_coefs)) * growth)


def ar_jacobian(lag_coefs: Floats) -> tuple[int, float, Floats | float]:
    """The number of roots inside the circle, Σ log |λ| over their reciprocals, and its gradient."""
    if not len(lag_coefs) or is_stable(lag_coefs):
        return 0, 0.0, 0.0
    lags, n, _ = lag_coefs.shape
    triangle, basis, count = linalg.schur(companion(lag_coefs), sort="ouc")
    if not count:
        return 0, 0.0, 0.0
    outer, left = triangle[:count, :count], basis[:, :count].T
    if count < len(basis):
        rest, coupling = triangle[count:, count:], triangle[:count, count:]
        left = left + linalg.solve_sylvester(outer, -rest, coupling) @ basis[:, count:].T
    gradient = (basis[:, :count] @ np.linalg.solve(outer, left[:, :n])).reshape(lags, n, n)
    return count, float(np.linalg.slogdet(outer)[1]), gradient.swapaxes(1, 2)


def _smoothed(system: System, y: Floats) -> tuple[Floats, float]:
    return smooth(np.array(system.ma_polynomial, order="C"), system.filtered(y))[:2]
