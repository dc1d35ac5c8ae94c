"""Forecasts under stochastic volatility, against closed forms and importance sampling."""

import math

import numpy as np
import pytest
from scipy import special, stats

import bayesvar as bv
from bayesvar.model.parameters import Parameters
from bayesvar.model.var import variant
from bayesvar.posterior.arviz_compat import ess
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.forecasting.references import PROBS, ending_at, known_fit, paths_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")

# The log variance in the last row of the likelihood, and its dynamics.
LAST, RHO, SIGMA = 0.8, 0.85, 0.4


def volatile_fit(lags, leads, dof, data, draws, **options):
    fit = known_fit(bv.NoncausalProcess(lags, leads, 1.0, min(dof, 99)), data, draws)
    kind = {"volatility": "stochastic"}
    errors = bv.Gaussian(**kind) if dof == math.inf else bv.StudentT(**kind)
    model = variant(fit.model, errors=errors, **options)
    path = np.linspace(-1, LAST, len(data) - sum(model.margins))
    blocks = {
        "volatility": np.tile(np.exp(path / 2), (1, draws, 1)),
        "volatility_persistence": np.full((1, draws), RHO),
        "volatility_step": np.full((1, draws), SIGMA),
    }
    return build_fit(model, Parameters(dict(parameters_of(fit)) | blocks))


def future_of(dof, periods, size=300_000):
    """Volatilities and errors after the likelihood's rows, (period, draw), and their base law."""
    rng, path = np.random.default_rng(0), [np.full(size, LAST)]
    for _ in range(periods):
        path.append(rng.normal(RHO * path[-1], SIGMA))
    law, volatility = (
        stats.norm() if dof == math.inf else stats.t(dof),
        np.exp(np.array(path[1:]) / 2),
    )
    return volatility, volatility * law.rvs(volatility.shape, rng), law


def assert_same_quantiles(draws, reference, log_weights):
    weights, order = special.softmax(log_weights), reference.argsort()
    assert 1 / (weights**2).sum() > 300, "the reference rests on too few draws"
    cuts = np.interp(PROBS, weights[order].cumsum(), reference[order])
    below = (draws[..., None] < cuts).astype(float)
    variance = weights**2 @ ((reference[:, None] < cuts) - PROBS) ** 2
    variance += PROBS * (1 - PROBS) / ess(below, "mean")
    scores = (below.mean(axis=(0, 1)) - PROBS) / np.sqrt(variance)
    assert np.abs(scores).max() < 4


@pytest.mark.parametrize("dof", [12, math.inf])
def test_without_leads_the_variance_has_a_closed_form(dof):
    paths = paths_of(volatile_fit([0.6], [], dof, ending_at(2.0), 20_000), 6).to_numpy()[0, ..., 0]
    k = np.arange(1, 7)
    of_errors = np.exp(RHO**k * LAST + SIGMA**2 * (1 - RHO ** (2 * k)) / (2 * (1 - RHO**2)))
    expected = np.convolve(of_errors / (1 - 2 / dof), 0.6 ** (2 * k - 2))[:6]
    squares = (paths - 2.0 * 0.6**k) ** 2
    assert (np.abs(squares.mean(axis=0) - expected) < 4 * stats.sem(squares)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("last", "dof"), [(0.2, 4), (15.0, 4), (0.2, math.inf), (8.0, math.inf)])
def test_with_a_lead_the_last_row_tells_of_the_errors_and_their_volatility(last, dof):
    paths = paths_of(volatile_fit([], [0.6], dof, ending_at(last), 8000), 3).to_numpy()[..., 0]
    volatility, errors, law = future_of(dof, 20)
    ahead = [0.6 ** np.arange(20 - k) @ errors[k:] for k in (1, 2, 3)]
    log_weights = law.logpdf((last - 0.6 * ahead[0]) / volatility[0]) - np.log(volatility[0])
    assert_same_quantiles(paths[..., 0], ahead[0], log_weights)
    assert_same_quantiles(np.abs(paths[..., 2]), np.abs(ahead[2]), log_weights)


@pytest.mark.slow
@pytest.mark.parametrize("dof", [6, math.inf])
def test_rows_that_the_likelihood_leaves_out_update_the_volatility(dof):
    fit = volatile_fit([], [], dof, ending_at([7.0, -9.0]), 8000, margins=(0, 2))
    # Paths from the prior would seldom climb high enough, so these are uniform.
    law, rng = stats.norm() if dof == math.inf else stats.t(dof), np.random.default_rng(0)
    h = np.vstack([np.full(400_000, LAST), rng.uniform(-2, 6, (2, 400_000))])
    logs = law.logpdf([[7.0], [-9.0]] * np.exp(-h[1:] / 2)) - h[1:] / 2
    logs += stats.norm.logpdf(h[1:], RHO * h[:-1], SIGMA)
    errors = np.exp(rng.normal(RHO * h[2], SIGMA) / 2) * law.rvs(h.shape[1], rng)
    draws = np.abs(paths_of(fit, 1).to_numpy()[..., 0, 0])
    assert_same_quantiles(draws, np.abs(errors), logs.sum(axis=0))
