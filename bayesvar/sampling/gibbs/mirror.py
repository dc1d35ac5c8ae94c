"""What a rung of the ladder does between a swap and its next sweep."""

import math

import numpy as np
from numpy.random import Generator

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.convolution import AHEAD, BEHIND, apply_filter, side_by_side
from bayesvar.numerics.factorizations import inverse_factor
from bayesvar.numerics.stability import is_stable
from bayesvar.sampling.gibbs.moments import squared_distances
from bayesvar.sampling.gibbs.regressors import subtract_regressors
from bayesvar.sampling.gibbs.state import State, Target
from bayesvar.sampling.gibbs.sweep import coefficient_log_prior
from bayesvar.sampling.gibbs.volatility import draw_weights, sum_log1p


@compiled
def mirror_and_reweight(target: Target, state: State, variable: int, rng: Generator) -> None:
    """Try to exchange one variable's own lags with its own leads, and then draw ω afresh.

    The exchange keeps the autocovariances of a variable that stands alone, so it jumps straight
    between mirror-image modes. It is its own inverse. A negative `variable` skips it.
    """
    n, dof = len(state.scale), state.dof[0]
    power, whitener = target.heat * (dof + n), inverse_factor(state.scale)
    distances, current = np.empty(0), -math.inf
    for mirrored in range(1 + (variable >= 0)):
        if mirrored:
            _mirror(state.lag_coefs, state.lead_coefs, variable)
        filtered = apply_filter(target.series, side_by_side(state.lead_coefs), AHEAD)
        errors = apply_filter(filtered, side_by_side(state.lag_coefs), BEHIND)
        subtract_regressors(errors, state.exog_coefs, target.regressors)
        found = squared_distances(errors, whitener)
        value = coefficient_log_prior(target, state) - 0.5 * power * sum_log1p(found, 1.0 / dof)
        if not mirrored or (
            math.log(rng.random()) < value - current
            and is_stable(state.lag_coefs)
            and is_stable(state.lead_coefs)
        ):
            distances, current = found, value
        else:
            _mirror(state.lag_coefs, state.lead_coefs, variable)
    draw_weights(state.weights, distances, dof, 1.0, power, rng)


@compiled
def _mirror(lag_coefs: Floats, lead_coefs: Floats, i: int) -> None:
    for k in range(min(len(lag_coefs), len(lead_coefs))):
        lag_coefs[k, i, i], lead_coefs[k, i, i] = lead_coefs[k, i, i], lag_coefs[k, i, i]
