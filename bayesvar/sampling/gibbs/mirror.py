"""What a rung of the ladder does between a swap and its next sweep."""

import math

import numpy as np
from numpy.random import Generator

from bayesvar.model.state import State, Target, errors_of
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.stability import is_stable
from bayesvar.sampling.gibbs.sweep import coefficient_log_prior


@compiled
def mirror_and_reweight(target: Target, state: State, variable: int, rng: Generator) -> None:
    """Try to exchange one variable's own lags with its own leads, and draw new weights.

    The exchange keeps the autocovariances of a variable that stands alone, so it jumps straight
    between mirror-image modes. It is its own inverse. A negative `variable` skips it.
    """
    errors, current = np.empty((0, 0)), -math.inf
    for mirrored in range(1 + (variable >= 0)):
        if mirrored:
            _mirror(state.lag_coefs, state.lead_coefs, variable)
        found = errors_of(target, state)
        value = coefficient_log_prior(target, state) + target.law.log_fit(state, found, target.heat)
        if not mirrored or (
            math.log(rng.random()) < value - current
            and is_stable(state.lag_coefs)
            and is_stable(state.lead_coefs)
        ):
            errors, current = found, value
        else:
            _mirror(state.lag_coefs, state.lead_coefs, variable)
    target.law.draw_weights(state, errors, target.heat, rng)


@compiled
def _mirror(lag_coefs: Floats, lead_coefs: Floats, i: int) -> None:
    for k in range(min(len(lag_coefs), len(lead_coefs))):
        lag_coefs[k, i, i], lead_coefs[k, i, i] = lead_coefs[k, i, i], lag_coefs[k, i, i]
