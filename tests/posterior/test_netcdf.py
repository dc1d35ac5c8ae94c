"""Failed writes, damage, Ctrl-C, and results with dates."""

import shutil
import signal
import tracemalloc
import weakref
from contextlib import contextmanager

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvar as bv
from bayesvar.posterior import netcdf
from tests.posterior.test_storage import assert_same_run
from tests.sampling.test_sample import short

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")


@pytest.fixture(scope="module")
def fit():
    return short(draws=8, chains=2)


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    bv.save(fit, path := tmp_path_factory.mktemp("saved") / "fit.nc")
    return path


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_full_disk_costs_a_checkpoint_and_no_more(fit, tmp_path):
    (path := tmp_path / "fit.nc").write_text("old")
    with files_limited_to(20_000):
        with pytest.raises(OSError, match=r"fit\.nc"):
            bv.save(fit, path)
        with pytest.warns(bv.BayesvarWarning, match="checkpoint could not be written"):
            whole = short(draws=8, chains=2, checkpoint=tmp_path / "run.nc")
    assert_same_run(whole, fit)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_disk_that_fills_at_any_point_gives_its_error(fit, saved, tmp_path):
    size = saved.stat().st_size
    for limit in (0, 1, size // 3, size // 2, size - netcdf._SEAL_BYTES - 1, size - 1):
        with files_limited_to(limit), pytest.raises(OSError, match=r"too large.*fit\.nc"):
            bv.save(fit, tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_saving_makes_no_copy_of_the_draws(tmp_path):
    groups = {"posterior": xr.Dataset({"x": (("draw", "cell"), np.ones((2000, 2000)))})}
    netcdf.write_groups({"posterior": groups["posterior"].head()}, tmp_path / "first.nc")
    tracemalloc.start()
    try:
        netcdf.write_groups(groups, tmp_path / "draws.nc")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < groups["posterior"].nbytes / 4
    assert netcdf.read_groups(tmp_path / "draws.nc")["posterior"].identical(groups["posterior"])


def test_any_flipped_bit_is_noticed(saved, tmp_path):
    whole = saved.read_bytes()
    texts = [b"lag_tightness", b"sweeps_drawn", b"spending", b"gibbs", b"HDF"]
    places = np.random.default_rng(0).integers(len(whole) - netcdf._SEAL_BYTES, size=200)
    for place in (*map(whole.index, texts), *places, len(whole) - 1):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        (tmp_path / "fit.nc").write_bytes(damaged)
        with pytest.raises(bv.InputError, match="damaged"):
            bv.load(tmp_path / "fit.nc")


def test_a_file_that_another_program_edited_still_opens(fit, saved, tmp_path):
    with h5py.File(path := shutil.copy(saved, tmp_path), "r+") as file:
        file["posterior"].attrs["thin"] = 7
    assert bv.load(path).idata.posterior.attrs["thin"] == 7


def test_a_damaged_checkpoint_is_set_aside_and_a_foreign_file_refused(fit, saved, tmp_path):
    (path := tmp_path / "run.nc").write_bytes(cut := saved.read_bytes()[:5000])
    with pytest.warns(bv.BayesvarWarning, match="starts afresh"):
        assert_same_run(short(draws=8, chains=2, checkpoint=path), fit)
    assert (tmp_path / "run.nc.damaged").read_bytes() == cut
    path.write_text("my notes")
    with pytest.raises(bv.InputError, match="not a bayesvar fit"):
        short(checkpoint=path)
    assert path.read_text() == "my notes"


def test_ctrl_c_in_a_finalizer_is_not_lost(fit, tmp_path, monkeypatch):
    def serialize(*_):
        weakref.finalize(set(), signal.raise_signal, signal.SIGINT)

    monkeypatch.setattr(netcdf, "_serialize", serialize)
    with pytest.raises(KeyboardInterrupt):
        bv.save(fit, tmp_path / "fit.nc")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert not list(tmp_path.iterdir())


def dated(start="1990", frequency="Q"):
    dates = pd.period_range(start, periods=3, freq=frequency)
    coords = {"time": dates, "variable": ["a/b", "Δ通"], "fixed": ("time", [True, False, True])}
    attrs = {"shock": "g", "columns": ["a"], "per": None, "joint": True, "ratio": 1.5}
    return xr.DataArray(np.arange(6.0).reshape(3, 2), coords, ("time", "variable"), "x", attrs)


@pytest.mark.parametrize(
    "result",
    [
        dated(),
        dated("1500", "Y").rename(None),
        dated("2001-03", "2M").rename("time"),
        dated("2001-03-05", "W-WED").isel(time=1),
        dated(frequency="Q-SEP").stack(cell=["time", "variable"]),
        xr.Dataset({"a": dated(), "b": dated().rename(time="origin").drop_vars("fixed")}),
    ],
)
def test_a_dated_result_comes_back_identical(result, tmp_path):
    before = result.copy(deep=True)
    bv.save(result, tmp_path / "result.nc")
    loaded = bv.load(tmp_path / "result.nc")
    xr.testing.assert_identical(loaded, before)
    xr.testing.assert_identical(result, before)
    for name, index in before.indexes.items():
        pd.testing.assert_index_equal(loaded.indexes[name], index, exact="equiv")


def test_xarray_opens_a_result_with_the_dates_on_which_its_periods_begin(tmp_path):
    bv.save(dated(), tmp_path / "result.nc")
    opened = xr.load_dataarray(tmp_path / "result.nc", engine="h5netcdf")
    assert opened.sel(time="1990-04-01").values.tolist() == [2.0, 3.0]
