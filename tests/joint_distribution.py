"""Geweke's (2004) joint-distribution test for samplers of the noncausal VAR.

A sampler targets prior(θ) Π_t p(ε_t | θ). That product is no density of the data: with the first
r and last s rows held fixed, ε = J(θ) y + (terms in the end rows) for the rows y between them, so
integrating y out leaves prior(θ) / |det J(θ)|. With several variables det J crosses zero inside
the stable region, and this has no finite mass. A factor in y alone changes no posterior, so the
joint distribution used here is

    prior(θ) Π_t p(ε_t | θ) exp(-|y|² / (2 spread²)).

It is proper, y given θ and ω is Gaussian, and the weights that draws from the prior need have a
closed form. With `spread=np.inf` they are 1 / |det J|.

The successive-conditional side is many short chains, each started from that joint distribution.
They are independent and need no burn-in, so the errors hold however slowly a sampler mixes.

The prior and the law are twins from `tests.plain_parts`. Any law will do whose errors are Gaussian
given a whitener and weights.

    model = small_model(law=StudentLaw(dof=5))
    scores = z_scores(step, model, np.random.default_rng(0))
    assert scores.abs().max() < critical_value(scores), scores
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesvar.model.noise.student import StudentT
from bayesvar.model.standardized import StandardizedModel
from bayesvar.model.state import State
from tests.plain_parts import NormalPrior, StudentLaw
from tests.plain_sampler import is_stable

# Draws that are worked on at once, to bound the memory of their matrices J.
_BATCH = 2000
# Several times the usual size of y in `small_model`, so that only the largest data are damped.
SPREAD = 8.0


@dataclass(frozen=True)
class SmallModel:
    """Data in standardised units, and the twins of a prior and of a law."""

    y: np.ndarray  # (T, n)
    x: np.ndarray  # (T - r - s, k)
    exog_sd: np.ndarray  # (n, k)
    prior: NormalPrior
    law: StudentLaw

    def standardized(self, errors=None):
        """The same for the package's samplers. Only a change of units needs the law's `errors`."""
        n, k = self.exog_sd.shape
        parts = self.prior.kernel(), self.law.kernel(n), errors or StudentT()
        frame = np.ones(n), np.ones(k), np.zeros(n), np.zeros(k)
        return StandardizedModel(
            self.y, self.x, self.prior.lead_sd > 0, self.exog_sd, *parts, *frame
        )


def small_model(regressors=0, *, prior=NormalPrior, law=None):
    """Three variables, r = s = 2, T = 12, no leads in the middle equation and a loose prior.

    `prior(lag_sd, lead_sd)` makes the prior's twin. The law is by default t, with λ estimated.
    """
    rng = np.random.default_rng(0)
    decay = np.array([1.0, 0.7])[:, None, None]
    # No two standard deviations are equal, so that a transposed or shifted prior shows.
    lag_sd = decay * (0.25 * np.eye(3) + rng.uniform(0.15, 0.35, (2, 3, 3)))
    lead_sd = decay * (0.25 * np.eye(3) + rng.uniform(0.15, 0.35, (2, 3, 3)))
    lead_sd[:, 1] = 0.0
    y, x = rng.normal(0, 0.7, (12, 3)), rng.normal(0.5, 1, (8, regressors))
    exog_sd = rng.uniform(0.3, 0.6, (3, regressors))
    return SmallModel(y, x, exog_sd, prior(lag_sd, lead_sd), law or StudentLaw())


def draw_parameters(model, size, rng):
    """`size` draws from the prior, as one State with a leading axis. See `log_importance`."""
    n = model.y.shape[1]
    scale, shape = model.law.draw(size, n, rng)
    lag_coefs, lead_coefs, hyper = model.prior.draw(size, rng)
    weights = model.law.draw_weights(shape, n, len(model.x), rng)
    exog_coefs = rng.normal(0, model.exog_sd, (size, *model.exog_sd.shape))
    return State(lag_coefs, lead_coefs, exog_coefs, hyper, scale, shape, weights)


def log_importance(model, states, *, spread=SPREAD):
    """Log weights that turn draws from the prior into draws from the joint distribution."""
    lower, centre, offset = _data_conditional(model, states, spread)
    rows, n = len(model.x), model.y.shape[1]
    return (
        n / 2 * np.log(states.weights).mean(axis=1).sum(axis=1)
        + rows * np.linalg.slogdet(model.law.whitener(states))[1]
        - np.log(np.einsum("dii->di", lower)).sum(axis=1)
        + ((centre**2).sum(axis=(1, 2)) - (offset**2).sum(axis=(1, 2))) / 2
    )


def draw_data(model, states, rng, *, spread=SPREAD):
    """Data (size, T, n) given each of `states`, ω included, with the end rows of `model.y`."""
    lower, centre, _ = _data_conditional(model, states, spread)
    y = np.tile(model.y.reshape(-1, 1), (len(lower), 1, 1))
    noisy = centre + rng.standard_normal(centre.shape)
    y[:, _interior(model)] = np.linalg.solve(lower.swapaxes(1, 2), noisy)
    return y.reshape(-1, *model.y.shape)


def select(states, index):
    """A copy of the draw or draws at `index`."""
    return State(*(block[index].copy() for block in states))


def z_scores(step, model, rng, *, chains=200, sweeps=20, prior_draws=20_000):
    """For each test function, the standardised gap between the two simulators, largest first.

    `step(y, state, rng)` returns the next State, and may overwrite
    `state`. More `chains` and `prior_draws` find smaller faults; more `sweeps` let a
    fault build up.
    """
    batches = [draw_parameters(model, _BATCH, rng) for _ in range(-(-prior_draws // _BATCH))]
    weights = special.softmax(np.concatenate([log_importance(model, batch) for batch in batches]))
    values = pd.concat([_features(model, batch, draw_data(model, batch, rng)) for batch in batches])
    expected = weights @ values
    expected_variance = weights**2 @ (values - expected) ** 2

    prior = State(*map(np.concatenate, zip(*batches, strict=True)))
    states = start = select(prior, rng.choice(len(weights), chains, p=weights))
    averages = 0.0
    for _ in range(sweeps):
        y = draw_data(model, states, rng)
        moved = [step(y[chain].copy(), select(states, chain), rng) for chain in range(chains)]
        states = State(*map(np.array, zip(*moved, strict=True)))
        # Paired with the data that the step saw: fresh data would fit any parameters.
        averages += _features(model, states, y) / sweeps
    _check_states(model, start, states)

    error = np.sqrt(averages.var() / chains + expected_variance)
    scores = (averages.mean(skipna=False) - expected) / error
    assert np.isfinite(scores).all(), f"not finite: {list(scores.index[~np.isfinite(scores)])}"
    return scores.sort_values(key=abs, ascending=False)


def critical_value(scores, level=0.001):
    """The |z| that a correct sampler exceeds anywhere in `scores` with probability `level`."""
    return stats.norm.isf(level / (2 * len(scores)))


def _check_states(model, start, end):
    """Faults that averages miss. A step that does nothing keeps every distribution."""
    assert is_stable(end.lag_coefs).all() and is_stable(end.lead_coefs).all(), "an unstable draw"
    assert not end.lead_coefs[:, model.prior.lead_sd == 0].any(), "a fixed zero moved"
    for name, before, after in zip(State._fields, start, end, strict=True):
        free = model.prior.lead_sd > 0 if name == "lead_coefs" else ...
        if name in model.law.fixed:
            assert (before == after).all(), f"{name} moved"
        else:
            least = np.full(before.shape[1:], 0.5)
            if name == "hyper":  # a fair coin lands as it did before half of the time
                least[list(model.prior.binary)] = 0.25
            assert ((before != after).mean(axis=0) > least)[free].all(), f"{name} hardly moved"


def _interior(model):
    """Where the rows r+1..T-s stand in the flattened data."""
    periods, n = model.y.shape
    return slice(len(model.prior.lag_sd) * n, (periods - len(model.prior.lead_sd)) * n)


def _residual_map(model, states):
    """The matrices (size, (T-r-s) n, T n) that take flattened data to flattened errors."""
    r, s, (periods, n) = len(model.prior.lag_sd), len(model.prior.lead_sd), model.y.shape
    size, _, rows = states.weights.shape
    band = np.zeros((size, n, r + s + 1, n))
    for j, left in enumerate([np.eye(n), *-states.lag_coefs.swapaxes(0, 1)]):
        for k, right in enumerate([np.eye(n), *-states.lead_coefs.swapaxes(0, 1)]):
            band[:, :, r - j + k] += left @ right
    matrix = np.zeros((size, rows, n, periods, n))
    for t in range(rows):
        matrix[:, t, :, t : t + r + s + 1] = band
    return matrix.reshape(size, rows * n, periods * n)


def _whitening_map(model, states):
    """Like `_residual_map`, but on to the standard normals √ω_t W ε_t."""
    size, _, rows = states.weights.shape
    matrix = _residual_map(model, states).reshape(size, rows, model.y.shape[1], -1)
    whiten = np.sqrt(states.weights).swapaxes(1, 2)[..., None] * model.law.whitener(states)[:, None]
    return (whiten @ matrix).reshape(size, -1, model.y.size)


def _drift(model, states):
    """The part of those standard normals that D x_t takes away."""
    white = np.sqrt(states.weights) * (model.law.whitener(states) @ states.exog_coefs @ model.x.T)
    return white.swapaxes(1, 2).reshape(len(white), -1, 1)


def _data_conditional(model, states, spread):
    """L and c, where the interior rows are N(L'⁻¹ c, (L L')⁻¹), and the end rows' own terms."""
    matrix, interior = _whitening_map(model, states), _interior(model)
    ends = model.y.reshape(-1, 1).copy()
    ends[interior] = 0.0
    offset, transposed = matrix @ ends - _drift(model, states), matrix[..., interior].swapaxes(1, 2)
    precision = transposed @ matrix[..., interior] + np.eye(offset.shape[1]) / spread**2
    lower = np.linalg.cholesky(precision)
    return lower, -np.linalg.solve(lower, transposed @ offset), offset


def _features(model, states, y):
    """The test functions, a column each. All have every moment, which Σ itself has not."""
    size, n = len(y), y.shape[-1]
    lags, leads = states.lag_coefs, states.lead_coefs
    columns = {}
    for name, coefs, sd in (
        ("lag", lags, model.prior.lag_sd),
        ("lead", leads, model.prior.lead_sd),
    ):
        for cell in np.argwhere(sd).tolist():
            columns[f"{name}{cell}"] = coefs[:, *cell]
            columns[f"{name}{cell}²"] = coefs[:, *cell] ** 2
        if sd.any():
            columns[f"{name} norm"] = ((coefs[:, sd > 0] / sd[sd > 0]) ** 2).mean(axis=1)
            columns[f"{name} trace of square"] = np.einsum("dkij,dkji->d", coefs, coefs)
            columns[f"{name} first × last"] = np.einsum("dij,dji->d", coefs[:, 0], coefs[:, -1])
    for j, k in np.ndindex(lags.shape[1], leads.shape[1]):
        columns[f"lag {j} × lead {k}"] = np.einsum("dij,dji->d", lags[:, j], leads[:, k])
        columns[f"lag {j} × lead {k}'"] = np.einsum("dij,dij->d", lags[:, j], leads[:, k])

    normals = _whitening_map(model, states) @ y.reshape(size, -1, 1) - _drift(model, states)
    normals = normals.reshape(size, -1, n)
    columns |= model.prior.features(states) | model.law.features(states, normals)
    for i, j in np.ndindex(model.exog_sd.shape):
        columns[f"exog[{i}, {j}]"] = states.exog_coefs[:, i, j]
        columns[f"exog[{i}, {j}]²"] = states.exog_coefs[:, i, j] ** 2
        columns[f"error[{i}] × x[{j}]"] = normals[..., i] @ model.x[:, j]
        columns[f"(error[{i}] × x[{j}])²"] = (normals[..., i] @ model.x[:, j]) ** 2
    distances = (normals**2).sum(axis=2)
    columns["distance"] = distances.mean(axis=1)
    columns["first distance"], columns["last distance"] = distances[:, 0], distances[:, -1]
    for i, j in zip(*np.triu_indices(n), strict=True):
        columns[f"error[{i}] × error[{j}]"] = (normals[..., i] * normals[..., j]).mean(axis=1)
    r, rows, bounded = lags.shape[1], normals.shape[1], np.tanh(y)
    for shift in range(-r, leads.shape[1] + 1):
        shifted = bounded[:, r + shift : r + shift + rows]
        columns[f"error × y(t{shift:+})"] = (normals * shifted).mean(axis=(1, 2))
        columns[f"y × y(t{shift:+})"] = (bounded[:, r : r + rows] * shifted).mean(axis=(1, 2))
    moments = bounded[:, 1:].swapaxes(1, 2) @ bounded[:, :-1] / rows
    if model.prior.lag_sd.any():
        columns["lag × autocovariance"] = np.einsum("dij,dij->d", lags[:, 0], moments)
    if model.prior.lead_sd.any():
        columns["lead × autocovariance"] = np.einsum("dij,dji->d", leads[:, 0], moments)
    return pd.DataFrame(columns)
