"""Independent shocks fit alike in any order and with any signs. These choose one labelling."""

import numpy as np

from bayesvar.numerics.arrays import Floats, Ints

_DRAWS_FOR_A_CENTRE = 1000
_STARTS = 8
_ROUNDS = 6


def matched(scores: Floats) -> Ints:
    """For each row of `scores` (..., n, n) its own column, taking the highest scores first."""
    n = scores.shape[-1]
    left = scores.reshape(-1, n, n).copy()
    order, every = np.empty((len(left), n), np.int64), np.arange(len(left))
    for _ in range(n):
        row, column = np.divmod(left.reshape(len(left), n * n).argmax(axis=1), n)
        order[every, row] = column
        left[every, row] = left[every, :, column] = -np.inf
    return order.reshape(scores.shape[:-1])


def by_variable(impact: Floats) -> tuple[Ints, Floats]:
    """Each variable's shock among the columns of B, and the sign with which that raises it.

    The tie between the two is B_ij (B⁻¹)_ji, which depends on the units of neither.
    """
    balanced = impact / np.linalg.norm(impact, axis=-1, keepdims=True)
    order = matched(balanced * np.linalg.inv(balanced).swapaxes(-1, -2))
    return order, _signs(impact, order)


def nearest(overlaps: Floats) -> tuple[Ints, Floats]:
    """The order and signs of a draw's shocks (columns) that best match reference shocks (rows)."""
    order = matched(np.abs(overlaps))
    return order, _signs(overlaps, order)


def arranged(columns: Floats, order: Ints, signs: Floats) -> Floats:
    return np.take_along_axis(columns, order[..., None, :], axis=-1) * signs[..., None, :]


def central_rotation(rotations: Floats) -> Floats:
    """The orthogonal matrix to which all `rotations` are nearest, once their columns match it."""
    n = rotations.shape[-1]
    flat = rotations.reshape(-1, n, n)
    some = flat[:: -(-len(flat) // _DRAWS_FOR_A_CENTRE)]
    centres = some[:: -(-len(some) // _STARTS)]
    for _ in range(_ROUNDS):
        labels = nearest(centres.swapaxes(1, 2)[:, None] @ some)
        left, closeness, right = np.linalg.svd(arranged(some[None], *labels).mean(axis=1))
        centres = left @ right
    return centres[closeness.sum(axis=1).argmax()]


def aligned(impact: Floats) -> tuple[Ints, Floats]:
    """Labels under which each shock is the same one in all draws of B, as far as it can be.

    Shock j is the one that `by_variable` gives to variable j at the centre of the draws.
    """
    # Symmetric roots of correlations, with which neither order nor units of the variables matter.
    n = impact.shape[-1]
    balanced = impact / np.linalg.norm(impact, axis=-1, keepdims=True)
    left, sizes, right = np.linalg.svd(balanced)
    root = (left * sizes[..., None, :]) @ left.swapaxes(-1, -2)
    centre = central_rotation(rotations := left @ right)
    centre = arranged(centre, *by_variable(root.reshape(-1, n, n).mean(axis=0) @ centre))
    return nearest(centre.T @ rotations)


def _signs(matrix: Floats, order: Ints) -> Floats:
    return np.where(np.take_along_axis(matrix, order[..., None], axis=-1)[..., 0] < 0, -1.0, 1.0)
