import functools

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import stats

import bayesvar as bv
from bayesvar.checking.stationary import stationary_path
from bayesvar.numerics.polynomials import residuals, spectral_radius
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import build_fit
from tests.known_fits import (
    fit_of,
    process_blocks,
    random_parameters,
    truncated_weights,
    with_radius,
    without_regressors,
)

RARE = 1e-4


def model_of(n=2, **options):
    noise = np.random.default_rng(0).standard_t(5, (60, n)) * [1, 1000, 0.01][:n]
    frame = pd.DataFrame(noise + 50, index=pd.period_range("1990Q1", periods=60, freq="Q"))
    return bv.NoncausalVAR(frame.add_prefix("x"), **options)


def t_path(lag_coefs, lead_coefs, scale, dof, periods, rng, *burn_in):
    draw = without_regressors(lag_coefs, lead_coefs, scale, np.float64(dof))
    law = bv.StudentT()
    simulate = functools.partial(law._simulate, draw, rng=rng)
    covariance = law._covariance(draw)
    return stationary_path(lag_coefs, lead_coefs, covariance, simulate, periods, rng, *burn_in)


def test_the_prior_of_one_variable_has_its_closed_form():
    prior = bv.Minnesota(lag_tightness=0.8, lead_tightness=1.5, dof_mean=4)
    model = model_of(1, lags=1, leads=1, prior=prior)
    draws = read_group(bv.sample_prior_predictive(model, draws=1500, random_seed=1), "prior")
    exact = {
        "lag_coefs": stats.truncnorm(-1 / 0.8, 1 / 0.8, scale=0.8),
        "lead_coefs": stats.truncnorm(-1 / 1.5, 1 / 1.5, scale=1.5),
        "scale": stats.invgamma(1.5, scale=model._standardized.units[0] ** 2 / 2),
        "dof": stats.expon(2, 4),
    }
    for name, distribution in exact.items():
        assert stats.kstest(draws[name].values.ravel(), distribution.cdf).pvalue > RARE


def test_prior_draws_are_stable_restricted_and_in_the_datas_units():
    model = model_of(lags=2, leads=2, no_leads="x0", prior=bv.Minnesota(lead_tightness=1.0))
    idata = bv.sample_prior_predictive(model, random_seed=1)
    draws, units = read_group(idata, "prior"), model._standardized.units
    assert spectral_radius(draws["lead_coefs"].values).max() < 1
    assert not draws["lead_coefs"].sel(equation="x0").any()
    spread = draws["lag_coefs"].sel(lag=2, equation="x1", variable="x0").std()
    assert spread == pytest.approx(0.05 * units[1] / units[0], rel=4 / np.sqrt(1000))
    paths, observed = (read_group(idata, g)["y"] for g in ("prior_predictive", "observed_data"))
    assert paths.shape == (1, 500, 60, 2)
    xr.align(paths, observed, join="exact")


@pytest.mark.parametrize(("lags", "leads"), [(0, 0), (0, 2), (2, 0)])
def test_absent_blocks(lags, leads):
    idata = bv.sample_prior_predictive(model_of(lags=lags, leads=leads), draws=1, random_seed=1)
    assert ("lag_coefs" in read_group(idata, "prior")) == bool(lags)
    assert np.isfinite(read_group(idata, "prior_predictive")["y"]).all()


def test_a_prior_with_no_stable_mass_is_refused():
    model = model_of(3, lags=3, leads=1, prior=bv.Minnesota(lag_tightness=5))
    with pytest.raises(bv.InputError, match=r"almost no prior mass.*lag_tightness"):
        bv.sample_prior_predictive(model)


def test_paths_less_the_trend_have_the_t_errors_of_their_own_draw():
    model = model_of(3, lags=2, leads=3, trend="quadratic")
    parameters = model._standardized.to_data_units(random_parameters(shape=(2, 60)))
    lags, leads, scale, dof = process_blocks(parameters)
    fit = build_fit(model, parameters)
    result = bv.sample_posterior_predictive(fit, draws=30, random_seed=1)
    assert not read_group(fit.idata, "posterior_predictive")
    paths = read_group(result.idata, "posterior_predictive")["y"]
    assert list(paths["draw"]) == list(range(0, 60, 2))
    cycles = paths.values - (model.data - model.detrended).to_numpy()
    uniform = []
    for chain, position in np.ndindex(2, 30):
        draw = chain, 2 * position
        errors = residuals(cycles[chain, position], lags[draw], leads[draw])
        squares = (errors @ np.linalg.inv(scale[draw]) * errors).sum(axis=1)
        uniform.extend(stats.f.cdf(squares / 3, 3, dof[draw]))
    assert stats.kstest(uniform, "uniform").pvalue > RARE
    again = bv.sample_posterior_predictive(result, draws=30, random_seed=1)
    xr.testing.assert_equal(read_group(again.idata, "posterior_predictive")["y"], paths)


@pytest.mark.parametrize(("lags", "leads"), [(2, 2), (0, 2), (2, 0)])
@pytest.mark.slow
def test_a_burn_in_cut_short_keeps_the_autocovariances(lags, leads):
    rng = np.random.default_rng(2)
    lag_coefs, lead_coefs = (with_radius(rng.normal(size=(p, 2, 2)), 0.95) for p in (lags, leads))
    scale, dof, count = np.array([[1.0, 0.6], [0.6, 2.0]]), 8.0, 1500
    paths = np.array([t_path(lag_coefs, lead_coefs, scale, dof, 2, rng, 2) for _ in range(count)])
    weights = truncated_weights(lag_coefs, lead_coefs, range(-150, 151))
    for later, earlier in [(0, 0), (1, 1), (1, 0)]:
        shifted = np.roll(weights, earlier - later, axis=0)
        exact = (shifted @ scale @ weights.swapaxes(1, 2)).sum(axis=0) * dof / (dof - 2)
        products = paths[:, later, :, None] * paths[:, earlier, None, :]
        assert (abs(products.mean(axis=0) - exact) < 4 * products.std(axis=0) / count**0.5).all()


@pytest.mark.slow
def test_a_root_next_to_one_has_its_stationary_variance():
    root, rng = 1 - 1e-9, np.random.default_rng(3)
    lag_coefs, lead_coefs = np.full((1, 1, 1), root), np.full((1, 1, 1), 0.5)
    firsts = [t_path(lag_coefs, lead_coefs, np.eye(1), 4, 5, rng)[0, 0] for _ in range(300)]
    assert stats.kstest(firsts, stats.norm(0, 2 * np.sqrt(2 / (1 - root**2))).cdf).pvalue > RARE


def test_arviz_plots_both_groups():
    fit = bv.sample_posterior_predictive(fit_of(random_parameters()), random_seed=1)
    idata = bv.sample_prior_predictive(fit, draws=6, random_seed=1).idata
    for group in ("prior", "posterior"):
        chosen = {"coords": {"variable": ["gdp"]}}
        if az.__version__.startswith("0."):
            az.plot_ppc(idata, group=group, flatten=["time"], num_pp_samples=5, **chosen)
        else:
            az.plot_ppc_dist(idata, group=f"{group}_predictive", num_samples=5, **chosen)
        assert len(pyplot.gca().lines) >= 5
        pyplot.close("all")


def test_bad_arguments():
    fit = fit_of(random_parameters())
    with pytest.raises(bv.InputError, match="must be the Fit"):
        bv.sample_posterior_predictive(fit.model)
    with pytest.raises(bv.InputError, match="NoncausalVAR or a Fit"):
        bv.sample_prior_predictive(fit.idata)
    with pytest.raises(bv.InputError, match="draws"):
        bv.sample_posterior_predictive(fit, draws=0)
    with pytest.raises(bv.InputError, match="memory"):
        bv.sample_prior_predictive(fit, draws=10**12)
