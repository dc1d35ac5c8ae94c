"""Independent components, and the order and signs of shocks."""

from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from bayesvar.numerics.arrays import Floats, Ints

_ANGLES = 16
_MOST_SWEEPS = 30
_SETTLED = 0.005  # radians


def independent_rotation(white: Floats) -> Floats:
    """The orthogonal Q that takes the columns of `white` @ Q farthest from Gaussian.

    `white` (T, n) has uncorrelated columns of mean 0 and variance 1. Pairs are turned in sweeps to
    maximise Hyvärinen's (1998) approximation of negentropy, which needs no higher moments.
    """
    n = white.shape[1]
    rotation = np.eye(n)
    step = np.pi / 2 / _ANGLES
    angles = step * np.arange(2 * _ANGLES)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(_MOST_SWEEPS if n > 2 else 1):
        largest = 0.0
        for pair in map(list, combinations(range(n), 2)):
            gains = negentropy(directions @ (white @ rotation[:, pair]).T).reshape(2, -1).sum(0)
            best = int(gains.argmax())
            low, top, high = gains.take([best - 1, best, best + 1], mode="wrap")
            vertex = (high - low) / 2 / max(2 * top - low - high, 1e-300)
            angle = (step * (best + vertex) + np.pi / 4) % (np.pi / 2) - np.pi / 4
            cosine, sine = np.cos(angle), np.sin(angle)
            rotation[:, pair] = rotation[:, pair] @ [[cosine, -sine], [sine, cosine]]
            largest = max(largest, abs(angle))
        if largest < _SETTLED:
            break
    return rotation


def negentropy(series: Floats) -> Floats:
    """How far each standardised row is from Gaussian, by one odd and one even function."""
    bell = np.exp(-series * series / 2)
    odd, even = (series * bell).mean(axis=-1), bell.mean(axis=-1) - np.sqrt(0.5)
    return 36 / (8 * np.sqrt(3) - 9) * odd**2 + 24 / (16 * np.sqrt(3) - 27) * even**2


def labelling(ma_polynomial: Floats) -> Floats:
    """The signed permutation that puts the columns of Θ(L) in the standard order and signs.

    The order maximises Π_j Σ_k Θ_k[j, j]², and the largest in size of Θ_0[j, j]..Θ_q[j, j] is
    positive. Neither depends on the units of the variables.
    """
    strength = np.log((ma_polynomial**2).sum(axis=0) + 1e-300)
    peaks = np.take_along_axis(ma_polynomial, np.abs(ma_polynomial).argmax(axis=0)[None], 0)[0]
    return _signed_permutation(strength, peaks)


def matching(ma_polynomial: Floats, target: Floats) -> Floats:
    """The signed permutation that brings the columns of Θ(L) nearest to those of `target`."""
    products = np.einsum("kij,kim->jm", target, ma_polynomial)
    return _signed_permutation(np.abs(products), products)


def alignment(shocks: Floats, target: Floats, reach: int) -> tuple[Floats, Ints]:
    """The M and d that make (`shocks` @ M)[t - d_j, j] most like `target`[t, j], for |d| ≤ `reach`.

    M reorders the shocks, and gives them the target's signs and spreads. A flip of a root near 0
    dates one shock a period apart, and the standard deviation of a fitted law varies with its dof.
    """
    n, delays = shocks.shape[1], np.arange(-reach, reach + 1)
    ours, theirs = shocks / shocks.std(axis=0), target / target.std(axis=0)
    padded = np.pad(ours, ((reach, reach), (0, 0)))
    products = np.array([theirs.T @ padded[reach - d :][: len(ours)] for d in delays])
    best = np.abs(products).argmax(axis=0)
    peaks = np.take_along_axis(products, best[None], 0)[0]
    order = _signed_permutation(np.abs(peaks), peaks)
    matrix = order * target.std(axis=0) / shocks.std(axis=0)[:, None]
    return matrix, delays[best[np.arange(n), np.abs(order).argmax(axis=0)]]


def _signed_permutation(merit: Floats, signs: Floats) -> Floats:
    places, shocks = linear_sum_assignment(merit, maximize=True)
    matrix = np.zeros_like(merit)
    matrix[shocks, places] = np.where(signs[places, shocks] < 0, -1.0, 1.0)
    return matrix
