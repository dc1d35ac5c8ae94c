"""Where a `State` keeps the parameters of independent shocks.

The shocks are W ε_t with W = Q L, where L'L = Σ⁻¹, L is lower triangular and Q is orthogonal. Σ is
the state's matrix, so the joint move's coordinates stay put while shocks turn or change places.
The shape is each λ, then Q, then each shock's volatility. That is empty if it is constant, and
otherwise ρ, σ, exp(mean h) and exp(mean h - h_t) by date. W is scaled to each shock's mean h,
which the data pin down far better than they do the size at h = 0.
"""

import math

import numpy as np

from bayesvar.model.state import State
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled

PERSISTENCE, STEP, LEVEL, PATH = range(4)


@compiled
def parts_of(shape: Floats, n: int) -> tuple[Floats, Floats, Floats]:
    """Views of each λ, of Q and of each shock's volatility."""
    first = n + n * n
    width = (len(shape) - first) // n
    return shape[:n], shape[n:first].reshape(n, n), shape[first:].reshape(n, width)


def split(shapes: Floats, n: int) -> tuple[Floats, Floats, Floats]:
    """`parts_of`, for shapes with leading axes."""
    dofs, rotations, rest = np.split(shapes, [n, n + n * n], axis=-1)
    lead = shapes.shape[:-1]
    return dofs, rotations.reshape(*lead, n, n), rest.reshape(*lead, n, rest.shape[-1] // n)


def united(dofs: Floats, rotations: Floats, volatility: Floats) -> Floats:
    flat = [x.reshape(*dofs.shape[:-1], math.prod(x.shape[-2:])) for x in (rotations, volatility)]
    return np.concatenate([dofs, *flat], axis=-1)


def mixing_of(states: State) -> Floats:
    """B, the inverse of the rows at h = 0."""
    _, rotations, volatility = split(states.shape, states.scale.shape[-1])
    impact = np.linalg.cholesky(states.scale) @ rotations.swapaxes(-1, -2)
    return impact / np.sqrt(volatility[..., None, :, LEVEL]) if volatility.shape[-1] else impact


def scale_and_shape(impact: Floats, dofs: Floats, volatility: Floats) -> tuple[Floats, Floats]:
    if volatility.shape[-1]:
        impact = impact * np.sqrt(volatility[..., None, :, LEVEL])
    rotations, upper = np.linalg.qr(impact.swapaxes(-1, -2))
    rotations = rotations * np.sign(np.einsum("...ii->...i", upper))[..., None, :]
    return impact @ impact.swapaxes(-1, -2), united(dofs, rotations, volatility)


def laid_out(persistence: Floats, step: Floats, paths: Floats) -> Floats:
    level = paths.mean(axis=-1)
    first = np.stack([persistence, step, np.exp(level)], axis=-1)
    return np.concatenate([first, np.exp(level[..., None] - paths)], axis=-1)
