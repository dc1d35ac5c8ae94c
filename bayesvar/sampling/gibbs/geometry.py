"""Fit the joint move's coordinates and Gaussian to states that a chain has visited."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bayesvar.model.density import curvature, log_density, point_of
from bayesvar.model.state import Chart, State, Target
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.hamiltonian import Geometry, order_of

# A bent direction is stiffer at each point than it is wide, so it gets part of its extra width.
_WIDENING_POWER = 0.7


def no_geometry(target: Target) -> Geometry:
    """For sweeps with no joint move."""
    return Geometry(target.prior.flat_chart(), np.empty(0), np.empty((0, 0), np.float32))


def fit_geometry(target: Target, states: Sequence[State], hessians: int) -> tuple[Geometry, float]:
    """The geometry, and how many times wider the ridge is than the curvature suggests.

    The precision is the mean Hessian at a few of `states`, which takes far fewer draws than a
    sample covariance does. It understates the width along the ridge, where the draws correct it.
    """
    chart = target.prior.fit_chart(target, states)
    points = np.array([np.r_[point_of(target, chart, each), each.hyper[:-1]] for each in states])

    def spaced(count: int) -> list[State]:
        return [states[k] for k in np.linspace(0, len(states) - 1, count).astype(int)]

    precision, size = np.zeros((points.shape[1],) * 2), points.shape[1] - len(states[0].hyper[:-1])
    for state in spaced(hessians):
        precision[:size, :size] += curvature(target, chart, state) / hessians
    if size < len(precision):
        # These rows vary much from state to state, and are cheap.
        rows = np.mean([_hyper_curvature(target, chart, each) for each in spaced(6 * hessians)], 0)
        precision[size:], precision[:size, size:] = rows, rows[:, :size].T
    root = _inverse_root(precision)
    root, width = _widen(root, points, _own_first_leads(target, states[0]))
    order = order_of(target, states[0], len(root))
    factor = np.linalg.cholesky(root[order] @ root[order].T).astype(np.float32)
    return Geometry(chart, points.mean(axis=0)[order], np.ascontiguousarray(factor)), width


def gaussian_of_point(target: Target, geometry: Geometry, state: State) -> tuple[Floats, Floats]:
    """The geometry's centre and factor for a point of `model.density` alone."""
    size = len(geometry.centre)
    kept = np.argsort(order_of(target, state, size))[: size - len(state.hyper[:-1])]
    root = geometry.factor[kept].astype(np.float64)
    return geometry.centre[kept], linalg.cholesky(root @ root.T, lower=True)


def _hyper_curvature(target: Target, chart: Chart, state: State) -> Floats:
    """The rows of minus the Hessian that belong to the prior's own parameters."""
    point, own, step = point_of(target, chart, state), len(state.hyper) - 1, 1e-6
    gradients = np.empty((own + 1, len(point) + own))
    for nudge, gradient in zip(step * np.eye(own + 1, own), gradients, strict=True):
        moved = state.copied()
        moved.hyper[:own] += nudge
        log_density(target, chart, point, moved, gradient[:-own])
        target.prior.hyper_density(chart, moved, point, gradient[:-own], gradient[-own:])
    return (gradients[-1] - gradients[:-1]) / step


def _inverse_root(precision: Floats) -> Floats:
    """R with R R' = precision⁻¹. Away from a mode, directions may curve the wrong way."""
    try:
        lower = np.linalg.cholesky(precision)
        return linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T
    except np.linalg.LinAlgError:
        units = np.abs(np.diag(precision)) ** -0.5
        values, vectors = np.linalg.eigh(precision * units * units[:, None])
        return units[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-8))


def _own_first_leads(target: Target, state: State) -> list[int]:
    """The coordinates along which the ridge runs; none without lags to trade against."""
    n, lag_count = len(state.scale), state.lag_coefs.size
    own = np.isin(target.free_leads, np.arange(n) * (n + 1))
    return list(lag_count + np.flatnonzero(own)) if lag_count else []


def _widen(root: Floats, points: Floats, coordinates: list[int]) -> tuple[Floats, float]:
    """Stretch the Gaussian along the directions in which `coordinates` vary more than it allows."""
    if not coordinates:
        return root, 1.0
    basis, triangle = np.linalg.qr(root[coordinates].T)
    centred = points - points.mean(axis=0)
    white = np.linalg.solve(triangle.T, centred[:, coordinates].T)
    variances, rotation = np.linalg.eigh(white @ white.T / len(points))
    variances, directions = np.maximum(variances, 1.0), basis @ rotation
    stretch = variances ** (_WIDENING_POWER / 2)
    widened = root + (root @ directions * (stretch - 1)) @ directions.T
    return widened, float(np.sqrt(variances.max()))
