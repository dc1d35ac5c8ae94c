"""Draws of the future of a VAR with roots inside the circle, given its past.

The noncausal state of the last date is a sum of future shocks, w = C η. So the future shocks are
independent draws from their laws, conditioned on these s linear constraints.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, special

from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.polynomials import companion
from bayesvar.svarma.laws import Law, standard_draws, standard_logpdf
from bayesvar.svarma.noncausal_state import noncausal_state
from bayesvar.svarma.system import System

_FADED = 1e-3  # the weight at which later shocks are left out


def dates_needed(system: System, steps: int) -> int:
    """How many future dates have shocks that matter in the next `steps`."""
    moduli = np.abs(system.ar_roots)
    if not (inside := moduli[moduli < 1]).size:
        return steps
    return steps + len(inside) + math.ceil(math.log(_FADED) / math.log(inside.max()))


class ConditionalPaths:
    """y_0..y_{steps-1} given the rows `past`, of which the last p count."""

    def __init__(self, system: System, laws: Sequence[Law], past: Floats, steps: int) -> None:
        lags, n, _ = system.lag_coefs.shape
        self._laws, self._dates = laws, dates_needed(system, steps)
        left, step, right = noncausal_state(system.lag_coefs)
        state, transition = past[::-1][:lags].ravel(), companion(system.lag_coefs)
        self._state, self._drift = left @ state, np.empty((steps, n))
        for row in self._drift:
            # Projected at every step, or rounding errors would grow with the noncausal roots.
            state = transition @ (state - right @ (left @ state))
            row[:] = state[:n]
        blocks = [-left[:, :n] @ system.ma_polynomial[0]]
        for _ in range(self._dates):
            blocks.append(np.linalg.solve(step, blocks[-1]))
        self._constraints = np.hstack(blocks[1:])
        responses = system.responses(np.arange(1 - self._dates, steps))
        gaps = np.arange(steps) - np.arange(self._dates)[:, None] + self._dates - 1
        self._loadings = responses[gaps].transpose(0, 3, 1, 2).reshape(self._dates * n, -1)

    def draw(self, count: int, generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Paths (count, steps, n), their first shocks (count, n), and the log of their weights."""
        n = len(self._laws)
        columns = [standard_draws(law, count * self._dates, generator) for law in self._laws]
        shocks = np.stack(columns, axis=1).reshape(count, -1)
        log_weights = self._constrain(shocks, generator) if self._state.size else np.zeros(count)
        paths = self._drift + (shocks @ self._loadings).reshape(count, -1, n)
        return paths, shocks[:, :n].copy(), log_weights

    def _constrain(self, shocks: Floats, generator: np.random.Generator) -> Floats:
        """Solve for s shocks of each row in place, and return the importance weights.

        Which s is left to chance, because with heavy tails a large state comes from one large
        shock at an unknown date. The weight allows for every choice that could have been made.
        """
        subsets, n = _solvable(self._constraints), len(self._laws)
        blocks = self._constraints[:, subsets].swapaxes(0, 1)
        volumes = np.abs(np.linalg.det(blocks))
        chosen = generator.choice(len(subsets), len(shocks), p=volumes / volumes.sum())
        missed = self._state - shocks @ self._constraints.T
        changes = np.linalg.solve(blocks[chosen], missed[..., None])[..., 0]
        shocks[np.arange(len(shocks))[:, None], subsets[chosen]] += changes
        densities = np.empty((len(shocks), subsets.max() + 1))
        for j, law in enumerate(self._laws):
            densities[:, j::n] = standard_logpdf(law, shocks[:, j : subsets.max() + 1 : n])
        return -special.logsumexp(2 * np.log(volumes) - densities[:, subsets].sum(axis=2), axis=1)


def _solvable(constraints: Floats) -> Ints:
    """Each shock that matters, with the s - 1 others that best complete it."""
    lengths = np.linalg.norm(constraints, axis=0)
    subsets = []
    for first in np.flatnonzero(lengths > _FADED * lengths.max()):
        direction = constraints[:, first] / lengths[first]
        rest = constraints - np.outer(direction, direction @ constraints)
        others = linalg.qr(rest, mode="r", pivoting=True)[1][: len(constraints) - 1]
        subsets.append(sorted([first, *others]))
    return np.unique(subsets, axis=0)
