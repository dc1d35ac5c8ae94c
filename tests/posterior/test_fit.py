import dataclasses

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import Fit, build_fit, parameters_of
from tests.sampling.fits import independent_draws, noise_model

SHAPES = [
    {"n": 2, "no_leads": ["spending"]},
    {"n": 2, "lags": 0},
    {"n": 2, "leads": 0},
    {"n": 1},
    {"n": 1, "lags": 0, "leads": 0},
]


@pytest.mark.parametrize("shape", SHAPES)
def test_draws_come_back_uncopied(shape):
    model = noise_model(**shape)
    parameters = independent_draws(model, draws=10)
    fit = build_fit(model, parameters)
    for given, returned in zip(parameters.values(), parameters_of(fit).values(), strict=True):
        np.testing.assert_array_equal(given, returned, strict=True)
        assert given.size == 0 or np.shares_memory(given, returned)
    posterior = read_group(fit.idata, "posterior")
    assert ("lag_coefs" in posterior) == ("lag" in posterior.dims) == (model.lags > 0)
    assert ("lead_coefs" in posterior) == ("lead" in posterior.dims) == (model.leads > 0)


def test_labels_statistics_and_data():
    model = noise_model()
    parameters = independent_draws(model, chains=2, draws=1000)
    fit = build_fit(model, parameters, sample_stats={"lp": -parameters["dof"]}, attrs={"thin": 2})
    cell = fit.idata.posterior["lead_coefs"].sel(lead=2, equation="hours", variable="spending")
    np.testing.assert_array_equal(cell, parameters.lead_coefs[:, :, 1, 2, 1])
    np.testing.assert_array_equal(fit.idata.sample_stats["lp"], -parameters["dof"])
    np.testing.assert_array_equal(fit.idata.observed_data["y"], model.data)
    assert fit.idata.posterior.attrs["thin"] == 2
    assert repr(fit) == "<Fit: VAR(2,2) of gdp, spending, hours; 2 × 1,000 draws>"
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.model = None


def test_a_selection_of_draws_is_a_fit_too():
    model = noise_model()
    parameters = independent_draws(model, draws=10)
    later = Fit(model, build_fit(model, parameters).idata.sel(draw=slice(4, None)))
    np.testing.assert_array_equal(parameters_of(later)["scale"], parameters["scale"][:, 4:])


# ArviZ divides by the variance of the fixed zeros.
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("shape", SHAPES[:4])
def test_arviz_reads_the_fit(shape):
    model = noise_model(**{"lags": 1, "leads": 1} | shape)
    parameters = independent_draws(model, chains=2, draws=100)
    idata = build_fit(model, parameters, sample_stats={"lp": parameters["dof"]}).idata
    summary = az.summary(idata)
    assert len(summary) == sum(block[0, 0].size for block in parameters.values())
    means = np.concatenate([block.mean(axis=(0, 1)).ravel() for block in parameters.values()])
    np.testing.assert_allclose(summary["mean"].astype(float), means, atol=0.001)
    assert list(summary.index[-2:]) == [f"scale[{model.names[-1]}, {model.names[-1]}]", "dof"]
    assert float(az.rhat(idata)["dof"]) == pytest.approx(1, abs=0.05)
    az.plot_trace(idata, var_names="lead_coefs" if model.leads else "lag_coefs")
    assert any(axes.lines for axes in plt.gcf().axes)
    plt.close("all")


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.period_range("1990Q2", periods=60, freq="Q"), np.datetime64("1990-04-01")),
        (pd.period_range("1500", periods=60, freq="Y"), "1500"),
        (pd.RangeIndex(60), 0),
    ],
)
def test_netcdf_holds_the_dates(index, first, tmp_path):
    pytest.importorskip("h5netcdf")
    model = noise_model(index=index)
    build_fit(model, independent_draws(model, draws=5)).idata.to_netcdf(tmp_path / "fit.nc")
    observed = xr.load_dataset(tmp_path / "fit.nc", group="observed_data")
    assert observed.time.values[0] == first
    np.testing.assert_array_equal(observed.y, model.data)
