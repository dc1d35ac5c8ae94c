"""Saving, loading, checkpoints and extending."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvar as bv
from bayesvar.posterior import storage
from bayesvar.posterior.arviz_compat import build_container, group_names, read_group
from bayesvar.posterior.fit import parameters_of, with_groups
from tests.agreement import same_draws
from tests.sampling.test_sample import DATA, MODEL, short

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")

STORED = Path(__file__).parents[1] / "release" / "files"


@pytest.fixture(scope="module")
def fit():
    return short()


def assert_same_run(one, other):
    assert set(group_names(one.idata)) == set(group_names(other.idata))
    for name in group_names(one.idata):
        xr.testing.assert_equal(read_group(one.idata, name), read_group(other.idata, name))


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1947Q1", periods=150, freq="Q", name="when"),
        pd.period_range("1500", periods=150, freq="Y"),
        pd.period_range("2001-03", periods=150, freq="2M"),
        pd.RangeIndex(5, 155),
    ],
)
@pytest.mark.parametrize(("lags", "leads"), [(0, 0), (1, 2)])
def test_a_saved_fit_comes_back_whole(tmp_path, index, lags, leads):
    data = DATA.set_axis(index).set_axis(["a/b", "=Ω $x$", "1"], axis=1)
    prior = bv.Minnesota(cross=0.3, dof_mean=7)
    model = bv.NoncausalVAR(data, lags=lags, leads=leads, no_leads="1", trend="linear", prior=prior)
    fit = short(model, draws=5, chains=2)
    bv.save(fit, tmp_path / "fit.nc")
    loaded = bv.load(str(tmp_path / "fit.nc"))
    assert_same_run(fit, loaded)
    assert loaded.idata.posterior.attrs == fit.idata.posterior.attrs
    assert repr(loaded.model) == repr(model)
    pd.testing.assert_frame_equal(loaded.model.data, model.data)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


def test_arviz_opens_the_file_and_odd_attributes_survive_as_text(tmp_path, fit):
    import arviz as az

    extra = xr.Dataset({"note": ("k", np.array([None, "x"]))}, attrs={"none": None, "flag": True})
    bv.save(with_groups(fit, {"extra": extra}), tmp_path / "fit.nc")
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert np.array_equal(opened.posterior["dof"], fit.idata.posterior["dof"])
    assert dict(opened.extra.attrs) == {"none": "null", "flag": "true"}
    assert extra.attrs["none"] is None


@pytest.mark.parametrize("name", ["format1-arviz0.nc", "format1-arviz1.nc"])
def test_files_of_format_1_open_and_extend(name):
    """These files are kept for good. Never write them again."""
    fit = bv.load(STORED / name)
    model = fit.model
    assert (model.names, model.no_leads) == (("output", "spending"), ("spending",))
    assert (model.lags, model.leads, model.trend, model.prior.cross) == (2, 1, "linear", 0.4)
    assert str(model.data.index[0]) == "1990Q1" and model.data.shape == (40, 2)
    assert (model.regressors, model.margins) == ((), (2, 1))
    assert_extends(fit)


def test_a_file_of_format_2_opens_and_extends():
    """This file is kept for good. Never write it again."""
    fit = bv.load(STORED / "format2.nc")
    model = fit.model
    assert (model.regressors, model.margins) == (("intercept", "1995Q2"), (3, 2))
    assert (model.exog["1995Q2"].argmax(), model.prior.exog_tightness) == (21, 4)
    assert_extends(fit)


def test_a_file_of_format_3_opens_and_extends():
    """This file is kept for good. Never write it again."""
    fit = bv.load(STORED / "format3.nc")
    assert fit.model.errors == bv.StudentT(dof=5)
    assert fit.model.prior == bv.Minnesota(lag_tightness=0.3, dof_mean=8)
    assert (parameters_of(fit)["dof"] == 5).all()
    assert_extends(fit)


def assert_extends(fit):
    draws = parameters_of(fit)
    # The stored lp ties the draws to the stored data and prior; `extend` recomputes it from them.
    longer = bv.extend(fit, draws=200, progressbar=False)
    assert same_draws(draws, parameters_of(longer).at(np.s_[:, :20]))
    lp = longer.idata.sample_stats["lp"].values
    assert abs(lp[:, :20].mean() - lp[:, 20:].mean()) < 2 * lp[:, 20:].std()
    assert np.isfinite(bv.irf(bv.identify(fit))).all()


def test_a_failed_write_leaves_the_old_file(tmp_path, fit, monkeypatch):
    path = tmp_path / "fit.nc"
    path.write_text("old")
    with pytest.raises(bv.InputError, match="exists"):
        bv.save(fit, path, overwrite=False)

    def fail(_):
        raise OSError("disk full")

    monkeypatch.setattr(storage.os, "fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        bv.save(fit, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_bad_files_get_clear_errors(tmp_path, fit, monkeypatch):
    path = tmp_path / "fit.nc"

    def refused(message):
        with pytest.raises(bv.InputError, match=message):
            bv.load(path)

    refused("Cannot read")
    bv.save(fit, path)
    whole = path.read_bytes()
    for length in (0, 5, 500, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        refused("cut off")
    draw = parameters_of(fit)["dof"][0, 7].tobytes()
    path.write_bytes(whole.replace(draw, bytes(8)))
    refused("damaged")
    path.write_text("date,gdp\n1990Q1,1\n")
    refused("not a bayesvar fit")
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    refused("not a bayesvar fit")
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        bv.save(fit, path)
    refused("format 99.*upgrade")
    with pytest.raises(bv.InputError, match="Cannot write"):
        bv.save(fit, tmp_path / "missing" / "fit.nc")


@pytest.mark.parametrize("sampler", ["gibbs", "lanne-luoto"])
def test_extending_equals_a_longer_run(tmp_path, sampler):
    first = short(draws=23, thin=3, sampler=sampler)
    bv.save(first, tmp_path / "fit.nc")
    whole = short(draws=50, thin=3, sampler=sampler)
    for start in (first, first, bv.load(tmp_path / "fit.nc")):
        assert_same_run(bv.extend(start, draws=27, progressbar=False), whole)


def test_a_fit_that_was_cut_or_has_no_state_is_not_extended(fit):
    posterior = read_group(fit.idata, "posterior")
    with pytest.raises(bv.InputError, match="removed"):
        bv.extend(with_groups(fit, {"posterior": posterior.isel(draw=slice(9))}), draws=5)
    with pytest.raises(bv.InputError, match="sampler's state"):
        bv.extend(bv.Fit(MODEL, build_container({"posterior": posterior})), draws=5)
    with pytest.raises(bv.InputError, match="another model"):
        bv.extend(bv.Fit(bv.NoncausalVAR(DATA, lags=2, leads=2), fit.idata), draws=5)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_draws(tmp_path):
    path = tmp_path / "checkpoint.nc"
    script = (
        "import sys; from tests.sampling.test_sample import short;"
        "short(draws=200_000, chains=2, checkpoint=sys.argv[1], checkpoint_seconds=0.1)"
    )
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=STORED.parents[2]) as process:
        try:
            while not (path.exists() and bv.load(path).idata.posterior.sizes["draw"] > 1):
                assert process.poll() is None
                time.sleep(0.2)
        finally:
            process.kill()
    reached = bv.load(path).idata.posterior.sizes["draw"]
    assert 1 < reached < 200_000
    resumed = short(draws=reached + 50, chains=2, checkpoint=path, random_seed=None)
    assert_same_run(resumed, short(draws=reached + 50, chains=2))
    assert_same_run(resumed, bv.load(path))
    assert_same_run(resumed, short(draws=reached + 50, chains=2, checkpoint=path))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random_seed": 4}, "seed is 3"),
        ({"thin": 2}, "thin is 1"),
        ({"draws": 10}, "already has 60"),
        ({"model": bv.NoncausalVAR(DATA + 1, lags=2, leads=2, no_leads="spending")}, "data differ"),
        ({"sampler": "nuts"}, "not 'nuts'"),
    ],
)
@pytest.mark.slow
def test_another_runs_checkpoint_is_left_alone(tmp_path, fit, options, message):
    bv.save(fit, path := tmp_path / "fit.nc")
    before = path.read_bytes()
    with pytest.raises(bv.InputError, match=message):
        short(checkpoint=path, **options)
    assert path.read_bytes() == before
