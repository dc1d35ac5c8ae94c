"""Errors with stochastic volatility after the sample, given linear constraints on them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesvar.model.noise.student_conditional import add_student_errors, log_gaussian
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.moments import overwrite

# How much of the path's innovations a move renews.
_RENEWALS = (1.0, 0.6, 0.6, 0.3, 0.6, 0.3)


@compiled
def _volatility(innovations: Floats, last: float, persistence: float, step: float) -> Floats:
    result, h = np.empty(len(innovations)), last
    for t in range(len(result)):
        h = persistence * h + step * innovations[t]
        result[t] = math.exp(0.5 * h)
    return result


@compiled
def _by_period(rows: Floats, factors: Floats) -> Floats:
    """Each period's block of `rows` times its factor."""
    result = rows.copy()
    flat, width = result.ravel(), rows.size // len(factors)
    for t in range(len(factors)):
        for k in range(t * width, (t + 1) * width):
            flat[k] *= factors[t]
    return result


class FutureStochastic(NamedTuple):
    factor: Floats
    dof: Floats
    last: Floats  # h in the last row of the likelihood
    persistence: Floats
    step: Floats

    def add_errors(
        self,
        draw: int,
        terms: Floats,
        loadings: Floats,
        values: Floats,
        memory: Floats,
        sweeps: int,
        rng: Generator,
        surprises: Floats,
    ) -> None:
        """The path takes Crank-Nicolson steps, with the errors integrated out."""
        periods, size, weights = len(terms), len(values), memory
        dynamics = self.last[draw], self.persistence[draw], self.step[draw]
        miss, lower, solved = values.copy(), np.empty((size, size)), np.empty(size)
        for j, known in enumerate(np.dot(terms.ravel(), loadings)):
            miss[j] -= known
        innovations, errors = np.empty(periods), np.zeros(terms.shape)
        for t in range(periods):
            innovations[t] = rng.standard_normal()
        # The path starts from its prior in every draw, and needs many sweeps to reach an outlier.
        for _ in range(sweeps if size else 1):
            trial, current = innovations.copy(), -math.inf
            for move in range(len(_RENEWALS) + 1 if size else 0):
                for t in range(periods if move else 0):
                    share = _RENEWALS[move - 1]
                    trial[t] = math.sqrt(1 - share**2) * innovations[t]
                    trial[t] += share * rng.standard_normal()
                spread = _volatility(trial, *dynamics)
                for t in range(periods):
                    spread[t] *= math.sqrt(weights[t])
                scaled = _by_period(loadings, spread)
                proposed = log_gaussian(np.dot(scaled.T, scaled), miss, lower, solved)
                if math.log(rng.random()) < proposed - current:
                    current = proposed
                    overwrite(innovations, trial)
            volatility = _volatility(innovations, *dynamics)
            errors, scaled = np.zeros(terms.shape), _by_period(loadings, volatility)
            add_student_errors(errors, scaled, miss, self.dof[draw], weights, 1, rng, surprises)
            errors = _by_period(errors, volatility)
        flat = terms.ravel()
        for k, error in enumerate(errors.ravel()):
            flat[k] += error
