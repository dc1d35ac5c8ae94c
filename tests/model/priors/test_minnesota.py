"""The prior mean of own lags, from the argument to the evidence and the files."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesvar as bv
from bayesvar.model.record import model_from, record_of
from bayesvar.posterior.arviz_compat import ess
from tests.known_fits import NAMES
from tests.quadrature import integrate

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)) * [30, 1, 0.1], columns=NAMES)


def model_with(means, data=NOISE):
    return bv.NoncausalVAR(data, lags=2, leads=1, prior=bv.Minnesota(own_lag_mean=means))


@given(st.dictionaries(st.sampled_from(NAMES), st.floats(-1, 1)), st.permutations(NAMES))
def test_means_follow_their_names_and_survive_a_file(means, order):
    model = model_with(means, NOISE[order])
    first, second = model._standardized.prior.lag_mean
    assert (first == np.diag([means.get(name, 0) for name in order])).all() and not second.any()
    for copy in (model_from(record_of(model)).prior, replace(model.prior)):
        assert copy == model.prior and hash(copy) == hash(model.prior)


def test_the_mean_is_shown_only_where_it_is_used():
    assert "own_lag_mean" not in repr(bv.Minnesota())
    prior = bv.Minnesota(own_lag_mean=pd.Series({"gdp": 1}))
    assert repr(prior).endswith("exog_tightness=10.0, own_lag_mean={'gdp': 1.0})")
    grid = bv.model_grid(model_with({"gdp": 1}), cross=[0.5, 1])
    assert list(grid) == ["VAR(2,1) cross=0.5", "VAR(2,1) cross=1"]


@pytest.mark.parametrize(
    ("means", "message"),
    [
        (1.1, "own_lag_mean must be at most 1"),
        ({"gdp": "1"}, "own_lag_mean of 'gdp' must be a finite number"),
        ([1, 0, 1], "numbers by the variables' names"),
        ({0: 1}, "numbers by the variables' names"),
        ({"GDP": 1}, "own_lag_mean: unknown name 'GDP'. Did you mean 'gdp'"),
    ],
)
def test_bad_means_are_refused(means, message):
    with pytest.raises(bv.InputError, match=message):
        model_with(means)


@pytest.mark.slow
def test_the_posterior_and_the_evidence_match_quadrature():
    data = bv.NoncausalProcess([[[0.8]]], [[[0.2]]], [[25.0]], 4.0).simulate(40, random_seed=0)
    prior = bv.Minnesota(own_lag_mean=1)
    model = bv.NoncausalVAR(data, lags=1, leads=1, trend="none", prior=prior)
    exact = integrate(model)
    fit = bv.sample(model, draws=2000, cores=1, random_seed=1, progressbar=False)
    draws = fit.idata.posterior["lag_coefs"].to_numpy()[..., 0, 0, 0]
    error = draws.std() / math.sqrt(ess(draws, "mean"))
    assert abs(draws.mean() - exact.weights @ exact.lag) < 4 * error
    evidence = bv.log_evidence(fit, random_seed=0)
    assert abs(evidence.value - exact.log_evidence) < 4 * evidence.se < 0.2


def test_the_stable_mass_for_pymc_has_its_limit_at_no_tightness():
    model = bv.NoncausalVAR(NOISE.gdp, lags=1, leads=0, prior=bv.Minnesota(own_lag_mean=1))
    for tightness in (0.01, 1.9):
        found = bv.pymc_log_stable_mass(model, lag_tightness=tightness, largest=2)
        exact = math.log(0.5 - stats.norm.cdf(-2 / tightness))
        assert found.eval(mode="FAST_COMPILE") == pytest.approx(exact, abs=0.05)
