"""The covariance estimator of a VAR with roots on either side, and its instrumental step.

1. Minimise Q = T Σ_h ‖Corr(a(ε_t), a(ε_{t-h}))‖² over Π, where a holds each whitened error
   and its square.
2. Regress y_t on its lags, with their projection on the errors of all other dates as instruments.
3. Turn the residuals into independent components.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import linalg, optimize

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import with_lags
from bayesvar.svarma.bootstrap import resampled_paths
from bayesvar.svarma.estimate import Estimate, Method, flattened
from bayesvar.svarma.independent_components import independent_rotation, matching
from bayesvar.svarma.instruments import weak_instruments
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.ml import gaussian_fit, starting_forms
from bayesvar.svarma.noncausal_state import noncausal_state
from bayesvar.svarma.system import System, filter_of, system_of

_DESCENTS = 3  # in each regime, from its most promising starts
_EXTRA_LAGS = 1  # of the correlations, beyond the order of the autoregression
_MOST_STEPS = 100
_RESAMPLES = 200  # which leave a standard error itself uncertain by 5%


def search(y: Floats, ar: int, ma: int, generator: np.random.Generator) -> list[Estimate]:
    """Descend from the flips of least squares; twice, so that a(ε) is of independent errors."""
    groups = starting_forms(y, gaussian_fit(y, ar, ma), generator, noncausal=True).values()
    starts = [start for group in groups for start in group[:_DESCENTS]]
    found = [_estimate(y, _estimate(y, start).system) for start in starts]
    least = min(estimate.criterion for estimate in found)
    best, *others = (
        replace(
            estimate,
            # Each Q is about χ², whose variance is twice its mean.
            behind=(estimate.criterion - least) / math.sqrt(2 * (estimate.criterion + least)),
        )
        for estimate in sorted(found, key=lambda estimate: estimate.criterion)
    )
    return [replace(best, problems=tuple(_weak_instruments(y, best.system))), *others]


def refit(y: Floats, estimate: Estimate) -> Estimate:
    """The estimate near an earlier one. It counts as failed if it is in another regime."""
    return _estimate(y, estimate.system).within(estimate.system.regime)


def covariance(y: Floats, estimate: Estimate) -> Floats:
    """By the bootstrap, because the first step's error stays in the instruments."""
    system = estimate.system
    paths = resampled_paths(system, smoothed_shocks(system, y), np.random.default_rng(0))
    refits = (refit(path, estimate) for path in islice(paths, _RESAMPLES))
    draws = [
        flattened(other.system.mixed(matching(other.system.ma_polynomial, system.ma_polynomial)))
        for other in refits
        if other.converged
    ]
    if len(draws) < _RESAMPLES / 2:
        return np.full((flattened(system).size,) * 2, np.nan)
    return np.cov(draws, rowvar=False)


def instrumented(y: Floats, lag_coefs: Floats) -> Floats:
    """Π_1..Π_p by two-stage least squares, with instruments built from the estimate `lag_coefs`."""
    now, past, instruments = _columns(y, lag_coefs)
    slopes = np.linalg.solve(instruments.T @ past, instruments.T @ now)
    return np.asarray(slopes.reshape(lag_coefs.shape).swapaxes(1, 2), np.float64)


def _estimate(y: Floats, start: System) -> Estimate:
    first, criterion, converged = _descend(y, start)
    lag_coefs = instrumented(y, first.lag_coefs)
    errors = System(lag_coefs, first.ma_polynomial).filtered(y)
    white, triangle = _whitened(errors)
    impact = triangle.T @ independent_rotation(white)
    return Estimate(System(lag_coefs, impact[None]), (), math.nan, converged, criterion=criterion)


def _descend(y: Floats, start: System) -> tuple[System, float, bool]:
    """Minimise Q over the span of the errors, in which a root can pass from side to side."""
    lags, n = len(start.lag_coefs), y.shape[1]
    rows, triangle = _whitened(with_lags(y, lags))
    frame = np.linalg.qr(triangle @ filter_of(start).T, mode="complete")[0]
    errors, others = np.hsplit(rows @ frame, [n])

    def correlations(tilt: Floats) -> Floats:
        white = _whitened(errors + others @ tilt.reshape(-1, n))[0]
        series = _whitened(np.hstack([white, white**2]))[0]
        gaps = range(1, lags + _EXTRA_LAGS + 1)
        return np.ravel([series[h:].T @ series[:-h] for h in gaps]) / math.sqrt(len(series))

    size = lags * n * n
    tilt, _, report, _, status = optimize.leastsq(
        correlations,
        np.zeros(size),
        full_output=True,
        ftol=1e-5,
        maxfev=_MOST_STEPS * (size + 1),
        epsfcn=1e-12,
        factor=0.3,
        diag=np.ones(size),
    )
    weights = linalg.solve_triangular(triangle, frame @ np.vstack([np.eye(n), tilt.reshape(-1, n)]))
    return system_of(weights.T), float(report["fvec"] @ report["fvec"]), status <= 4


def _whitened(columns: Floats) -> tuple[Floats, Floats]:
    """W with mean 0 and covariance I, and the upper triangle R with W R the centred `columns`."""
    centred = columns - columns.mean(axis=0)
    triangle = np.linalg.cholesky(centred.T @ centred / len(centred)).T
    return centred @ np.linalg.inv(triangle), triangle


def _columns(y: Floats, lag_coefs: Floats) -> tuple[Floats, Floats, Floats]:
    """y_t, its lags, and those less the part that ε_t has in them. All are centred."""
    rows, n = with_lags(y, len(lag_coefs)), y.shape[1]
    now, past = np.hsplit(rows - rows.mean(axis=0), [n])
    left, step, right = noncausal_state(lag_coefs)
    errors = now - past @ np.hstack(list(lag_coefs)).T
    return now, past, past + errors @ (right @ np.linalg.solve(step, left[:, :n])).T


def _weak_instruments(y: Floats, system: System) -> Iterator[str]:
    """By the F statistic of Cragg and Donald (1993), from the least canonical correlation."""
    past, instruments = (np.linalg.qr(block)[0] for block in _columns(y, system.lag_coefs)[1:])
    explained = linalg.svdvals(past.T @ instruments)[-1] ** 2
    statistic = len(past) * explained / (1 - explained) if explained < 1 else math.inf
    return weak_instruments(statistic, "An autoregressive root may be near zero. Try a lower ar.")


COVARIANCE = Method("the covariance estimator", search, refit, covariance, assumes_law=False)
