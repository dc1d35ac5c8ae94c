"""The posterior given λ, with ω integrated out, in coordinates that straighten its ridge.

The data pin down the product Π(L)Φ(1/L) far better than its factors, so the posterior lies along
a bent ridge. With Π = [Π_1 ... Π_r], a point is (Z, the free elements of Φ, W, D), where

    Z = Π H(Φ)  and  Σ⁻¹ = W'W,  W lower triangular with its diagonal in logs.

H(Φ) is the regression of the lags of v_t = Φ(1/L) y_t on those lags at a fixed reference Φ, so
holding Z still while Φ moves keeps the fitted values nearly the same.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, inlined
from bayesvar.numerics.convolution import AHEAD, BEHIND, apply_filter, cross_moments, side_by_side
from bayesvar.numerics.factorizations import inverse_factor, invert_near_identity
from bayesvar.sampling.gibbs.moments import lead_moments
from bayesvar.sampling.gibbs.regressors import subtract_regressors
from bayesvar.sampling.gibbs.state import State, Target
from bayesvar.sampling.gibbs.volatility import sum_log1p


class Chart(NamedTuple):
    """Block row i of H(Φ) is that of the identity, less ([Φ_1 ... Φ_s] - reference) slopes_i."""

    reference: Floats  # (n, s n)
    slopes: Floats  # (s n, r · r n): slopes_1 to slopes_r side by side


@compiled
def _straightener(chart: Chart, leads: Floats, lags: int) -> Floats:
    """H(Φ), for `leads` = [Φ_1 ... Φ_s]."""
    n, size = len(leads), lags * len(leads)
    gap = np.empty_like(leads)
    for a in range(n):
        for k in range(leads.shape[1]):
            gap[a, k] = chart.reference[a, k] - leads[a, k]
    shifts = np.dot(gap, chart.slopes)
    matrix = np.empty((size, size))
    for i in range(lags):
        for a in range(n):
            for k in range(size):
                matrix[i * n + a, k] = shifts[a, i * size + k]
            matrix[i * n + a, i * n + a] += 1.0
    return matrix


@compiled
def point_of(target: Target, chart: Chart, state: State) -> Floats:
    """The coordinates of a state."""
    lags, n, _ = state.lag_coefs.shape
    straightener = _straightener(chart, side_by_side(state.lead_coefs), lags)
    straight = np.dot(side_by_side(state.lag_coefs), straightener).ravel()
    whitener = inverse_factor(state.scale)
    size = len(straight) + len(target.free_leads) + n * (n + 1) // 2 + state.exog_coefs.size
    point = np.empty(size)
    at = 0
    for value in straight:
        point[at] = value
        at += 1
    flat_leads = state.lead_coefs.ravel()
    for place in target.free_leads:
        point[at] = flat_leads[place]
        at += 1
    for a in range(n):
        for b in range(a + 1):
            point[at] = math.log(whitener[a, a]) if a == b else whitener[a, b]
            at += 1
    for value in state.exog_coefs.ravel():
        point[at] = value
        at += 1
    return point


@inlined
def _by_leads(
    series: Floats,
    slopes: Floats,
    lag_row: Floats,
    inverse: Floats,
    scores: Floats,
    by_straight: Floats,
) -> Floats:
    """The derivative by each element of Φ, through the errors, Π = Z H⁻¹ and det H."""
    n, size = lag_row.shape
    lags = size // n
    by_straightener = np.dot(lag_row.T, by_straight)
    by_shifts = np.empty((n, lags * size))
    for a in range(n):
        for i in range(lags):
            for k in range(size):
                by_shifts[a, i * size + k] = (
                    by_straightener[i * n + a, k] + n * inverse[k, i * n + a]
                )
    direct = lead_moments(scores, series, lag_row)
    indirect = np.dot(by_shifts, slopes.T)
    result = np.empty(direct.size)
    for j in range(len(slopes) // n):
        for a in range(n):
            for b in range(n):
                result[(j * n + a) * n + b] = direct[a, j * n + b] + indirect[a, j * n + b]
    return result


@compiled
def _by_whitener(whitener: Floats, moments: Floats, periods: float, gradient: Floats) -> None:
    """The derivative by W is -W (S + I), for the weighted scatter S. `moments` is W S W'."""
    n = len(whitener)
    at = 0
    for a in range(n):
        for b in range(a + 1):
            for c in range(b):
                moments[a, b] -= moments[a, c] * whitener[b, c]
            moments[a, b] /= whitener[b, b]
            slope = -moments[a, b] - whitener[a, b]
            gradient[at] = slope * whitener[a, a] + periods + 3 + a if a == b else slope
            at += 1


@compiled
def log_density(
    target: Target, chart: Chart, point: Floats, state: State, gradient: Floats
) -> float:
    """The log density at `point`, up to a constant and without the stability constraint.

    Reads λ from `state` and writes the point's Π, Φ and D to it. With an empty `gradient`, writes
    Σ too and returns the log density; otherwise fills `gradient` instead and returns NaN.
    """
    lags, n, _ = state.lag_coefs.shape
    size, periods, dof = lags * n, len(state.weights), state.dof[0]
    first_lead = n * size
    first_scale = first_lead + len(target.free_leads)
    first_exog = first_scale + n * (n + 1) // 2
    power = target.heat * (dof + n)

    value = 0.0
    flat_leads = state.lead_coefs.ravel()
    for k, place in enumerate(target.free_leads):
        flat_leads[place] = point[first_lead + k]
        value -= 0.5 * target.lead_precision[k] * point[first_lead + k] ** 2
    lead_row = side_by_side(state.lead_coefs)
    inverse = _straightener(chart, lead_row, lags)
    value -= n * invert_near_identity(inverse)
    lag_row = np.dot(point[:first_lead].reshape(n, size), inverse)
    for i in range(lags):
        for a in range(n):
            for b in range(n):
                coef = lag_row[a, i * n + b]
                state.lag_coefs[i, a, b] = coef
                value -= 0.5 * target.lag_precision[(i * n + a) * n + b] * coef * coef
    whitener = np.zeros((n, n))
    at = first_scale
    for a in range(n):
        for b in range(a + 1):
            whitener[a, b] = math.exp(point[at]) if a == b else point[at]
            value -= 0.5 * whitener[a, b] ** 2
            at += 1
        # The likelihood, the Wishart density and the Jacobian each bring a power of W_aa.
        value += (target.heat * periods + 3 + a) * point[at - 1]
    flat_exog = state.exog_coefs.ravel()
    for k in range(len(flat_exog)):
        flat_exog[k] = point[first_exog + k]
        value -= 0.5 * target.exog_precision[k] * flat_exog[k] ** 2

    filtered = apply_filter(target.series, lead_row, AHEAD)
    errors = apply_filter(filtered, lag_row, BEHIND)
    subtract_regressors(errors, state.exog_coefs, target.regressors)
    white = np.dot(whitener, errors)
    distances = np.zeros(periods)
    for a in range(n):
        for t in range(periods):
            distances[t] += white[a, t] * white[a, t]
    if len(gradient) == 0:
        root = inverse_factor(np.dot(whitener.T, whitener))
        np.dot(root.T, root, state.scale)
        return value - 0.5 * power * sum_log1p(distances, 1.0 / dof)

    # Back-propagate from `scores`, the derivative of minus the log likelihood by the errors.
    for t in range(periods):
        distances[t] = power / (dof + distances[t])
    weighted = np.empty((n, periods))
    for a in range(n):
        for t in range(periods):
            weighted[a, t] = white[a, t] * distances[t]
    scores = np.dot(whitener.T, weighted)
    by_lags = cross_moments(scores, filtered, BEHIND)
    for i in range(lags):
        for a in range(n):
            for b in range(n):
                precision = target.lag_precision[(i * n + a) * n + b]
                by_lags[a, i * n + b] -= precision * lag_row[a, i * n + b]
    by_straight = np.dot(by_lags, inverse.T, gradient[:first_lead].reshape(n, size))
    if first_scale > first_lead:
        by_leads = _by_leads(target.series, chart.slopes, lag_row, inverse, scores, by_straight)
        for k, place in enumerate(target.free_leads):
            prior = target.lead_precision[k] * point[first_lead + k]
            gradient[first_lead + k] = by_leads[place] - prior
    moments = np.dot(weighted, white.T)
    _by_whitener(whitener, moments, target.heat * periods, gradient[first_scale:])
    if len(flat_exog):
        by_exog = np.dot(scores, target.regressors.T).ravel()
        for k in range(len(flat_exog)):
            gradient[first_exog + k] = by_exog[k] - target.exog_precision[k] * flat_exog[k]
    return math.nan
