"""The joint move of lags, leads and scale: one Hamiltonian trajectory along the ridge."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayesvar.model.density import locate, log_density
from bayesvar.model.state import Chart, State, Target
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, inlined, vectorized
from bayesvar.numerics.factorizations import solve_lower
from bayesvar.numerics.moments import overwrite
from bayesvar.numerics.stability import is_stable

Singles = NDArray[np.float32]

_COARSE, _FINE, _WAY_BACK = range(3)
_LARGE_ERROR = 1.0
_REFINEMENT = 2


class Geometry(NamedTuple):
    """A Gaussian that resembles the posterior. It affects how well the move mixes, nothing else."""

    chart: Chart
    centre: Floats
    # The lower Cholesky factor of the covariance; single precision keeps it in the CPU's cache.
    factor: Singles


@vectorized
def _place(point: Floats, centre: Floats, factor: Singles, position: Floats) -> None:
    """point = centre + factor · position, four rows at a time."""
    size = len(point)
    for i0 in range(0, size, 4):
        i1, i2, i3 = min(i0 + 1, size - 1), min(i0 + 2, size - 1), min(i0 + 3, size - 1)
        x0, x1, x2, x3 = centre[i0], centre[i1], centre[i2], centre[i3]
        for k in range(i3 + 1):
            x0 += factor[i0, k] * position[k]
            x1 += factor[i1, k] * position[k]
            x2 += factor[i2, k] * position[k]
            x3 += factor[i3, k] * position[k]
        point[i0], point[i1], point[i2], point[i3] = x0, x1, x2, x3


@compiled
def _kick(
    momentum: Floats, step: float, factor: Singles, gradient: Floats, position: Floats
) -> None:
    """momentum += step (factor' gradient + position): the force that the Gaussian leaves over."""
    size = len(momentum)
    for i0 in range(0, size, 4):
        i1, i2, i3 = min(i0 + 1, size - 1), min(i0 + 2, size - 1), min(i0 + 3, size - 1)
        g0, g1 = step * gradient[i0], step * gradient[i1] * (i1 - i0)
        g2, g3 = step * gradient[i2] * (i2 - i1), step * gradient[i3] * (i3 - i2)
        for k in range(i3 + 1):
            momentum[k] += (
                g0 * factor[i0, k] + g1 * factor[i1, k] + g2 * factor[i2, k] + g3 * factor[i3, k]
            )
    for k in range(size):
        momentum[k] += step * position[k]


@inlined
def _travel(
    target: Target,
    geometry: Geometry,
    position: Floats,
    momentum: Floats,
    step: float,
    steps: int,
    end: State,
) -> float:
    """Follow a trajectory in place, write where it ends to `end`, and return the fall in energy.

    The Gaussian's part of the motion is an exact rotation, and only the rest is integrated (the
    rotate-kick-rotate scheme of Casas, Sanz-Serna and Shaw 2022).
    """
    size = len(position)
    point, gradient = np.empty(size), np.empty(size)
    fall = 0.0
    # The two ends need the density and the stops between them its gradient. They share one call,
    # since each call is compiled anew.
    for stop in range(steps + 2):
        at_end = stop == 0 or stop == steps + 1
        _place(point, geometry.centre, geometry.factor, position)
        value = log_density(target, geometry.chart, point, end, gradient[: 0 if at_end else size])
        if at_end:
            for i in range(size):
                value -= 0.5 * momentum[i] ** 2
            fall += value if stop else -value
        else:
            _kick(momentum, step, geometry.factor, gradient, position)
        if stop <= steps:
            angle = 0.5 * step if stop == 0 or stop == steps else step
            cosine, sine = math.cos(angle), math.sin(angle)
            for i in range(size):
                position[i], momentum[i] = (
                    cosine * position[i] + sine * momentum[i],
                    cosine * momentum[i] - sine * position[i],
                )
    return fall if math.isfinite(fall) else -math.inf


@inlined
def joint_move(
    target: Target, geometry: Geometry, state: State, step: float, steps: int, rng: Generator
) -> tuple[float, bool]:
    """Propose, and accept or refuse, a new point of `model.density`; redraw the weights next.

    Far along the ridge the usual step is too coarse, and a chain would stick there. A trajectory
    with a large energy error is therefore repeated with finer steps. For the move to stay
    reversible, that result counts only if the coarse way back from it errs as badly.

    Returns the first trajectory's acceptance probability, and whether the state moved.
    """
    start, push = np.empty(len(geometry.centre)), np.empty(len(geometry.centre))
    locate(target, geometry.chart, state, start)
    for i in range(len(start)):
        start[i] -= geometry.centre[i]
        push[i] = rng.standard_normal()
    solve_lower(geometry.factor, start)
    end = state
    position, momentum = start, push
    probability = log_ratio = 0.0
    for attempt in range(_WAY_BACK + 1):
        if attempt != _WAY_BACK:
            position, momentum = start.copy(), push.copy()
        spare = State(
            state.lag_coefs.copy(),
            state.lead_coefs.copy(),
            state.exog_coefs.copy(),
            state.hyper,
            state.scale.copy(),
            state.shape,
            state.weights,
        )
        splits = _REFINEMENT if attempt == _FINE else 1
        signed_step = -step if attempt == _WAY_BACK else step / splits
        fall = _travel(target, geometry, position, momentum, signed_step, steps * splits, spare)
        accurate = abs(fall) < _LARGE_ERROR
        if attempt == _COARSE:
            probability = math.exp(min(fall, 0.0))
        if attempt == _WAY_BACK:
            log_ratio = -math.inf if accurate else log_ratio
        else:
            end, log_ratio = spare, fall
        if attempt == _COARSE and accurate:
            break

    accepted = math.log(rng.random()) < log_ratio
    if not (accepted and is_stable(end.lag_coefs) and is_stable(end.lead_coefs)):
        return probability, False
    overwrite(state.lag_coefs.ravel(), end.lag_coefs.ravel())
    overwrite(state.lead_coefs.ravel(), end.lead_coefs.ravel())
    overwrite(state.scale.ravel(), end.scale.ravel())
    overwrite(state.exog_coefs.ravel(), end.exog_coefs.ravel())
    return probability, True
