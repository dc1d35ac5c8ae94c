"""Independent t errors given linear constraints on them.

The errors are e_k = √w_k z_k, with z_k ~ N(0, I) and 1/w_k ~ Gamma(λ/2, λ/2), and the constraints
are Σ_k A_k' e_k = d. Given w the errors are Gaussian, and given the errors the w_k are independent.
Alternating the two seldom moves an outlier to another date, so each sweep also makes Metropolis
moves with the errors integrated out, on p(w | d) ∝ p(w) N(d; 0, S) with S = Σ_k w_k A_k' A_k.

`loadings` stacks the A_k, (dates · n, constraints), scaled so that Σ_k A_k' A_k = I. A date's
`leverage` is the sum of its squared loadings over n. `dofs` has one λ if a period's errors share
their weight. If it has one for each shock, each shock of a period counts as a date, and n is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, vectorized
from bayesvar.numerics.factorizations import inverse_factor, solve_lower_transposed

# Dates are picked for a move by leverage times weight, capped so that no outlier takes every turn.
_LARGEST_CLAIM = 2.0
# Standard deviations of the change in log w when it stays at its date, and when it moves.
_RESIZE = 2.5
_JITTER = 0.5
# Errors with less leverage than this on the constraints keep their prior.
_NO_LEVERAGE = 1e-8
# A constraint counts as implied by earlier ones if they leave it this share of its variance.
_SINGULAR = 1e-13


@compiled
def _inverse_weight(squares: float, count: float, generator: np.random.Generator) -> float:
    """`squares` over a χ² with `count` degrees of freedom; 1 for Gaussian errors."""
    return squares / (2 * generator.standard_gamma(count / 2)) if count < math.inf else 1.0


@vectorized
def log_gaussian(covariance: Floats, gap: Floats, lower: Floats, solved: Floats) -> float:
    """log N(d; 0, S) plus a constant, from S's lower half. Leaves L = chol(S) and L⁻¹ d."""
    density = 0.0
    for i in range(len(gap)):
        for j in range(i + 1):
            total = covariance[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = math.sqrt(total) if i == j else total / lower[j, j]
        total = gap[i]
        for k in range(i):
            total -= lower[i, k] * solved[k]
        solved[i] = total / lower[i, i]
        density -= math.log(lower[i, i]) + solved[i] ** 2 / 2
    return density


@compiled
def _pick(masses: Floats, total: float, generator: np.random.Generator) -> int:
    left = total * generator.random()
    for k in range(len(masses) - 1):
        left -= masses[k]
        if left < 0:
            return k
    return len(masses) - 1


@compiled
def _claim(leverage: float, weight: float) -> float:
    return min(leverage * weight, _LARGEST_CLAIM)


@compiled
def _log_prior(weight: float, dof: float) -> float:
    """The density of log w, up to a constant."""
    return -dof / 2 * (math.log(weight) + 1 / weight)


@compiled
def _move_weights(
    loadings: Floats,
    leverage: Floats,
    gap: Floats,
    dofs: Floats,
    weights: Floats,
    covariance: Floats,
    generator: np.random.Generator,
) -> None:
    """Resize one weight, or swap two and rescale the first by the ratio of their leverages.

    `weights` and their `covariance` S are updated in place.
    """
    dates, size, groups = len(leverage), len(gap), len(dofs)
    n = len(loadings) // dates
    lower, solved = np.empty((size, size)), np.empty(size)
    pair, scaled = np.empty((2 * n, size)), np.empty((2 * n, size))
    proposal, claims = np.empty((size, size)), np.empty(dates)
    all_leverage = all_claims = 0.0
    for k in range(dates):
        claims[k] = _claim(leverage[k], weights[k])
        all_claims += claims[k]
        all_leverage += leverage[k]
    density = log_gaussian(covariance, gap, lower, solved)
    # Moves are cheap where the constraints are few.
    for _ in range(max(4, groups, 48 // (size + 1))):
        source = target = _pick(claims, all_claims, generator)
        kind, log_ratio = 3 * generator.random(), 0.0
        if kind < 1:
            target = _pick(leverage, all_leverage, generator)
            log_ratio = math.log(leverage[source] / leverage[target])
        elif kind < 2:
            target += -groups if kind < 1.5 else groups
        if not (0 <= target < dates and leverage[target] > 0):
            continue
        spread = _RESIZE if target == source else _JITTER
        moved = weights[source] * leverage[source] / leverage[target]
        moved *= math.exp(spread * generator.standard_normal())
        left = weights[target]  # what the source is left with; no change if it is the target
        claim, claim_left = _claim(leverage[target], moved), _claim(leverage[source], left)
        new_claims = all_claims + claim + claim_left - claims[target] - claims[source]
        here, there = dofs[source % groups], dofs[target % groups]
        log_ratio += _log_prior(moved, there) - _log_prior(weights[source], here)
        log_ratio += _log_prior(left, here) - _log_prior(left, there)
        log_ratio += math.log(claim / new_claims * all_claims / claims[source])

        for i in range(n):
            for j in range(size):
                pair[i, j] = loadings[source * n + i, j]
                pair[n + i, j] = loadings[target * n + i, j]
                scaled[i, j] = (left - weights[source]) * pair[i, j]
                scaled[n + i, j] = (moved - weights[target]) * pair[n + i, j]
        np.dot(pair.T, scaled, proposal)
        for i in range(size):
            for j in range(i + 1):
                proposal[i, j] += covariance[i, j]
        new_density = log_gaussian(proposal, gap, lower, solved)
        if math.log(generator.random()) < log_ratio + new_density - density:
            weights[source], claims[source] = left, claim_left
            weights[target], claims[target] = moved, claim
            density, all_claims = new_density, new_claims
            for i in range(size):
                for j in range(i + 1):
                    covariance[i, j] = proposal[i, j]


@compiled
def constrained_errors(
    loadings: Floats,
    leverage: Floats,
    gap: Floats,
    dofs: Floats,
    weights: Floats,
    sweeps: int,
    generator: np.random.Generator,
) -> Floats:
    """The errors (dates · n) after `sweeps` sweeps from `weights`, which are updated in place."""
    dates, size, groups = len(leverage), len(gap), len(dofs)
    n = len(loadings) // dates
    scaled, errors = np.empty(loadings.shape), np.empty(len(loadings))
    covariance, lower, solved = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for _ in range(sweeps if dofs[0] < math.inf else 1):
        for k in range(dates):
            for i in range(k * n, (k + 1) * n):
                for j in range(size):
                    scaled[i, j] = weights[k] * loadings[i, j]
        np.dot(loadings.T, scaled, covariance)
        if dofs[0] < math.inf:
            _move_weights(loadings, leverage, gap, dofs, weights, covariance, generator)

        # A free draw, moved onto the constraints by its regression on them.
        for k in range(dates):
            spread = math.sqrt(weights[k])
            for i in range(k * n, (k + 1) * n):
                errors[i] = spread * generator.standard_normal()
        miss = np.dot(errors, loadings)
        for j in range(size):
            miss[j] = gap[j] - miss[j]
        log_gaussian(covariance, miss, lower, solved)
        solve_lower_transposed(lower, solved)
        shift = np.dot(loadings, solved)
        for k in range(dates):
            squares = dof = dofs[k % groups]
            for i in range(k * n, (k + 1) * n):
                errors[i] += weights[k] * shift[i]
                squares += errors[i] ** 2
            weights[k] = _inverse_weight(squares, dof + n, generator)
    return errors


@compiled
def add_student_errors(
    terms: Floats,
    loadings: Floats,
    values: Floats,
    dofs: Floats,
    weights: Floats,
    sweeps: int,
    generator: np.random.Generator,
    surprises: Floats,
) -> None:
    """Add errors to `terms` such that loadings' terms = `values`."""
    groups = len(dofs)
    periods, n = len(terms) * groups, terms.shape[1] // groups
    terms = terms.reshape(periods, n)
    size, tied = len(values), 0
    leverage = np.zeros(periods)
    covariance = np.dot(loadings.T, loadings)
    whitener = inverse_factor(covariance)
    whitened = np.dot(loadings, whitener.T)
    for t in range(periods):
        for i in range(t * n, (t + 1) * n):
            for j in range(size):
                leverage[t] += whitened[i, j] ** 2 / n
        if leverage[t] > _NO_LEVERAGE:
            tied = t + 1
    for t in range(tied, periods):
        weights[t] = _inverse_weight(dofs[t % groups], dofs[t % groups], generator)
        for i in range(n):
            terms[t, i] += math.sqrt(weights[t]) * generator.standard_normal()
    if size == 0:
        return
    miss = np.dot(terms.ravel(), loadings)
    for j in range(size):
        miss[j] = values[j] - miss[j]
    gap = np.dot(whitener, miss)
    for j in range(size):
        if not covariance[j, j] * whitener[j, j] ** 2 < 1 / _SINGULAR:
            terms.fill(np.nan)
            return
        surprises[j] = gap[j] * math.sqrt(1 - 2 / dofs[0])
    if groups > 1:
        scaled = loadings.copy()
        for t in range(periods):
            for j in range(size):
                scaled[t, j] /= 1 - 2 / dofs[t % groups]
        log_gaussian(np.dot(loadings.T, scaled), miss, covariance, surprises)
    errors = constrained_errors(
        whitened[: tied * n], leverage[:tied], gap, dofs, weights, sweeps, generator
    )
    for t in range(tied):
        for i in range(n):
            terms[t, i] += errors[t * n + i]


class FutureStudent(NamedTuple):
    factor: Floats
    dof: Floats  # (draw, 1 or n)

    def add_errors(
        self,
        draw: int,
        terms: Floats,
        loadings: Floats,
        values: Floats,
        memory: Floats,
        sweeps: int,
        rng: np.random.Generator,
        surprises: Floats,
    ) -> None:
        add_student_errors(terms, loadings, values, self.dof[draw], memory, sweeps, rng, surprises)
