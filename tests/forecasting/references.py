"""Fits with known parameters, and their predictive distributions by other routes."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesvar as bv
from bayesvar.model.parameters import Parameters
from bayesvar.posterior.arviz_compat import ess
from bayesvar.posterior.fit import build_fit
from tests.known_fits import NAMES, random_parameters, truncated_weights, with_radius

GAUSSIAN = 1e9
PATHS = 39
PROBS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])


def process_of(lags, leads, n, dof, lead_root=0.6):
    """Matrices that do not commute. Of several variables, the first has no leads."""
    drawn = random_parameters(lags, leads, n).at((0, 0))
    lead_coefs = with_radius(drawn.lead_coefs, lead_root)
    return bv.NoncausalProcess(drawn.lag_coefs, lead_coefs, drawn["scale"], dof, names=NAMES[:n])


def dated(values):
    index = pd.period_range("1990Q1", periods=len(values), freq="Q")
    return pd.DataFrame(np.asarray(values), index, NAMES[: np.shape(values)[1]])


def ending_at(last):
    return dated(np.append(np.random.default_rng(0).normal(size=30), last)[:, None])


def one_lead(lead, dof=3):
    return bv.NoncausalProcess([], [lead], 1.0, dof)


def known_fit(processes, data, draws, exog_coefs=None, **options):
    """One chain that cycles through the parameters of `processes`."""
    processes = processes if isinstance(processes, list) else [processes]
    orders = {"lags": len(processes[0].lag_coefs), "leads": len(processes[0].lead_coefs)}
    with warnings.catch_warnings(action="ignore", category=bv.DataWarning):
        model = bv.NoncausalVAR(data, **orders, **{"trend": "none", **options})
    names = "lag_coefs", "lead_coefs", "scale", "dof"
    blocks = {name: np.array([getattr(p, name) for p in processes]) for name in names}
    exog_coefs = np.empty((len(model.names), 0)) if exog_coefs is None else exog_coefs
    blocks["exog_coefs"] = np.array([exog_coefs] * len(processes))
    turns = np.arange(draws)[None] % len(processes)
    return build_fit(model, Parameters(blocks).at(turns))


def paths_of(fit, steps, **options):
    return bv.forecast(fit, steps, **{"random_seed": 1, "progressbar": False, **options})


def moving_average_matrix(process, periods, before, after):
    """The stacked y_0..y_{periods-1} as a matrix times the errors from -before on."""
    n, dates = len(process.names), np.arange(-before, periods + after)
    distances = np.arange(periods)[:, None] - dates
    first = distances.min()
    horizons = range(first, distances.max() + 1)
    weights = truncated_weights(process.lag_coefs, process.lead_coefs, horizons)
    return weights[distances - first].swapaxes(1, 2).reshape(periods * n, -1)


def gaussian_conditional(process, cells, drift=None, margin=170):
    """The mean and covariance of the NaN `cells` given all others, from the autocovariances.

    `drift` holds B x_t from the first row to `margin` past the last.
    """
    matrix = moving_average_matrix(process, len(cells), margin, margin)
    covariance = matrix @ np.kron(np.eye(len(cells) + 2 * margin), process.scale) @ matrix.T
    mean = np.zeros(cells.size) if drift is None else matrix[:, -drift.size :] @ drift.ravel()
    free = np.isnan(cells.ravel())
    slopes = np.linalg.solve(covariance[~free][:, ~free], covariance[~free][:, free]).T
    return (
        mean[free] + slopes @ (cells.ravel() - mean)[~free],
        covariance[free][:, free] - slopes @ covariance[~free][:, free],
    )


def next_value_quantiles(lead, last, probs):
    """Quantiles of y_{T+1} given y_T = `last` in y_t = lead · y_{t+1} + ε_t, with ε_t ~ t(3).

    The density is t(last - lead · y) f(y), and f is the inverse transform of a product of the
    characteristic functions (1 + √3|u|) exp(-√3|u|).
    """
    size, step = 2**16, 0.05
    frequencies = np.sqrt(3) * 2 * np.pi * np.fft.rfftfreq(size, step)
    logs = np.zeros(len(frequencies))
    for weight in abs(lead) ** np.arange(np.log(1e-5) / np.log(abs(lead))):
        logs += np.log1p(weight * frequencies) - weight * frequencies
    grid = step * (np.arange(size) - size // 2)
    density = np.fft.fftshift(np.fft.irfft(np.exp(logs))) * stats.t.pdf(last - lead * grid, 3)
    return np.interp(probs, density.cumsum() / density.sum(), grid + step / 2)


def share_z_scores(draws, quantiles, probs):
    """How far the share of `draws` (chain, draw) below each quantile is from its probability."""
    below = (draws[..., None] < quantiles).astype(float)
    errors = np.sqrt(probs * (1 - probs) / ess(below, "mean"))
    return (below.mean(axis=(0, 1)) - probs) / errors


def simulated_ranks(process, samples, *, one_in=1, given=0, steps=4):
    """Ranks (sample, step, variable) of outcomes among `PATHS` forecasts from the true process.

    Samples end on a move as large as one in `one_in`. Choosing them looks only at the past, so the
    ranks must still be uniform. The first `given` variables are conditioned on their outcomes.
    """
    generator, rows, thin = np.random.default_rng(0), 40, 3
    path = process.simulate(5 * samples * (one_in + rows), random_seed=generator).to_numpy()
    moves = np.abs(np.diff(path, axis=0, prepend=0)).max(axis=1)
    ends = 1 + np.flatnonzero(moves >= np.quantile(moves, 1 - 1 / one_in))
    ranks, end = [], 0
    for _ in range(samples):
        end = ends[np.searchsorted(ends, end + rows)]
        outcomes = path[end : end + steps]
        fit = known_fit(process, dated(path[end - rows : end]), PATHS * thin)
        conditions = {NAMES[column]: outcomes[:, column] for column in range(given)}
        with warnings.catch_warnings(action="ignore", category=bv.DataWarning):
            draws = paths_of(fit, steps, conditions=conditions, random_seed=generator, cores=1)
        ranks.append((draws.to_numpy()[0, ::thin] < outcomes).sum(axis=0)[:, given:])
    return np.array(ranks)


def uniformity_pvalues(ranks, bins=10):
    """A chi-squared p-value for each cell of `ranks` (sample, ...)."""
    binned = ranks * bins // (PATHS + 1)
    return stats.chisquare((binned[..., None] == np.arange(bins)).sum(axis=0), axis=-1).pvalue
