"""Regressors, from the samplers to the results."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.api import VAR

import bayesvar as bv
from bayesvar.posterior.arviz_compat import ess, read_group
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.agreement import same_draws, z_scores
from tests.known_fits import changed, one_draw, process_blocks, truncated_weights
from tests.sampling.test_sample import short

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")

PERIODS, REACH = 160, 150
LAGS = np.array([[[0.6, 0.2], [-0.1, 0.5]], [[0.1, 0.0], [0.1, 0.1]]])
LEADS = np.array([[[0.2, 0.1], [-0.2, 0.3]], [[0.1, 0.0], [0.05, -0.1]]])
COEFS = np.array([[30.0, 0.5, 25.0], [-8.0, -0.2, 0.0]])


def economy(lags, leads):
    """The truth as one draw, a model of data made from it, their errors and their mean."""
    truth = one_draw(LAGS[:lags], LEADS[:leads], [[1.7, 0.5], [0.5, 3.3]], 5.0)
    truth = changed(truth, exog_coefs=COEFS[None, None])
    lag_coefs, lead_coefs, scale, dof = process_blocks(truth.at((0, 0)))
    rng, total = np.random.default_rng(4), PERIODS + 2 * REACH
    exog = pd.DataFrame({"oil": rng.normal(20, 6, PERIODS), "strike": np.arange(PERIODS) == 70})
    x = np.c_[np.ones(PERIODS), exog.to_numpy(dtype=float)]
    x = np.pad(x, [(REACH, REACH), (0, 0)], mode="mean")
    errors = rng.standard_normal((total, 2)) @ np.linalg.cholesky(scale).T
    errors *= np.sqrt(dof / rng.chisquare(dof, (total, 1)))
    weights = truncated_weights(lag_coefs, lead_coefs, range(-total, total))
    spread = weights[np.arange(REACH, REACH + PERIODS)[:, None] - np.arange(total) + total]
    mean, rest = (np.einsum("tuij,uj->ti", spread, drive) for drive in (x @ COEFS.T, errors))
    model = bv.NoncausalVAR(
        mean + rest,
        lags=lags,
        leads=leads,
        trend="none",
        exog=exog,
        intercept=True,
        prior=bv.Minnesota(lag_tightness=1, lead_tightness=0.3, cross=1, decay=0),
    )
    return truth, model, errors[REACH + lags : REACH + PERIODS - leads], mean


def test_a_causal_gaussian_fit_with_a_flat_prior_is_least_squares():
    rng = np.random.default_rng(0)
    exog = pd.DataFrame({"time": np.arange(300.0), "oil": rng.normal(50, 9, 300)})
    process = bv.NoncausalProcess([[[0.5, 0.2], [-0.1, 0.3]]], [], np.eye(2) + 0.4, 1e6)
    data = process.simulate(300, random_seed=0) + 900 + exog.to_numpy() @ [[0.05, 0], [0.1, -0.1]]
    prior = bv.Minnesota(lag_tightness=100, dof_mean=1e7, exog_tightness=1e3)
    model = bv.NoncausalVAR(
        data, lags=2, leads=0, trend="none", prior=prior, exog=exog, intercept=True
    )
    draws, ols = (
        parameters_of(short(model, draws=1000, tune=300)).exog_coefs,
        VAR(data, exog).fit(2),
    )
    spread = draws.std(axis=(0, 1))
    gaps = (draws.mean(axis=(0, 1)) - ols.params.iloc[:3].T) / spread
    assert (abs(gaps) * np.sqrt(ess(draws, "mean"))).max(axis=None) < 4
    np.testing.assert_allclose(spread, ols.stderr.iloc[:3].T, rtol=0.08)


def test_a_removed_trend_is_estimated_again_beside_a_late_dummy():
    """The same model with the trend written out must give the same slope and forecast."""
    step, time = (np.arange(208) >= 188) * 1.0, np.arange(208.0)
    noise = np.random.default_rng(0).standard_t(6, 208)
    data = signal.lfilter([1], [1, -0.8], 3 * step + noise + 0.01 * time)[:200]
    spelt_out = {"step": step, "time": time, "square": time**2}
    results = []
    for trend, exog in (("quadratic", {"step": step}), ("none", spelt_out)):
        past = {name: values[:200] for name, values in exog.items()}
        options = {
            "exog": past,
            "intercept": True,
            "prior": bv.Minnesota(lag_tightness=5),
        }
        fit = short(bv.NoncausalVAR(data, lags=1, leads=0, trend=trend, **options), draws=500)
        slopes = read_group(fit.idata, "posterior")["exog_coefs"].sel(regressor="step")
        paths = bv.forecast(fit, 8, exog=exog, random_seed=0, progressbar=False)
        results.append(np.dstack([slopes.values, paths.values[..., 0]]))
    error = np.sqrt(sum(draws.var(axis=(0, 1)) / ess(draws, "mean") for draws in results))
    assert (abs(np.subtract(*results).mean(axis=(0, 1))) < 4 * error).all()


def test_rows_in_the_margins_reach_neither_proxy_nor_residual_check():
    truth, model, errors, _ = economy(2, 2)
    many = truth.map(lambda block: block.repeat(20, axis=1))
    data = model.data
    data.iloc[:8] *= -5
    options = {"lags": 2, "leads": 2, "trend": "none", "exog": model.exog, "intercept": True}
    fit = build_fit(bv.NoncausalVAR(data, margins=(10, 2), **options), many)
    assert bv.check_residuals(fit, random_seed=0).ok
    shocks = bv.identify(fit, bv.Proxy(pd.Series(errors[:, 0], range(2, 158))), random_seed=0)
    assert shocks.statistics["r_squared"] == pytest.approx(1)


@pytest.mark.slow
def test_samplers_agree_and_recover_the_coefficients():
    _, model, _, _ = economy(1, 1)
    fit = short(model, draws=3000, tune=500, chains=1)
    draws = parameters_of(fit).exog_coefs
    assert (abs(draws.mean(axis=(0, 1)) - COEFS) < 4 * draws.std(axis=(0, 1))).all()
    assert list(read_group(fit.idata, "posterior")["regressor"]) == ["intercept", "oil", "strike"]
    assert bv.diagnose(fit).blocks.loc["exog_coefs", "ess_bulk_at"].startswith("exog_coefs[y")
    for sampler, draws in (("lanne-luoto", 10_000), ("nuts", 1500)):
        other = short(model, sampler=sampler, draws=draws, tune=300, chains=1)
        # 38 comparisons for each sampler.
        assert all(abs(scores).max() < 4.2 for scores in z_scores(fit, other).values()), sampler


@pytest.mark.parametrize(("lags", "leads"), [(2, 2), (2, 0), (0, 2)])
def test_shocks_and_history_take_the_regressors_out(lags, leads):
    truth, model, errors, mean = economy(lags, leads)
    shocks = bv.identify(build_fit(model, truth))
    impact = np.linalg.cholesky(5 / 3 * truth["scale"][0, 0])
    np.testing.assert_allclose(bv.shock_series(shocks).values[0, 0] @ impact.T, errors, atol=1e-6)
    parts = bv.historical_decomposition(shocks)[0, 0]
    np.testing.assert_allclose(parts.sum("part"), model.data, atol=1e-8)
    # Far from the ends, nothing is left of the regressors that went unattributed there.
    explained = parts.sel(part=["regressors", "trend"]).sum("part")
    np.testing.assert_allclose(explained[100:125], mean[100:125], atol=1e-2)


def test_simulated_data_follow_the_regressors():
    truth, model, _, mean = economy(2, 2)
    calm = build_fit(model, changed(truth, scale=1e-18 * truth["scale"]))
    paths = read_group(bv.sample_posterior_predictive(calm).idata, "posterior_predictive")["y"]
    np.testing.assert_allclose(paths[0, 0], mean, atol=1e-5)
    prior = read_group(bv.sample_prior_predictive(model, draws=5), "prior")
    assert prior["exog_coefs"].shape == (1, 5, 2, 3)


def test_the_residual_check_sees_the_errors_alone():
    truth, model, _, _ = economy(2, 2)
    many = truth.map(lambda block: block.repeat(20, axis=1))
    assert bv.check_residuals(build_fit(model, many), random_seed=0).ok


def test_a_fit_with_regressors_is_saved_extended_and_imported(tmp_path):
    model = economy(1, 1)[1]
    bv.save(short(model, draws=10), tmp_path / "fit.nc")
    loaded = bv.load(tmp_path / "fit.nc")
    assert loaded.model.exog.equals(model.exog) and loaded.model.intercept
    whole = short(model, draws=30)
    longer = bv.extend(loaded, draws=20, progressbar=False)
    assert same_draws(parameters_of(longer), parameters_of(whole))
    assert same_draws(parameters_of(bv.as_fit(model, whole.idata)), parameters_of(whole))
