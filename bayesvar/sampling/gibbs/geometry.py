"""Fit the joint move's coordinates and Gaussian to states that a chain has visited."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bayesvar.model.density import curvature, point_of
from bayesvar.model.state import State, Target
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.hamiltonian import Geometry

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
    points = np.array([point_of(target, chart, state) for state in states])
    chosen = np.linspace(0, len(states) - 1, hessians).astype(int)
    precision = np.zeros((points.shape[1], points.shape[1]))
    for k in chosen:
        precision += curvature(target, chart, states[k]) / hessians
    root = _inverse_root(precision)
    root, width = _widen(root, points, _own_first_leads(target, states[0]))
    factor = np.linalg.cholesky(root @ root.T).astype(np.float32)
    return Geometry(chart, points.mean(axis=0), np.ascontiguousarray(factor)), width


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
