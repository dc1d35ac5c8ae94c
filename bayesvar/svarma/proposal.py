"""A density near one optimum of a VAR's posterior, for importance sampling.

A point is `weights` (n, d), each shock's weights on whitened data, and `scores` (n, 2), its law on
a normal scale whose second entry changes sign with the shock. Points that differ only in the order
and signs of the shocks count as one.
"""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bayesvar.numerics.arrays import Floats

_DOF = 10.0


class Points(NamedTuple):
    weights: Floats  # (draws, n, d)
    scores: Floats  # (draws, n, 2)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A t law for (K, U, scores) in weights · `frame` = (I - K)(I + K)⁻¹ U.

    K is skew-symmetric and U upper triangular. So the ring of rotations, along which the posterior
    of nearly Gaussian shocks spreads, is a straight line.
    """

    frame: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def near(cls, weights: Floats, scores: Floats, periods: int) -> "Proposal":
        frame, triangle = np.linalg.qr(weights.T, mode="complete")
        frame[:, : len(weights)] *= np.sign(np.diag(triangle))
        spreads = np.r_[
            np.full(weights.size, 1 / periods), np.tile([25, 5], len(weights)) / periods
        ]
        centre = _located(frame, Points(weights[None], scores[None]))[0][0]
        return cls(frame, centre, np.diag(spreads))

    def draw(self, count: int, generator: np.random.Generator) -> tuple[Points, Floats]:
        """Points and their coordinates. Draws that belong under other labels are left out."""
        places = self._law().rvs(count, generator)
        n = len(self.centre) // (len(self.frame) + 2)
        turns, rest, scores = np.split(places, [n * (n - 1) // 2, n * len(self.frame)], axis=1)
        skew, upper = np.zeros((count, n, n)), np.zeros((count, n, len(self.frame)))
        skew[:, *np.triu_indices(n, 1)] = turns
        upper[:, *np.triu_indices(n, 0, len(self.frame))] = rest
        weights = _cayley(skew - skew.swapaxes(1, 2)) @ upper @ self.frame.T
        points = Points(weights, scores.reshape(count, n, 2))
        own = np.isclose(_located(self.frame, points)[0], places).all(axis=1)
        return Points(weights[own], points.scores[own]), places[own]

    def log_density(self, points: Points) -> Floats:
        """Up to a constant that all proposals share."""
        places, log_volume = _located(self.frame, points)
        return self._law().logpdf(places) - log_volume

    def adapted(self, places: Floats, log_weights: Floats) -> "Proposal":
        """Moved to the weighted draws, as far as enough of them count to give a covariance."""
        size = len(self.centre)
        while effective_draws(log_weights) < min(5 * size, np.isfinite(log_weights).sum() / 3):
            log_weights = 0.8 * log_weights
        if (count := effective_draws(log_weights)) < size:
            return self
        shares = special.softmax(log_weights)
        scale = (count * np.cov(places.T, aweights=shares) + size * self.scale) / (count + size)
        return replace(self, centre=shares @ places, scale=scale)

    def _law(self) -> stats.multivariate_t:
        return stats.multivariate_t(self.centre, self.scale, df=_DOF)


def effective_draws(log_weights: Floats) -> float:
    """(Σ w)² / Σ w²."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / (special.softmax(log_weights) ** 2).sum())


def _located(frame: Floats, points: Points) -> tuple[Floats, Floats]:
    """The coordinates under the labels nearest to the frame's, and the log of their Jacobian."""
    local = points.weights @ frame
    count, n, size = local.shape
    shocks, orders = np.arange(n), np.array(list(permutations(range(n))))
    order = orders[np.abs(local[:, orders, shocks]).sum(axis=2).argmax(axis=1)]
    local, scores = (part[np.arange(count)[:, None], order] for part in (local, points.scores))
    signs = np.sign(local[:, shocks, shocks])
    scores[..., 1] *= signs
    rotation, upper = np.linalg.qr(local * signs[..., None])
    diagonal = upper[:, shocks, shocks]
    rotation, upper = rotation * np.sign(diagonal)[:, None], upper * np.sign(diagonal)[..., None]
    proper = np.linalg.det(rotation) > 0
    skew = _cayley(np.where(proper[:, None, None], rotation, np.eye(n)))
    log_volume = np.log(np.abs(diagonal)) @ shocks[::-1]
    log_volume -= (n - 1) * np.linalg.slogdet(np.eye(n) + skew)[1]
    parts = skew[:, *np.triu_indices(n, 1)], upper[:, *np.triu_indices(n, 0, size)]
    places = np.hstack([*parts, scores.reshape(count, 2 * n)])
    return places, np.where(proper, log_volume, np.inf)


def _cayley(matrices: Floats) -> Floats:
    """(I + M)⁻¹ (I - M), which is its own inverse."""
    identity = np.eye(matrices.shape[-1])
    return np.asarray(np.linalg.solve(identity + matrices, identity - matrices), np.float64)
