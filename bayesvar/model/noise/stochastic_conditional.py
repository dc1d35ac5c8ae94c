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
def _write_volatility(
    result: Floats, innovations: Floats, last: float, persistence: float, step: float
) -> None:
    h = last
    for t in range(len(innovations)):
        h = persistence * h + step * innovations[t]
        result[t] = math.exp(0.5 * h)


@compiled
def _covariance_of(loadings: Floats, volatility: Floats, weights: Floats, group: int) -> Floats:
    """The part of the constraints' covariance that is due to the errors of one path."""
    periods, groups = volatility.shape
    width, size = len(loadings) // volatility.size, loadings.shape[1]
    scaled = np.empty((periods * width, size))
    for t in range(periods):
        spread = volatility[t, group] * math.sqrt(weights[t * groups + group])
        for i in range(width):
            for j in range(size):
                scaled[t * width + i, j] = spread * loadings[(t * groups + group) * width + i, j]
    return np.dot(scaled.T, scaled)


@compiled
def _sum_of(parts: Floats, group: int, instead: Floats) -> Floats:
    total = instead.copy()
    for other in range(len(parts)):
        for i in range(len(total) if other != group else 0):
            for j in range(i + 1):
                total[i, j] += parts[other, i, j]
    return total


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
    """All but `factor` are (draw, 1 or n): one path for all the errors, or one for each."""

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
        """Each path takes Crank-Nicolson steps, with the errors integrated out."""
        periods, size, weights, groups = len(terms), len(values), memory, self.dof.shape[1]
        last, persistence, step = self.last[draw], self.persistence[draw], self.step[draw]
        miss, lower, solved = values.copy(), np.empty((size, size)), np.empty(size)
        for j, known in enumerate(np.dot(terms.ravel(), loadings)):
            miss[j] -= known
        innovations, errors = np.empty((groups, periods)), np.zeros(terms.shape)
        volatility, parts = np.empty((periods, groups)), np.zeros((groups, size, size))
        for g in range(groups):
            for t in range(periods):
                innovations[g, t] = rng.standard_normal()
            _write_volatility(volatility[:, g], innovations[g], last[g], persistence[g], step[g])
        # A path starts from its prior in every draw, and needs many sweeps to reach an outlier.
        for _ in range(sweeps if size else 1):
            for g in range(1, groups if size else 0):
                overwrite(
                    parts[g].ravel(), _covariance_of(loadings, volatility, weights, g).ravel()
                )
            for g in range(groups if size else 0):
                own, dynamics = innovations[g], (last[g], persistence[g], step[g])
                trial, current = own.copy(), -math.inf
                for move in range(len(_RENEWALS) + 1):
                    for t in range(periods if move else 0):
                        share = _RENEWALS[move - 1]
                        trial[t] = math.sqrt(1 - share**2) * own[t] + share * rng.standard_normal()
                    _write_volatility(volatility[:, g], trial, *dynamics)
                    part = _covariance_of(loadings, volatility, weights, g)
                    proposed = log_gaussian(_sum_of(parts, g, part), miss, lower, solved)
                    if math.log(rng.random()) < proposed - current:
                        current = proposed
                        overwrite(own, trial)
                        overwrite(parts[g].ravel(), part.ravel())
                _write_volatility(volatility[:, g], own, *dynamics)
            errors, scaled = np.zeros(terms.shape), _by_period(loadings, volatility.ravel())
            add_student_errors(errors, scaled, miss, self.dof[draw], weights, 1, rng, surprises)
            errors = _by_period(errors, volatility.ravel())
        flat = terms.ravel()
        for k, error in enumerate(errors.ravel()):
            flat[k] += error
