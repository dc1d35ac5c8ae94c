"""Fit a `Kronecker` metric, from gradients at a chain's states and a few rows of the Hessian.

Over the posterior, the gradient's covariance is the mean of minus the Hessian. Every equation gives
a sample of a Kronecker factor, so a few dozen states do the work of thousands of Hessian columns.
"""

from typing import Any, NamedTuple

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.metrics import Kronecker


class Blocks(NamedTuple):
    """The sizes of a model's coordinates, in the metric's order."""

    own: int
    with_leads: np.ndarray  # by equation
    lead_columns: int
    lag_columns: int
    exog: int

    def slices(self) -> tuple[slice, slice, slice, slice]:
        """The leads, the lags, the regressors and the law's matrix."""
        lags = self.own + int(self.with_leads.sum()) * self.lead_columns
        exog = lags + len(self.with_leads) * self.lag_columns
        scale = exog + self.exog
        return slice(self.own, lags), slice(lags, exog), slice(exog, scale), slice(scale, None)

    def split(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """The leads and the lags of each row of `vectors` as matrices, and the law's matrix."""
        leads, lags, _, scale = (vectors[:, part] for part in self.slices())
        return (
            leads.reshape(len(vectors), self.with_leads.sum(), self.lead_columns),
            lags.reshape(len(vectors), len(self.with_leads), self.lag_columns),
            scale,
        )


def shapes_of(blocks: Blocks, size: int, rank: int) -> list[tuple[int, ...]]:
    """Those of the fields of a metric for `size` coordinates, with `rank` probes."""
    n, free = len(blocks.with_leads), int(blocks.with_leads.sum())
    ahead, behind, scale = blocks.lead_columns, blocks.lag_columns, size - blocks.slices()[3].start
    sides = free, ahead, n, behind, blocks.exog, scale
    stacks: list[tuple[int, ...]] = [(3, side, side) for side in sides]
    shears = [(n, free), (ahead, behind), (free, n), (behind, ahead)]
    follows = [(blocks.exog, free * ahead + n * behind), (scale, free * ahead)]
    return [*stacks, *shears, *follows, (rank, size), (2, rank, size)]


def inverse_root(precision: Floats) -> Floats:
    """R with R R' = precision⁻¹. Away from a mode, directions may curve the wrong way."""
    try:
        return np.linalg.inv(np.linalg.cholesky(precision)).T
    except np.linalg.LinAlgError:
        units = np.abs(np.diag(precision)) ** -0.5
        values, vectors = np.linalg.eigh(precision * units * units[:, None])
        return units[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-8))


def fit_kronecker(blocks: Blocks, gradients: Floats, of_own: Floats, of_rest: Floats) -> Kronecker:
    """`of_own` holds the own parameters' rows of minus the Hessian, `of_rest` those after the lags.

    A trend is nearly collinear with lags in levels, so the regressors follow by their exact rows.
    As further columns of the lags they would mix several times as slowly under a whitened prior.
    """
    gradients, exog = gradients - gradients.mean(axis=0), blocks.slices()[2]
    (of_exog, of_scale), both = np.split(of_rest, [blocks.exog]), slice(blocks.own, exog.start)
    exog_root = inverse_root((of_exog[:, exog] + of_exog[:, exog].T) / 2)
    exog_follow = -exog_root @ (exog_root.T @ of_exog[:, both])
    followed = gradients.copy()
    followed[:, both] += gradients[:, exog] @ exog_follow
    by_leads, by_lags, by_scale = blocks.split(followed)
    rows, free = np.eye(len(blocks.with_leads))[:, blocks.with_leads], blocks.with_leads
    # The lags follow the leads so as to leave the least gradient in them.
    weights = _roots(by_lags[:, free])[0].T
    given, wanted = (np.concatenate(weights @ each) for each in (by_lags[:, free], by_leads))
    shear: Any = np.zeros((blocks.lead_columns, blocks.lag_columns))
    if wanted.size:
        shear = -np.linalg.solve(given.T @ given, given.T @ wanted).T

    with_leads, with_lags, own_block = blocks.split(of_scale)
    scale_root = inverse_root((own_block + own_block.T) / 2)
    crossed = (with_leads + with_lags[:, free] @ shear.T).reshape(len(own_block), by_leads[0].size)
    follow = -scale_root @ (scale_root.T @ crossed)
    left = by_leads + by_lags[:, free] @ shear.T + (by_scale @ follow).reshape(by_leads.shape)
    roots = [*_roots(left), *_roots(by_lags), exog_root, scale_root]
    size = gradients.shape[1]
    metric = Kronecker._make(
        [np.array([root, root.T, np.linalg.inv(root)]) for root in roots]
        + [np.ascontiguousarray(each) for each in (rows, shear, rows.T, shear.T)]
        + [np.ascontiguousarray(each, np.float32) for each in (exog_follow, follow)]
        + [np.empty((0, size)), np.empty((2, 0, size))]
    )
    if not blocks.own:
        return metric
    # The rest follow each own parameter as far as the Hessian says.
    paths = -np.array([metric.transposed_times(row) for row in of_own])
    paths[:, : blocks.own] = np.eye(blocks.own)
    slopes = gradients @ np.array([metric.times(path) for path in paths]).T
    root = inverse_root(slopes.T @ slopes / len(slopes))
    return stretched(metric, np.eye(blocks.own, size), root.T @ paths)


def stretched(metric: Kronecker, directions: Floats, images: Floats) -> Kronecker:
    """The metric that first takes the orthonormal `directions` to their `images`."""
    change = images - directions
    change = change + change @ metric.probes.T @ metric.stretches[0]
    probes = np.vstack([metric.probes, directions])
    stretches = np.vstack([metric.stretches[0], change])
    inverse = -np.linalg.solve(np.eye(len(probes)) + stretches @ probes.T, stretches)
    return metric._replace(probes=probes, stretches=np.array([stretches, inverse]))


def _roots(gradients: Floats) -> tuple[Floats, Floats]:
    """A and B such that A' G B' has unit variance, for matrices G, by turns (Dutilleul 1999)."""
    count, height, width = gradients.shape
    if count * height < 2 * width and gradients.size:
        raise np.linalg.LinAlgError("There are too few states to fit a metric to.")
    left, right = np.eye(height), np.eye(width)
    for _ in range(4 if gradients.size else 0):
        white = (left.T @ gradients).reshape(-1, width)
        right = inverse_root(white.T @ white / (count * height)).T
        white = (gradients @ right.T).swapaxes(1, 2).reshape(-1, height)
        left = inverse_root(white.T @ white / (count * width))
    return left, right
