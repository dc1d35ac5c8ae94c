"""Fit the joint move's coordinates and Gaussian to states that a chain has visited."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from bayesvar.model.density import curvature, log_density, point_of, point_size
from bayesvar.model.state import Chart, State, Target
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.sampling.gibbs.hamiltonian import Geometry
from bayesvar.sampling.gibbs.kronecker import Blocks, fit_kronecker, inverse_root, stretched
from bayesvar.sampling.gibbs.metrics import Dense, Kronecker, Metric

# With more coordinates than this, a dense factor costs more than it gains. But with few equations
# there are too few samples of a Kronecker factor.
_MOST_DENSE, _FEWEST_EQUATIONS = 600, 7
_MOST_SLOW_DIRECTIONS = 12
# Over hundreds of coordinates, a usual gradient's mean square is within this of the median's.
_STEEP = 2.5


class _Sample(NamedTuple):
    """A row for each state, in the metric's order."""

    gaps: Floats  # from the centre
    gradients: Floats


def is_large(target: Target, state: State) -> bool:
    return point_size(target, state) > _MOST_DENSE and len(state.scale) >= _FEWEST_EQUATIONS


def no_geometry(target: Target, state: State) -> Geometry:
    """For sweeps with no joint move. It has the types of the fitted one, to share its code."""
    singles = np.empty((0, 0), np.float32)
    metric: Metric = Dense(singles)
    if is_large(target, state):
        stack, matrix = np.empty((0, 0, 0)), np.empty((0, 0))
        metric = Kronecker._make([stack] * 6 + [matrix] * 4 + [singles] * 2 + [matrix, stack])
    return Geometry(target.prior.flat_chart(), np.empty(0, np.int64), np.empty(0), metric, 0.0)


def order_of(target: Target, state: State, *, large: bool) -> Ints:
    """Where each of a metric's coordinates stands in (point, own parameters)."""
    blocks, size, n = blocks_of(target, state), point_size(target, state), len(state.scale)
    lags, leads, scale, exog, own = np.split(
        np.arange(size + blocks.own),
        np.cumsum(
            [
                state.lag_coefs.size,
                len(target.free_leads),
                target.law.point_size(),
                state.exog_coefs.size,
            ]
        ),
    )
    by_equation = leads[np.argsort(target.free_leads // n % n, kind="stable")]
    if large:
        return np.r_[own, by_equation, lags, exog, scale].astype(np.int64)
    beside = np.hstack([lags.reshape(n, len(lags) // n), exog.reshape(state.exog_coefs.shape)])
    return np.r_[own, by_equation, beside.ravel(), scale].astype(np.int64)


def fit_geometry(target: Target, states: Sequence[State], hessians: int) -> tuple[Geometry, float]:
    """The geometry, and how many times wider than it the posterior is along its slowest direction.

    The precision is the mean Hessian over `states`, which takes far fewer of them than a
    sample covariance does. It understates the width along the ridge, where the draws correct it.
    """
    large = is_large(target, states[0])
    chart, order = target.prior.fit_chart(target, states), order_of(target, states[0], large=large)
    points = np.array([np.r_[point_of(target, chart, each), each.hyper[:-1]] for each in states])
    gradients = np.array(
        [_gradient(target, chart, *own) for own in zip(points, states, strict=True)]
    )
    if len(order) > _MOST_DENSE:
        usual = _usual_rows(gradients)
        states, points, gradients = [states[k] for k in usual], points[usual], gradients[usual]
    blocks = blocks_of(target, states[0])

    def spaced(count: int) -> Ints:
        return np.linspace(0, len(states) - 1, count).astype(np.int64)

    def hessian_rows(places: Ints, count: int) -> Floats:
        total = np.zeros((len(places), len(order)))
        for k in spaced(count):
            total += _hessian_rows(target, chart, points[k], states[k], places) / count
        return total[:, order]

    # These rows vary much from state to state, and are cheap.
    of_own = hessian_rows(order[: blocks.own], 6 * hessians * (blocks.own > 0))
    centre = points.mean(axis=0)[order]
    sample = _Sample(points[:, order] - centre, gradients[:, order])
    if large:
        of_rest = hessian_rows(order[blocks.slices()[1].stop :], hessians)
        metric, volume, width = _kronecker(blocks, sample, of_own, of_rest)
    else:
        rest = order[blocks.own :]
        mean = np.mean([curvature(target, chart, states[k]) for k in spaced(hessians)], axis=0)
        precision = np.block([[of_own], [of_own[:, blocks.own :].T, mean[np.ix_(rest, rest)]]])
        metric, volume, width = _dense(blocks, sample, precision)
    if not all(np.isfinite(each).all() for each in (*metric, volume, width)):
        raise np.linalg.LinAlgError("The geometry is not finite.")
    return Geometry(chart, order, centre, metric, float(volume)), width


def _usual_rows(gradients: Floats) -> Ints:
    """A chart can be nearly singular at a few states, whose gradients would swamp the rest."""
    gaps = np.abs(gradients - np.median(gradients, axis=0))
    sizes = np.mean((gaps / np.median(gaps, axis=0)) ** 2, axis=1)
    return np.flatnonzero(~(sizes > _STEEP * np.median(sizes)))


def _dense(blocks: Blocks, sample: _Sample, precision: Floats) -> tuple[Any, float, float]:
    leads, root = blocks.slices()[0], inverse_root(precision)
    root = linalg.cholesky(root @ root.T, lower=True)
    positions = linalg.solve_triangular(root, sample.gaps.T, lower=True, check_finite=False).T
    directions, images, width = _slow_directions(positions, sample.gradients @ root, leads)
    root += root @ (images - directions).T @ directions
    factor = np.ascontiguousarray(np.linalg.cholesky(root @ root.T), np.float32)
    return Dense(factor), np.log(np.diag(factor)[leads], dtype=np.float64).sum(), width


def _kronecker(
    blocks: Blocks, sample: _Sample, of_own: Floats, of_rest: Floats
) -> tuple[Any, float, float]:
    gaps, gradients = map(np.ascontiguousarray, sample)
    metric = fit_kronecker(blocks, gradients, of_own, of_rest)
    positions = np.array([metric.solve(gap) for gap in gaps])
    forces = np.array([metric.transposed_times(gradient) for gradient in gradients])
    directions, images, width = _slow_directions(positions, forces, blocks.slices()[0])
    left, right = metric.lead_left[0], metric.lead_right[0]
    volume = len(right) * np.linalg.slogdet(left)[1] + len(left) * np.linalg.slogdet(right)[1]
    volume += np.linalg.slogdet(images @ directions.T)[1]
    return stretched(metric, directions, images), volume, width


def gaussian_of_point(target: Target, geometry: Geometry, state: State) -> tuple[Floats, Floats]:
    """The geometry's centre and factor for a point of `model.density` alone."""
    kept = np.argsort(geometry.order)[: point_size(target, state)]
    root = np.array([geometry.metric.times(unit) for unit in np.eye(len(geometry.centre))]).T[kept]
    return geometry.centre[kept], linalg.cholesky(root @ root.T, lower=True)


def blocks_of(target: Target, state: State) -> Blocks:
    n = len(state.scale)
    with_leads = np.isin(np.arange(n), target.free_leads // n % n)
    lead_columns = len(target.free_leads) // max(with_leads.sum(), 1)
    columns = int(lead_columns), len(state.lag_coefs) * n
    return Blocks(len(state.hyper[:-1]), with_leads, *columns, state.exog_coefs.size)


def _gradient(target: Target, chart: Chart, values: Floats, state: State) -> Floats:
    """That of the log posterior by (point, own parameters), given the rest of `state`."""
    size, moved = len(values) - len(state.hyper[:-1]), state.copied()
    moved.hyper[:-1], gradient = values[size:], np.empty(len(values))
    log_density(target, chart, values[:size], moved, gradient[:size])
    target.prior.hyper_density(chart, moved, values[:size], gradient[:size], gradient[size:])
    return gradient


def _hessian_rows(
    target: Target, chart: Chart, values: Floats, state: State, places: Ints
) -> Floats:
    """Those of minus the Hessian, by differences."""
    step, nudged = 1e-6, np.tile(values, (len(places), 1))
    nudged[np.arange(len(places)), places] += step
    gradients = np.reshape([_gradient(target, chart, each, state) for each in nudged], nudged.shape)
    return (_gradient(target, chart, values, state) - gradients) / step


def _slow_directions(
    positions: Floats, forces: Floats, leads: slice
) -> tuple[Floats, Floats, float]:
    """Where the leads vary more than the metric allows: the directions, and their new images.

    Also gives the largest standard deviation that then remains. A bent direction is stiffer at
    each point than it is wide, so it gets the geometric mean of the two widths.
    """
    (count, size), own = positions.shape, positions[:, leads]
    values, axes = np.linalg.eigh(own @ own.T / count)
    values, axes = values[::-1][:_MOST_SLOW_DIRECTIONS], axes[:, ::-1][:, :_MOST_SLOW_DIRECTIONS]
    # By chance the largest variance is about (1 + √ratio)², and a true one is `ratio` too big.
    ratio = own.shape[1] / count
    kept = values > (1 + math.sqrt(ratio)) ** 2
    scores, values = axes[:, kept] * np.sqrt(count * values[kept]), values[kept]
    paths = scores.T @ positions / (count * values[:, None])
    paths[:, : leads.start] = 0.0
    directions = np.zeros((len(values), size))
    directions[:, leads] = paths[:, leads]
    variances, stiffness = values - ratio, np.var(forces @ paths.T, axis=0)
    stretches = np.maximum((variances / stiffness) ** 0.25, 1.0)
    width = np.max(np.sqrt(variances) / stretches, initial=1.0)
    return directions, stretches[:, None] * paths, float(width)
