"""Appendix A.1 of Nelimarkka (2017), written plainly in NumPy.

It shares only `State` with the compiled samplers: it is their twin in the tests and their baseline
in the benchmarks. Everything is in the units of a `StandardizedModel`. Coefficient vectors run
by lag or lead, equation and variable, and hold the free coefficients only.
"""

import functools

import numpy as np
from scipy import linalg, optimize, special, stats

from bayesvar.model.state import State

# Staying put after this many unstable draws leaves the truncated conditional invariant too.
MOST_TRIES = 1000


def is_stable(coefs):
    """Whether the companion matrix of `coefs` (..., p, n, n) has all eigenvalues below one."""
    *batch, order, n, _ = coefs.shape
    if order == 0:
        return np.ones(batch, dtype=bool)
    companion = np.zeros((*batch, order * n, order * n))
    companion[..., :n, :] = np.swapaxes(coefs, -3, -2).reshape(*batch, n, order * n)
    companion[..., n:, :-n] = np.eye((order - 1) * n)
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1) < 1


def filter_leads(y, lead_coefs):
    """v_t = y_t - Φ_1 y_{t+1} - ... - Φ_s y_{t+s}, for t = 1..T-s."""
    rows = len(y) - len(lead_coefs)
    return y[:rows] - sum(y[k : rows + k] @ coefs.T for k, coefs in enumerate(lead_coefs, 1))


def filter_lags(x, lag_coefs):
    """Π(L) x_t from t = r+1 on, for matrices x_t stacked as (time, n, columns)."""
    r = len(lag_coefs)
    return x[r:] - sum(coefs @ x[r - j : -j] for j, coefs in enumerate(lag_coefs, 1))


def residuals(y, state):
    """ε_t = Π(L) Φ(1/L) y_t, for t = r+1..T-s."""
    return filter_lags(filter_leads(y, state.lead_coefs)[:, :, None], state.lag_coefs)[:, :, 0]


@functools.lru_cache(maxsize=1)
def _regressors(data, n, s, free):
    """X_t = I ⊗ (y_{t+1}' ... y_{t+s}'), which is the same in every sweep."""
    y = np.frombuffer(data).reshape(-1, n)
    x = np.dstack([np.kron(np.eye(n), y[k : len(y) - s + k, None, :]) for k in range(1, s + 1)])
    return np.ascontiguousarray(x[:, :, list(free)])


def lead_conditional(model, state):
    """Mean and precision of the free lead coefficients given the rest, before truncation."""
    y, (s, n, _) = model.y, model.prior.lead_sd.shape
    rows = len(y) - s
    free = model.prior.lead_sd.ravel() > 0
    x = _regressors(y.tobytes(), n, s, tuple(free))
    root = np.sqrt(state.weights[0])[:, None, None]
    x_star = root * filter_lags(x, state.lag_coefs)
    y_star = root * filter_lags(y[:rows, :, None], state.lag_coefs)
    # Ω = I ⊗ Σ⁻¹ is block diagonal, so it is applied period by period.
    omega_x = (np.linalg.inv(state.scale) @ x_star).reshape(-1, free.sum())
    precision = np.diag(model.prior.lead_sd.ravel()[free] ** -2.0)
    precision += x_star.reshape(-1, free.sum()).T @ omega_x
    return np.linalg.solve(precision, omega_x.T @ y_star.ravel()), precision


def lag_conditional(model, state):
    """Mean and precision of the lag coefficients given the rest, before truncation."""
    r, n, _ = model.prior.lag_sd.shape
    v = filter_leads(model.y, state.lead_coefs)
    root = np.sqrt(state.weights[0])[:, None]
    regressors = root * np.hstack([v[r - j : -j] for j in range(1, r + 1)])
    inverse = np.linalg.inv(state.scale)
    # The paper's vec(Π) runs by equation, lag and variable.
    order = np.arange(n * r * n).reshape(n, r, n).swapaxes(0, 1).ravel()
    precision = np.kron(inverse, regressors.T @ regressors)[np.ix_(order, order)]
    precision += np.diag(model.prior.lag_sd.ravel() ** -2.0)
    shift = (regressors.T @ (root * v[r:]) @ inverse).ravel(order="F")[order]
    return np.linalg.solve(precision, shift), precision


def scale_conditional(model, state):
    """Scale matrix and degrees of freedom of the inverse Wishart conditional of Σ."""
    errors = np.sqrt(state.weights[0])[:, None] * residuals(model.y, state)
    rows, n = errors.shape
    return np.eye(n) + errors.T @ errors, n + 2 + rows


def dof_log_kernel(dof, weights, dof_mean):
    """The logarithm of (A.1): p(λ | ω) up to a constant, before the cut at 2."""
    return (
        len(weights) * (dof / 2 * np.log(dof / 2) - special.gammaln(dof / 2))
        + (dof - 2) / 2 * np.log(weights).sum()
        - (1 / dof_mean + weights.sum() / 2) * dof
    )


def dof_candidate(weights, dof_mean):
    """Mean and precision of the normal candidate for λ: the mode of (A.1) and its curvature."""
    rows = len(weights)
    constant = (np.log(weights) - weights + 1).sum() / 2 - 1 / dof_mean

    def slope(dof):
        return rows / 2 * (np.log(dof / 2) - special.digamma(dof / 2)) + constant

    mode = optimize.brentq(slope, 1e-6, 1e9)
    return mode, rows / 4 * special.polygamma(1, mode / 2) - rows / (2 * mode)


def draw_stable(mean, precision, prior_sd, current, rng):
    """Draw Gaussian coefficients until they are stable."""
    upper = linalg.cholesky(precision)
    coefs = np.zeros(prior_sd.shape)
    for _ in range(MOST_TRIES):
        coefs[prior_sd > 0] = mean + linalg.solve_triangular(upper, rng.standard_normal(len(mean)))
        if is_stable(coefs):
            return coefs
    return current


def update_leads(model, state, rng):
    if not model.prior.lead_sd.any():
        return state
    coefs = draw_stable(*lead_conditional(model, state), model.prior.lead_sd, state.lead_coefs, rng)
    return state._replace(lead_coefs=coefs)


def update_lags(model, state, rng):
    if not model.prior.lag_sd.any():
        return state
    coefs = draw_stable(*lag_conditional(model, state), model.prior.lag_sd, state.lag_coefs, rng)
    return state._replace(lag_coefs=coefs)


def update_scale(model, state, rng):
    matrix, degrees = scale_conditional(model, state)
    scale = stats.invwishart.rvs(degrees, matrix, random_state=rng)
    return state._replace(scale=np.atleast_2d(scale))


def update_weights(model, state, rng):
    errors = residuals(model.y, state)
    rows, n = errors.shape
    distances = (errors @ np.linalg.inv(state.scale) * errors).sum(axis=1)
    (dof,) = state.shape
    return state._replace(weights=rng.chisquare(dof + n, (1, rows)) / (dof + distances))


def update_dof(model, state, rng):
    mode, precision = dof_candidate(state.weights[0], model.law.dof_mean)

    def log_kernel_over_candidate(dof):
        log_kernel = dof_log_kernel(dof, state.weights[0], model.law.dof_mean)
        return log_kernel + precision / 2 * (dof - mode) ** 2

    candidate = rng.normal(mode, precision**-0.5)
    if candidate <= 2:
        return state
    log_ratio = log_kernel_over_candidate(candidate) - log_kernel_over_candidate(state.shape[0])
    return (
        state._replace(shape=np.array([candidate])) if np.log(rng.random()) < log_ratio else state
    )


def plain_sweep(model, state, rng):
    """Update every block once, in the paper's order."""
    for update in (update_leads, update_lags, update_scale, update_weights, update_dof):
        state = update(model, state, rng)
    return state


def plain_chain(model, sweeps, rng, *, start=None):
    """`lag_coefs`, `lead_coefs`, `scale` and `dof` after each sweep, burn-in included."""
    r, s, (periods, n) = len(model.prior.lag_sd), len(model.prior.lead_sd), model.y.shape
    state = start
    if state is None:
        # Leads are drawn first. Fitting the lags beforehand keeps them from taking all persistence.
        coefs = np.zeros((r, n, n)), np.zeros((s, n, n)), np.empty((n, 0))
        state = State(
            *coefs, np.empty(0), np.eye(n), np.array([5.0]), np.ones((1, periods - r - s))
        )
        state = update_lags(model, state, rng)
    states = []
    for _ in range(sweeps):
        state = plain_sweep(model, state, rng)
        states.append(state)
    chain = State(*map(np.array, zip(*states, strict=True)))
    names = ("lag_coefs", "lead_coefs", "scale")
    return {name: getattr(chain, name) for name in names} | {"dof": chain.shape[:, 0]}
