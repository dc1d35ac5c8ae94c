"""The likelihood of stochastic volatility with its path summed out on a grid, for the evidence."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayesvar.model.noise.student_blocks import back_to_errors, whitener_at
from bayesvar.model.noise.student_kernel import StudentKernel
from bayesvar.model.noise.volatility_path import PERSISTENCE_PRIOR, STEP_PRIOR
from bayesvar.model.state import State
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.factorizations import inverse_factor
from bayesvar.numerics.moments import squared_lengths

# In standard deviations: the grid's spacing, at which a sum misses a normal integral by 2 parts in
# 100,000, its reach, and the reach of one step.
_SPACING, _REACH, _STEP_REACH = 1.3, 8.0, 12.0
_MOST_POINTS = 2000


@compiled
def filtered_likelihood(
    distances: Floats, persistence: float, step: float, dof: float, n: int, weights: Floats
) -> float:
    """The log likelihood, short of its terms in λ and Σ alone.

    If there is room in `weights`, they get minus twice its derivative by each distance.
    """
    spread, least, most = step / math.sqrt(1 - persistence**2), math.inf, 0.0
    for distance in distances:
        least, most = min(least, distance / n), max(most, distance / n)
    # The path stays between zero, where its prior pulls it, and where single periods would put it.
    margin = 3.0 + 6 * step
    low = max(-_REACH * spread, min(math.log(least + 1e-300), 0.0) - margin)
    high = min(_REACH * spread, max(math.log(most + 1e-300), 0.0) + margin)
    gap = _SPACING / math.sqrt(2 / step**2 + 0.75 * n)
    if not 0 < (high - low) / gap < _MOST_POINTS:
        return -math.inf
    size, band = int((high - low) / gap) + 2, int(_STEP_REACH * step / gap) + 1
    grid, shrink, prior = np.empty(size), np.empty(size), np.empty(size)
    moves, firsts = np.zeros((size, 2 * band + 1)), np.empty(size, np.int64)
    for i in range(size):
        grid[i] = low + i * gap
        shrink[i] = math.exp(-grid[i])
        prior[i] = (
            math.exp(-0.5 * (grid[i] / spread) ** 2) * gap / (spread * math.sqrt(2 * math.pi))
        )
        firsts[i] = max(int((persistence * grid[i] - low) / gap) - band, 0)
        for j in range(min(2 * band + 1, size - firsts[i])):
            z = (low + (firsts[i] + j) * gap - persistence * grid[i]) / step
            moves[i, j] = math.exp(-0.5 * z * z) * gap / (step * math.sqrt(2 * math.pi))

    fits, beliefs, total = np.empty((len(distances), size)), np.empty((len(distances), size)), 0.0
    for t in range(len(distances)):
        best, mass = -math.inf, 0.0
        for i in range(size):
            scaled = distances[t] * shrink[i]
            loss = scaled if dof == math.inf else (dof + n) * math.log(1 + scaled / dof)
            fits[t, i] = -0.5 * (n * grid[i] + loss)
            best = max(best, fits[t, i])
        for i in range(size):
            fits[t, i] = math.exp(fits[t, i] - best)
            beliefs[t, i] = prior[i] * fits[t, i]
            mass += beliefs[t, i]
            prior[i] = 0.0
        total += best + math.log(mass)
        for i in range(size):
            fits[t, i] /= mass
            beliefs[t, i] /= mass
            for j in range(min(2 * band + 1, size - firsts[i])):
                prior[firsts[i] + j] += beliefs[t, i] * moves[i, j]

    later = np.ones(size)
    for t in range(len(weights) - 1, -1, -1):
        weights[t] = 0.0
        for i in range(size):
            weight = (1 + n / dof) * shrink[i] / (1 + distances[t] * shrink[i] / dof)
            weights[t] += beliefs[t, i] * later[i] * weight
            prior[i] = later[i] * fits[t, i]
        for i in range(size):
            later[i] = 0.0
            for j in range(min(2 * band + 1, size - firsts[i])):
                later[i] += moves[i, j] * prior[firsts[i] + j]
    return total


class FilteredKernel(NamedTuple):
    """As much of a `LawKernel` as the evidence needs. It reads λ, ρ and σ from the shape."""

    constant: StudentKernel

    def locate_scale(self, state: State, point: Floats) -> None:
        self.constant.locate_scale(state, point)

    def scale_density(
        self, point: Floats, errors: Floats, heat: float, state: State, gradient: Floats
    ) -> tuple[float, Floats]:
        (n, periods), shape = errors.shape, state.shape
        whitener, pull, value = whitener_at(point, self.constant.prior_scale, float(periods))
        white, weights = np.dot(whitener, errors), np.zeros(periods if len(gradient) else 0)
        distances = squared_lengths(white)
        value += filtered_likelihood(distances, shape[1], shape[2], shape[0], n, weights)
        if len(gradient):
            return value, back_to_errors(whitener, pull, white, weights, float(periods), gradient)
        root = inverse_factor(np.dot(whitener.T, whitener))
        np.dot(root.T, root, state.scale)
        return value, errors

    def point_size(self) -> int:
        return self.constant.point_size()

    def unconstrained(self, shapes: Floats) -> Floats:
        dynamics = [2 * np.arctanh(shapes[:, 1]), np.log(shapes[:, 2])]
        return np.column_stack([self.constant.unconstrained(shapes), *dynamics])

    def constrained(self, values: Floats, periods: int) -> tuple[Floats, Floats]:
        tails, rest = self.constant.constrained(values[:, :-2], periods)
        persistence, step, log_prior = dynamics_of(values[:, -2], values[:, -1])
        return np.column_stack([tails, persistence, step]), rest + log_prior

    def located(self, states: State) -> tuple[State, Floats]:
        return states, self.unconstrained(states.shape)


def dynamics_of(logit: Floats, log_step: Floats) -> tuple[Floats, Floats, Floats]:
    """ρ, σ and the log prior of their unconstrained values."""
    persistence, step = np.tanh(logit / 2), np.exp(log_step)
    share = (persistence + 1) / 2
    log_prior = stats.beta.logpdf(share, *PERSISTENCE_PRIOR) + np.log(share * (1 - share))
    return persistence, step, log_prior + stats.halfnorm.logpdf(step, scale=STEP_PRIOR) + log_step
