"""Independent shocks for the evidence, with their volatility paths summed out.

The posterior has 2ⁿ n! copies, one for each order and signs of the shocks. The integral is taken
over the copy that is nearest to a central W₀, and multiplied. There W = diag(exp a) T Q W₀, with T
unit lower triangular. The point is a and T; Q = (I - X)⁻¹ (I + X) with X skew is in the tail.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesvar.model.noise.independent_blocks import (
    level_factor,
    quadratic,
    slopes,
    write_distances,
    write_weights,
)
from bayesvar.model.noise.independent_state import (
    PERSISTENCE,
    STEP,
    mixing_of,
    parts_of,
    split,
    united,
)
from bayesvar.model.noise.shock_labels import arranged, central_rotation, nearest
from bayesvar.model.noise.student_blocks import log_normalizer, penalty
from bayesvar.model.noise.volatility_filter import dynamics_of, filtered_likelihood
from bayesvar.model.state import State
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.factorizations import inverse_factor


@compiled
def _is_nearest(overlaps: Floats) -> bool:
    """Whether `relabelled` would leave these rows as they are. Their determinant is positive."""
    n, weakest = len(overlaps), 0
    for i in range(n):
        length = math.sqrt(np.dot(overlaps[i], overlaps[i]))
        for j in range(n):
            overlaps[i, j] /= length
        weakest = i if abs(overlaps[i, i]) < abs(overlaps[weakest, weakest]) else weakest
    for i in range(n):
        if overlaps[i, i] < 0 and i != weakest:
            return False
        for j in range(n):
            if abs(overlaps[i, j]) > max(abs(overlaps[i, i]), abs(overlaps[j, j])):
                return False
    return True


class IndependentMarginal(NamedTuple):
    """Its shape is each λ, then Q, then ρ and σ of one shock after another."""

    whole: Any  # the sampler's kernel
    centre: Floats  # W₀
    inverse_centre: Floats

    def locate_scale(self, state: State, point: Floats) -> None:
        n, at = len(self.centre), 0
        volatility = parts_of(state.shape, n)[2]
        overlaps = np.dot(self.whole.whitener(state), self.inverse_centre)
        product = np.dot(overlaps, overlaps.T)
        lower = np.dot(product, inverse_factor(product).T)
        for a in range(n):
            for b in range(a):
                point[at + b] = lower[a, b] / lower[a, a]
            point[at + a] = math.log(lower[a, a]) + 0.5 * math.log(level_factor(volatility[a]))
            at += a + 1

    def scale_density(
        self, point: Floats, errors: Floats, heat: float, state: State, gradient: Floats
    ) -> tuple[float, Floats]:
        (n, periods), (prior_scale, _, blur, stochastic) = errors.shape, self.whole
        dofs, rotation, _ = parts_of(state.shape, n)
        lower, at, value = np.zeros((n, n)), 0, 0.0
        for a in range(n):
            for b in range(a + 1):
                lower[a, b] = math.exp(point[at + a]) * (1.0 if a == b else point[at + b])
            value += (periods + 2 + n) * point[at + a]
            at += a + 1
        if len(gradient) == 0 and not _is_nearest(np.dot(lower, rotation)):
            return -math.inf, errors
        frame = np.dot(rotation, self.centre)
        rows, weights, levels = np.dot(lower, frame), np.zeros((n, periods)), np.empty(n)
        shocks, distances = np.dot(rows, errors), np.empty(periods)
        for i in range(n):
            levels[i] = 1.0
            value -= 0.5 * quadratic(rows[i], prior_scale)
            own = distances if stochastic else weights[i]
            write_distances(own, rows[i], shocks[i], blur, levels[:0])
            if stochastic:
                dynamics = state.shape[n + n * n + 2 * i :]
                wanted = weights[i][: periods if len(gradient) else 0]
                value += filtered_likelihood(own, dynamics[0], dynamics[1], dofs[i], 1, wanted)
            else:
                value -= penalty(own, dofs[i], 1.0, 1)
                write_weights(own, dofs[i], 1.0)
        if len(gradient) == 0:
            return value, errors
        by_rows, scores = slopes(rows, shocks, errors, weights, levels, prior_scale, blur)
        by_lower, at = np.dot(by_rows, frame.T), 0
        for a in range(n):
            for b in range(a):
                gradient[at + b] = -by_lower[a, b] * lower[a, a]
            gradient[at + a] = periods + 2 + n - np.dot(by_lower[a], lower[a])
            at += a + 1
        return value, scores

    def point_size(self) -> int:
        return self.whole.point_size()

    def located(self, states: State) -> tuple[State, Floats]:
        states, n = self.relabelled(states), len(self.centre)
        (dofs, _, volatility), overlaps = split(states.shape, n), self._overlaps(states)
        lower = np.linalg.cholesky(overlaps @ overlaps.swapaxes(1, 2))
        rotations, eye = np.linalg.solve(lower, overlaps), np.eye(n)
        skew = np.linalg.solve(rotations + eye, rotations - eye)
        tails = [np.log(dofs - 2), skew[:, *np.tril_indices(n, -1)]]
        if self.whole.stochastic:
            tails += [2 * np.arctanh(volatility[..., PERSISTENCE]), np.log(volatility[..., STEP])]
        return states, np.hstack(tails)

    def relabelled(self, states: State) -> State:
        """The same states in the copy about the centre."""
        dofs, rotations, volatility = split(states.shape, len(self.centre))
        columns, every = self._overlaps(states).swapaxes(1, 2), np.arange(len(dofs))[:, None]
        order, signs = nearest(columns)
        columns = arranged(columns, order, signs)
        weakest = np.einsum("dii->di", columns).argmin(axis=1)
        signs[every[:, 0], weakest] *= np.sign(np.linalg.det(columns))
        rotations = rotations[every, order] * signs[..., None]
        return states._replace(
            shape=united(dofs[every, order], rotations, volatility[every, order])
        )

    def constrained(self, values: Floats, periods: int) -> tuple[Floats, Floats]:
        (prior_scale, dof_mean, _, stochastic), n = self.whole, len(self.centre)
        excess, angles, dynamics = np.split(values, [n, n + math.comb(n, 2)], axis=1)
        skew, eye, dofs = np.zeros((len(values), n, n)), np.eye(n), 2 + np.exp(excess)
        skew[:, *np.tril_indices(n, -1)] = angles
        skew = skew - skew.swapaxes(1, 2)
        rest = (excess - (dofs - 2) / dof_mean - math.log(dof_mean)).sum(axis=1)
        rest += periods * np.array([sum(log_normalizer(one, 1) for one in own) for own in dofs])
        # The Jacobians of Q and W₀, the prior's constant, and the copies, whose n! it cancels.
        rest += math.comb(n, 2) * math.log(2) - (n - 1) * np.linalg.slogdet(eye + skew)[1]
        rest += (periods + 2 + n) * np.linalg.slogdet(self.centre)[1] + n * math.log(2)
        rest += (n + 2) / 2 * np.linalg.slogdet(prior_scale)[1] - n * n / 2 * math.log(2 * math.pi)
        volatility = np.empty((len(values), n, 0))
        if stochastic:
            persistence, step, log_prior = dynamics_of(dynamics[:, :n], dynamics[:, n:])
            volatility, rest = np.stack([persistence, step], axis=-1), rest + log_prior.sum(axis=1)
        rotations = np.asarray(np.linalg.solve(eye - skew, eye + skew), np.float64)
        return united(dofs, rotations, volatility), rest

    def _overlaps(self, states: State) -> Floats:
        """W W₀⁻¹, with rows of length 1."""
        overlaps = np.linalg.solve(mixing_of(states), self.inverse_centre[None])
        return overlaps / np.linalg.norm(overlaps, axis=-1, keepdims=True)


def marginal_about(kernel: Any, states: State) -> IndependentMarginal:
    rotations = split(states.shape, len(kernel.blur))[1].swapaxes(1, 2)
    impact = np.linalg.cholesky(states.scale).mean(axis=0) @ central_rotation(rotations)
    return IndependentMarginal(kernel, np.ascontiguousarray(np.linalg.inv(impact)), impact)
