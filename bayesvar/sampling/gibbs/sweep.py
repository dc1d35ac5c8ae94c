"""Sweeps over the blocks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, inlined
from bayesvar.numerics.convolution import AHEAD, BEHIND, apply_filter, side_by_side
from bayesvar.numerics.factorizations import inverse_factor
from bayesvar.sampling.gibbs.coefficients import draw_stable, lag_conditional, lead_conditional
from bayesvar.sampling.gibbs.hamiltonian import Geometry, joint_move, overwrite
from bayesvar.sampling.gibbs.moments import squared_distances, weighted_gram
from bayesvar.sampling.gibbs.regressors import (
    draw_exog,
    integrate_out,
    regressor_scores,
    subtract_regressors,
)
from bayesvar.sampling.gibbs.state import State, Target
from bayesvar.sampling.gibbs.volatility import (
    draw_dof_given_weights,
    draw_scale,
    draw_tails,
    draw_weights,
    student_log_kernel,
)

# The columns of `Trace.stats`. All but `lp` are sums over the sweeps since the last kept draw.
STATS = (
    "lp",
    "acceptance_rate",
    "moved",
    "dof_accepted",
    "lag_proposals",
    "lag_unstable",
    "lead_proposals",
    "lead_unstable",
    "swap_rate",
    "crossings",
)
_LP, _ACCEPTANCE, _MOVED, _DOF_ACCEPTED, _LAGS, _LAGS_UNSTABLE, _LEADS, _LEADS_UNSTABLE = range(8)


class Schedule(NamedTuple):
    """Which moves a sweep makes."""

    as_published: bool  # draw λ given ω, as Lanne and Luoto (2016) do
    most_tries: int  # for a stable draw from a Gaussian conditional
    blocks_every: int = 1  # draw Φ and Π from their conditionals in one sweep out of so many
    step: float = 0.0  # of the joint move
    steps: float = 0.0  # its mean number of steps; zero for no joint move


class Trace(NamedTuple):
    """Room for kept draws, which run along the first axis of every array."""

    lag_coefs: Floats
    lead_coefs: Floats
    scale: Floats
    dof: Floats
    exog_coefs: Floats
    stats: Floats


def empty_trace(state: State, *shape: int) -> Trace:
    return Trace(
        lag_coefs=np.empty((*shape, *state.lag_coefs.shape)),
        lead_coefs=np.empty((*shape, *state.lead_coefs.shape)),
        scale=np.empty((*shape, *state.scale.shape)),
        dof=np.empty(shape),
        exog_coefs=np.empty((*shape, *state.exog_coefs.shape)),
        stats=np.zeros((*shape, len(STATS))),
    )


@inlined
def _draw_blocks(
    target: Target, state: State, most_tries: int, stats: Floats, rng: Generator
) -> None:
    """Draw Φ, Π, D and Σ in turn, given ω."""
    whitener = inverse_factor(state.scale)
    root, scores = regressor_scores(
        target.regressors, target.exog_precision, state.weights, whitener
    )
    lag_row, filtered = side_by_side(state.lag_coefs), target.series
    # The two polynomials share one loop, since each call is compiled anew.
    for of_leads in (True, False):
        coefs = state.lead_coefs if of_leads else state.lag_coefs
        free = target.free_leads if of_leads else np.arange(coefs.size)
        if len(scores) or not of_leads:
            filtered = apply_filter(target.series, side_by_side(state.lead_coefs), AHEAD)
        if len(free) == 0:
            continue
        source = target.series if of_leads else filtered
        gram = weighted_gram(source, state.weights)
        if of_leads:
            precision, shift = lead_conditional(
                gram, state.lag_coefs, whitener, free, target.lead_precision
            )
        else:
            inverse_scale = np.dot(whitener.T, whitener)
            precision, shift = lag_conditional(gram, inverse_scale, target.lag_precision)
        if len(scores):
            errors = apply_filter(filtered, lag_row, BEHIND)
            integrate_out(precision, shift, coefs, free, scores, errors, source, lag_row, of_leads)
        tries, unstable = draw_stable(coefs, free, precision, shift, most_tries, rng)
        stats[_LEADS if of_leads else _LAGS] += tries
        stats[_LEADS_UNSTABLE if of_leads else _LAGS_UNSTABLE] += unstable
    errors = apply_filter(filtered, side_by_side(state.lag_coefs), BEHIND)
    draw_exog(state.exog_coefs, root, scores, errors, rng)
    subtract_regressors(errors, state.exog_coefs, target.regressors)
    periods = target.heat * len(state.weights)
    draw_scale(state.scale, weighted_gram(errors, state.weights), periods, rng)


@compiled
def run_sweeps(
    target: Target,
    geometry: Geometry,
    schedule: Schedule,
    state: State,
    first: int,
    last: int,
    thin: int,
    trace: Trace,
    rng: Generator,
) -> float:
    """Make sweeps `first` to `last` - 1. Sweep k writes to row k // `thin` of `trace`.

    Returns the log likelihood where the chain then stands.
    """
    n, periods = len(state.scale), len(state.weights)
    log_likelihood = math.nan
    for sweep in range(first, last):
        row = sweep // thin
        stats = trace.stats[row]
        if sweep % schedule.blocks_every == 0:
            _draw_blocks(target, state, schedule.most_tries, stats, rng)

        if schedule.steps > 0.0:
            # A length that varies keeps any direction from coming back to where it began.
            steps = max(1, int(schedule.steps * (0.6 + 0.8 * rng.random()) + 0.5))
            step = schedule.step * (0.8 + 0.4 * rng.random())
            probability, moved = joint_move(target, geometry, state, step, steps, rng)
            stats[_ACCEPTANCE] += probability
            stats[_MOVED] += moved

        filtered = apply_filter(target.series, side_by_side(state.lead_coefs), AHEAD)
        errors = apply_filter(filtered, side_by_side(state.lag_coefs), BEHIND)
        subtract_regressors(errors, state.exog_coefs, target.regressors)
        whitener = inverse_factor(state.scale)
        distances = squared_distances(errors, whitener)
        inverse_trace, log_determinant = 0.0, 0.0
        for a in range(n):
            log_determinant -= 2.0 * math.log(whitener[a, a])
            for b in range(n):
                inverse_trace += whitener[a, b] ** 2

        dof, stretch = state.dof[0], 1.0
        if not schedule.as_published:
            dof, stretch = draw_tails(
                distances, dof, inverse_trace, n, target.dof_mean, target.heat, rng
            )
            for a in range(n):
                for b in range(n):
                    state.scale[a, b] *= stretch
        draw_weights(state.weights, distances, dof, stretch, target.heat * (dof + n), rng)
        if schedule.as_published:
            dof = draw_dof_given_weights(dof, state.weights, target.dof_mean, rng)
            stats[_DOF_ACCEPTED] += dof != state.dof[0]
        state.dof[0] = dof

        log_likelihood = student_log_kernel(distances, dof, stretch, n)
        log_likelihood -= 0.5 * periods * log_determinant
        if (sweep + 1) % thin == 0:
            stats[_LP] = (
                log_likelihood
                - 0.5 * (2 * n + 3) * log_determinant
                - 0.5 * ((2 * n + 3) * n * math.log(stretch) + inverse_trace / stretch)
                - dof / target.dof_mean
                + coefficient_log_prior(target, state)
            )
            overwrite(trace.lag_coefs[row].ravel(), state.lag_coefs.ravel())
            overwrite(trace.lead_coefs[row].ravel(), state.lead_coefs.ravel())
            overwrite(trace.scale[row].ravel(), state.scale.ravel())
            overwrite(trace.exog_coefs[row].ravel(), state.exog_coefs.ravel())
            trace.dof[row] = dof
    return log_likelihood


@compiled
def coefficient_log_prior(target: Target, state: State) -> float:
    lags, leads = state.lag_coefs.ravel(), state.lead_coefs.ravel()
    total = 0.0
    for k in range(len(lags)):
        total += target.lag_precision[k] * lags[k] ** 2
    for k, place in enumerate(target.free_leads):
        total += target.lead_precision[k] * leads[place] ** 2
    for k, coef in enumerate(state.exog_coefs.ravel()):
        total += target.exog_precision[k] * coef**2
    return -0.5 * total
