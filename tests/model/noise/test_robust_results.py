"""Everything that follows a fit of the robust model."""

import numpy as np
import pytest

import bayesvar as bv
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import parameters_of
from tests.agreement import robust_z_scores, same_draws
from tests.joint_distribution import critical_value

pytestmark = [pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning"), pytest.mark.slow]

PROCESS = bv.NoncausalProcess([0.5 * np.eye(2)], [[[0, 0], [0.1, 0.1]]], np.eye(2) + 0.5, 8.0)
QUIET = {"random_seed": 1, "progressbar": False, "cores": 1}


def model_of(rows):
    data = PROCESS.simulate(rows, random_seed=0) * np.geomspace(1, 4, rows)[:, None] * [100, 0.1]
    return bv.NoncausalVAR.robust(data + 5, lags=1, leads=1, no_leads="y1")


@pytest.fixture(scope="module")
def fit():
    return bv.sample(model_of(200), draws=300, tune=300, chains=2, **QUIET)


def test_shocks_have_about_unit_variance_and_their_parts_add_up(fit):
    shocks = bv.identify(fit)
    squares = bv.shock_series(shocks) ** 2
    # Those of one sample differ from 1 by about √(kurtosis / rows).
    np.testing.assert_allclose(squares.mean(["chain", "draw", "time"]), 1, atol=0.2)
    parts = bv.historical_decomposition(shocks).sum("part")
    np.testing.assert_allclose(parts, np.broadcast_to(fit.model.data, parts.shape), atol=1e-6)


def test_the_volatility_follows_the_truth_and_passes_the_residual_check(fit):
    path = np.log(parameters_of(fit)["volatility"]).mean(axis=(0, 1))
    assert np.corrcoef(path, np.arange(len(path)))[0, 1] > 0.8
    assert bv.check_residuals(fit, random_seed=1).ok


def test_predictive_paths_are_of_the_datas_size(fit):
    result = bv.sample_posterior_predictive(fit, draws=50, random_seed=1)
    paths = read_group(result.idata, "posterior_predictive")["y"].values
    low, high = np.quantile(paths.std(axis=2), [0.05, 0.95], axis=(0, 1))
    assert ((low < fit.model.data.std()) & (fit.model.data.std() < high)).all()
    idata = bv.sample_prior_predictive(fit.model, draws=200, random_seed=1)
    assert np.isfinite(read_group(idata, "prior_predictive")["y"]).all()
    assert 0.3 < read_group(idata, "prior")["has_leads"].mean() < 0.6


def test_conditions_are_met_and_forecasts_do_not_depend_on_the_cores(fit):
    options = QUIET | {"conditions": {"y1": [50.0, np.nan, -20.0]}}
    one, two = (bv.forecast(fit, 3, **options | {"cores": cores}) for cores in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert (one[:, :, 2, 0] == -20).all() and (one[:, :, 1].std(["chain", "draw"]) > 0).all()


def test_draws_from_elsewhere_are_imported(fit):
    assert same_draws(parameters_of(bv.as_fit(fit.model, fit.idata)), parameters_of(fit))


@pytest.mark.parametrize("sampler", ["gibbs", "lanne-luoto", "tempered"])
def test_a_run_is_saved_extended_and_resumed(sampler, tmp_path):
    model, path = model_of(40), tmp_path / "fit.nc"
    options = {"sampler": sampler, "chains": 2, "tune": 100, **QUIET}
    whole = parameters_of(bv.sample(model, draws=30, **options))
    assert 0 < whole["has_leads"].mean() < 1
    bv.sample(model, draws=12, checkpoint=path, **options)
    loaded = bv.load(path)
    assert (loaded.model.prior, loaded.model.errors) == (model.prior, model.errors)
    assert same_draws(parameters_of(bv.extend(loaded, draws=18, progressbar=False)), whole)
    assert same_draws(parameters_of(bv.sample(model, draws=30, checkpoint=path, **options)), whole)


@pytest.mark.parametrize(("sampler", "draws"), [("lanne-luoto", 8000), ("tempered", 2000)])
def test_other_samplers_agree_with_gibbs(sampler, draws):
    options = {"chains": 2, "tune": 300, **QUIET}
    other = bv.sample(model_of(30), sampler=sampler, draws=draws, **options)
    scores = robust_z_scores(other, bv.sample(other.model, draws=4000, **options))
    assert np.abs(scores).max() < critical_value(scores)
