"""Bands that hold their level however weak the instruments are (Anderson and Rubin 1949)."""

import numpy as np
from scipy import linalg, special

from bayesvar.numerics.arrays import Floats


def critical_value(prob: float, count: int, dof: float) -> float:
    """The quantile of Hotelling's T² for `count` restrictions; of Student's t², for one."""
    spare = dof - count + 1
    return count * dof / spare * special.fdtri(count, spare, prob) if spare > 0 else np.inf


def accepted_range(coefs: Floats, covariance: Floats, critical: float) -> tuple[float, float]:
    """The least and the greatest b with g(b)' V(b)⁻¹ g(b) ≤ `critical`; NaN if there is none.

    g(b) = coefs[0] - b · coefs[1] holds the k instruments' coefficients in the regression of
    outcome - b · cause. `covariance`, of shape (2, k, 2, k), is that of `coefs`.
    """
    if np.isinf(critical):
        return -np.inf, np.inf

    def accepts(b: float) -> bool:
        mix = np.array([1.0, -b])
        spread = np.einsum("a,aibj,b->ij", mix, covariance, mix)
        return bool(mix @ coefs @ np.linalg.solve(spread, mix @ coefs) <= critical)

    # The edges solve det(critical · V(b) - g(b) g(b)') = 0, a quadratic eigenvalue problem.
    terms = critical * covariance - np.multiply.outer(coefs, coefs)
    terms /= np.abs(terms[0, :, 0]).max()
    zero, one = np.zeros_like(terms[0, :, 0]), np.eye(coefs.shape[1])
    roots = linalg.eigvals(
        np.block([[zero, one], [-terms[0, :, 0], terms[0, :, 1] + terms[1, :, 0]]]),
        np.block([[one, zero], [zero, terms[1, :, 1]]]),
    )
    # A spurious edge does no harm, since each stretch between two edges is tried.
    edges = np.unique(np.append(roots[np.abs(roots) < 1e8].real, 0.0))
    trials = [2 * edges[0] - 1, *(edges[:-1] + edges[1:]) / 2, 2 * edges[-1] + 1]
    inside = np.flatnonzero([accepts(b) for b in trials])
    if not inside.size:
        return np.nan, np.nan
    bounds = [-np.inf, *edges, np.inf]
    return float(bounds[inside[0]]), float(bounds[inside[-1] + 1])
