"""Local maxima of the likelihood, and its curvature there."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.zeros import zeros
from bayesvar.regression.var import var_regressors
from bayesvar.svarma.compiled_likelihood import log_density, value_and_gradient
from bayesvar.svarma.estimate import Estimate, flattened, unflattened
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.likelihood import ar_jacobian, smoothed_shocks
from bayesvar.svarma.system import System, count_inside

# 1/dof and skew are middle + range · sin(angle), so that a bound is an ordinary optimum.
FEWEST_DOF, _MOST_DOF, MOST_SKEW = 2.5, 200.0, 0.95
_MIDDLE = np.array([(1 / FEWEST_DOF + 1 / _MOST_DOF) / 2, 0.0])
_RANGE = np.array([(1 / FEWEST_DOF - 1 / _MOST_DOF) / 2, MOST_SKEW])
_LEAST_EXCESS = 1e-4  # of dof over 2, in a law whose scale is given
_MOST_STEPS, _MOST_RETREATS = 600, 15
_FLAT = 1e-5  # of the gradient of the mean log likelihood, in units of its curvature
PENALTY = 1e3  # the loss of a point that is out of bounds
_STEP = 1e-5

Loss = Callable[[Floats], tuple[float, Floats]]


def maximize(
    y: Floats, start: System, laws: tuple[SkewedT, ...] | None = None, *, confined: bool = False
) -> Estimate:
    """Maximise the likelihood from `start`, with `laws` guessed from its shocks by default.

    Autoregressive roots stay on their side of the circle. Moving-average roots may cross it,
    unless `confined`; a climb that the circle stops has not converged.
    """
    if laws is None:
        shocks = smoothed_shocks(start, y)
        skews = np.clip(2.5 * (shocks.mean(axis=0) - np.median(shocks, axis=0)), -0.6, 0.6)
        laws = tuple(SkewedT(6.0, skew) for skew in skews)
    # At a bound the gradient by its angle is zero, so the climb would never leave.
    angles = np.clip(angles_of(laws), -1.2, 1.2)
    vector, value, converged = minimized(
        _loss(y, start, confined=confined),
        np.r_[flattened(start), angles],
        linalg.block_diag(step_sizes(y, start), np.eye(len(angles))),
    )
    lags, n = len(start.lag_coefs), y.shape[1]
    return Estimate(
        unflattened(vector[: -2 * n], lags, n),
        tuple(SkewedT(*shape) for shape in shapes_of(vector[-2 * n :])),
        -value * (len(y) - lags),
        converged,
    )


def maximize_gaussian(y: Floats, start: System) -> System:
    """Maximise the likelihood with the laws held all but Gaussian."""
    n, loss = y.shape[1], _loss(y, start)
    angles = angles_of((SkewedT(_MOST_DOF),) * n)

    def held(vector: Floats) -> tuple[float, Floats]:
        value, gradient = loss(np.concatenate([vector, angles]))
        return value, gradient[: -2 * n]

    steps = step_sizes(y, start)
    return unflattened(minimized(held, flattened(start), steps, 1e-3)[0], len(start.lag_coefs), n)


def fitted_law(shocks: Floats) -> SkewedT:
    """The most likely skewed t of variance 1.

    Its dof may come close to 2, for only so can it be narrow where outliers make up the variance.
    """
    column = np.array(shocks[:, None], order="C")
    scores, by_shape = np.empty_like(column), np.empty((1, 2))

    def loss(point: Floats) -> tuple[float, Floats]:
        excess = math.exp(point[0])
        value = log_density(column, np.array([[2 + excess, point[1]]]), scores, by_shape)
        return -value / len(column), -by_shape[0] * [excess, 1] / len(column)

    bounds = [np.log([_LEAST_EXCESS, _MOST_DOF - 2]), (-MOST_SKEW, MOST_SKEW)]
    log_excess, skew = optimize.minimize(loss, [1.0, 0.0], jac=True, bounds=bounds).x
    return SkewedT(2 + math.exp(log_excess), skew)


def covariance(y: Floats, estimate: Estimate) -> Floats:
    """The coefficients' block of the inverse of minus the Hessian; NaN if it is no maximum."""
    loss, size = _loss(y, estimate.system), flattened(estimate.system).size
    centre = np.r_[flattened(estimate.system), angles_of(estimate.laws)]
    rows = np.array(
        [loss(centre + h)[1] - loss(centre - h)[1] for h in _STEP * np.eye(len(centre))]
    )
    curvature = (rows + rows.T) / (4 * _STEP) * (len(y) - len(estimate.system.lag_coefs))
    try:
        return linalg.cho_solve(linalg.cho_factor(curvature), np.eye(len(centre)))[:size, :size]
    except linalg.LinAlgError:
        return np.full((size, size), np.nan)


def _loss(y: Floats, start: System, *, confined: bool = False) -> Loss:
    """Minus the mean log likelihood and its gradient, by the coefficients and then the angles."""
    lags, n = len(start.lag_coefs), y.shape[1]
    y, periods = np.array(y, order="C"), len(y) - lags
    ar_inside = ar_jacobian(np.array(start.lag_coefs, order="C"))[0]
    ma_inside = count_inside(start.ma_roots) if confined else None

    def loss(vector: Floats) -> tuple[float, Floats]:
        coefs, angles = vector[: -2 * n].reshape(-1, n, n), vector[-2 * n :]
        shapes = shapes_of(angles)
        value, by_coef, by_shape = value_and_gradient(y, coefs, lags, shapes)
        if not math.isfinite(value):
            return PENALTY, np.zeros_like(vector)
        inside, growth, by_lag = ar_jacobian(coefs[:lags])
        if inside != ar_inside or (confined and count_inside(zeros(coefs[lags:])) != ma_inside):
            return PENALTY, np.zeros_like(vector)
        by_coef[:lags] += periods * by_lag
        by_shape[:, 0] *= -(shapes[:, 0] ** 2)
        by_angle = (by_shape * _RANGE).ravel() * np.cos(angles)
        return -value / periods - growth, np.concatenate([by_coef.ravel(), by_angle]) / -periods

    return loss


def minimized(
    loss: Loss, start: Floats, steps: Floats, flat: float = _FLAT
) -> tuple[Floats, float, bool]:
    """BFGS over x in `start` + `steps` @ x. Return the last point, its loss and its flatness.

    SciPy's costs more than the likelihood itself, and its line search gives up at `PENALTY`.
    """
    point, (value, gradient) = start, loss(start)
    gradient, inverse = gradient @ steps, np.eye(len(start))
    for _ in range(_MOST_STEPS):
        if not np.abs(gradient).max() >= flat:
            break
        move = -inverse @ gradient
        move /= max(1.0, math.sqrt(move @ move))
        walled = False
        for _ in range(_MOST_RETREATS):
            trial, slope = point + steps @ move, move @ gradient
            reached, by_point = loss(trial)
            walled |= reached == PENALTY
            if reached <= value + 1e-4 * slope:
                break
            move *= min(0.5, max(0.1, float(slope / (2 * (value + slope - reached)))))
        # Against a bound the steps would shrink for ever.
        if not value - reached > flat * walled:
            break
        change = by_point @ steps - gradient
        point, value, gradient = trial, reached, gradient + change
        if (curvature := move @ change) > 0:
            image = inverse @ change
            half = np.outer((1 + change @ image / curvature) / 2 * move - image, move / curvature)
            inverse += half + half.T
    return point, float(value), bool(value < PENALTY and np.abs(gradient).max() < 20 * flat)


def step_sizes(y: Floats, system: System) -> Floats:
    """A root of a rough covariance of the coefficients, for one period.

    Without it, persistent or correlated data would make the climb many times longer.
    """
    lags, (terms, n, _) = len(system.lag_coefs), system.ma_polynomial.shape
    rows = np.hstack(list(system.ma_polynomial))
    errors = np.linalg.cholesky(rows @ rows.T / terms)
    past = var_regressors(y, lags)
    spread = np.linalg.inv(np.linalg.qr(past, mode="r")) * math.sqrt(len(past)) if lags else past
    by_lag = np.einsum("ia,kjb->kijab", errors, spread.reshape(lags, n, lags * n))
    by_ma = np.kron(np.eye(terms), np.kron(errors, np.eye(n)))
    return 0.5 * linalg.block_diag(by_lag.reshape(lags * n * n, lags * n * n), by_ma)


def shapes_of(angles: Floats) -> Floats:
    shapes = _MIDDLE + _RANGE * np.sin(angles).reshape(-1, 2)
    shapes[:, 0] = 1 / shapes[:, 0]
    return shapes


def angles_of(laws: tuple[SkewedT, ...]) -> Floats:
    sines = ([(1 / law.dof, law.skew) for law in laws] - _MIDDLE) / _RANGE
    return np.arcsin(np.clip(sines, -1, 1)).ravel()
