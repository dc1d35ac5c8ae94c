"""Where a matrix polynomial P_0 + P_1 z + .. + P_k z^k, of shape (k + 1, rows, n), loses rank."""

import numpy as np
from scipy import linalg

from bayesvar.numerics.arrays import Complexes, Floats
from bayesvar.numerics.polynomials import companion

# Rounding moves a root of multiplicity k by about 1e-16^(1/k), so this covers up to three.
ROOT_TOLERANCE = 2e-5
_NEGLIGIBLE = 1e-10
_INFINITE = 1e6
ANY_POINT = 0.83 * np.exp(1j)  # a polynomial singular here is singular everywhere


def zeros(polynomial: Floats) -> Complexes:
    """The finite z at which Σ_j P_j z^j, with no fewer rows than columns, loses rank."""
    terms, rows, n = polynomial.shape
    if terms == 1:
        return np.array([], complex)
    square = polynomial
    if rows > n:  # its roots are among those of any n combinations of its rows
        square = np.random.default_rng(0).standard_normal((n, rows)) @ polynomial
    # Generalized eigenvalues of the companion pencil need neither end term to be invertible.
    left = companion(-square[-2::-1])
    right = linalg.block_diag(square[-1], np.eye(len(left) - n))
    top, bottom = linalg.eigvals(left, right, homogeneous_eigvals=True)
    finite = np.abs(bottom) > np.abs(top) / _INFINITE
    roots = top[finite] / bottom[finite]
    if rows > n:
        roots = roots[np.array([loses_rank(polynomial, root) for root in roots], bool)]
    return roots[np.argsort(np.abs(roots))]


def loses_rank(polynomial: Floats, z: complex) -> bool:
    powers = z ** np.arange(len(polynomial))
    value = np.tensordot(powers, polynomial, 1)
    if abs(z) > 1:  # high powers dwarf the rows of low degree, so scale each by its own terms
        value /= np.maximum(np.abs(powers) @ np.abs(polynomial).max(axis=2), _NEGLIGIBLE)[:, None]
    return bool(np.linalg.svd(value, compute_uv=False)[-1] < _NEGLIGIBLE)


def balanced(polynomial: Floats) -> Floats:
    """Rescale rows and columns to one size, which moves no root and removes the units."""
    for axes in [(0, 2), (0, 1)] * 20:
        sizes = np.sqrt(np.sum(polynomial**2, axis=axes, keepdims=True))
        polynomial = polynomial / np.where(sizes > 0, sizes, 1.0)
    return polynomial
