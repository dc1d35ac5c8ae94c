"""Regressors and margins, as the model takes them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.tsatools import detrend

import bayesvar as bv
from bayesvar.model.state import State
from bayesvar.model.var import design_of
from tests.sampling.fits import noise_model

DATA = noise_model(n=2).data
DATES = DATA.index
OIL = pd.Series(np.random.default_rng(5).normal(3, 2, 80), DATES, name="oil")


def model(exog, data=DATA, **options):
    return bv.NoncausalVAR(data, exog=exog, **{"lags": 2, "leads": 1} | options)


@pytest.mark.parametrize(
    ("exog", "name"),
    [
        (OIL, "oil"),
        ([OIL], "oil"),
        (OIL.to_frame(), "oil"),
        (OIL.to_timestamp(), "oil"),
        (OIL.reset_index(drop=True), "oil"),
        (OIL.reindex(pd.period_range("1980Q1", "2020Q4", freq="Q")), "oil"),
        ({"price": OIL}, "price"),
        ({"price": list(OIL)}, "price"),
        (OIL.to_numpy(), "x1"),
        (OIL.rename(None), "x1"),
    ],
)
def test_regressors_come_in_many_forms(exog, name):
    built = model(exog, intercept=True)
    assert built.regressors == ("intercept", name)
    pd.testing.assert_series_equal(built.exog[name], OIL.rename(name))
    assert f"intercept, {name}" in repr(built)


def test_dummies_from_dates_and_from_flags():
    dummies = [
        bv.transforms.dummy(DATA, "1995Q2"),
        bv.transforms.dummy(DATA, 2000),
        bv.transforms.dummy(DATA, "2003-05", end=2030),
    ]
    exog = model(dummies).exog
    assert exog.sum().to_dict() == {"1995Q2": 1, "2000Q1-2000Q4": 4, "2003Q2-2030Q4": 27}
    assert model({"1995Q2": DATES == "1995Q2"}).exog.equals(exog[["1995Q2"]])
    with pytest.raises(bv.InputError, match="1975Q2 covers none"):
        bv.transforms.dummy(DATA, "1975Q2")


def test_regressors_lose_the_same_trend_and_it_runs_on():
    built = model(OIL, trend="quadratic")
    x = design_of(built, np.zeros((3, 1)))
    assert built.regressors == ("intercept", "linear trend", "quadratic trend", "oil")
    np.testing.assert_allclose(x[:, :3], np.vander(np.arange(83) / 39.5 - 1, 3, True), atol=1e-12)
    np.testing.assert_allclose(x[:80, 3], detrend(OIL, 2), atol=1e-10)
    trend = np.polyval(np.polyfit(np.arange(80), OIL, 2), [80, 81, 82])
    np.testing.assert_allclose(x[80:, 3], -trend)


def test_with_an_intercept_neither_units_nor_origins_matter():
    plain = model(OIL, trend="none", intercept=True)._standardized
    moved = model(5 + OIL / 300, 40 * DATA - 900, trend="none", intercept=True)._standardized
    np.testing.assert_allclose(moved.y, plain.y, atol=1e-9)
    np.testing.assert_allclose(moved.x, plain.x, atol=1e-9)


def test_units_convert_there_and_back():
    standardized = model(OIL, trend="none", intercept=True)._standardized
    rng = np.random.default_rng(0)
    blocks = [rng.normal(size=(4, *shape)) for shape in [(2, 2, 2), (1, 2, 2), (2, 2), (2, 2)]]
    states = State(*blocks[:2], blocks[3], np.empty((4, 0)), blocks[2], np.full((4, 1), 5.0), None)
    copies = State(*(block.copy() for block in states[:-1]), None)
    returned = standardized.packed(standardized.named(copies))
    for block, copy in zip(states[:-1], returned[:-1], strict=True):
        np.testing.assert_allclose(copy, block)


def test_margins_cut_the_likelihood_and_nothing_else():
    whole, cut = (model(OIL, trend="linear", margins=m)._standardized for m in (None, (5, 3)))
    np.testing.assert_array_equal(cut.y, whole.y[3:-2])
    np.testing.assert_array_equal(cut.x, whole.x[3:-2])
    assert "72 in the likelihood" in repr(model(None, margins=(5, 3)))


def test_a_trend_among_the_regressors_is_no_unit_root():
    time = np.arange(80.0)
    trending = DATA + (0.02 * time**2)[:, None]
    with pytest.warns(bv.DataWarning, match="trend='none'"):
        model(OIL, trending, trend="none", intercept=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model({"time": time, "square": time**2}, trending, trend="none", intercept=True)


SEASONS = {f"q{k}": DATES.quarter == k for k in (1, 2, 3, 4)}


@pytest.mark.parametrize(
    ("exog", "options", "message"),
    [
        (OIL.iloc[4:], {}, "'oil' has no value at 1990Q1 and in 3 later"),
        (OIL.to_numpy()[1:], {}, "79 undated rows, but 80"),
        (OIL.set_axis(pd.period_range("1990", periods=80, freq="M")), {}, "monthly"),
        (OIL.replace(OIL.iloc[9], np.inf), {}, "'oil' is infinite at 1992Q2"),
        (OIL.reset_index(drop=True), {"data": DATA.to_numpy()[4:]}, "80 undated rows, but 76"),
        ([OIL, pd.concat([OIL, OIL[-1:]]).rename("gas")], {}, "2009Q4 is repeated"),
        ([OIL, OIL], {}, "'oil' is repeated"),
        ({"intercept": OIL}, {}, "intercept=True"),
        ({"one": np.ones(80)}, {}, "'one' is constant"),
        ({"first": DATES[1] == DATES}, {}, "'first' is constant from 1990Q3"),
        ({"time": np.arange(80)}, {"trend": "linear"}, "Nothing is left of the regressor 'time'"),
        (SEASONS, {}, "'q4' is an exact linear function of 'q1', 'q2', 'q3'"),
        ({"copy": 2 * DATA["gdp"]}, {}, "'gdp' is an exact linear function of 'copy'"),
        (np.eye(80), {}, "80 regressors are too many"),
        ("1975Q2", {}, "exog must be"),
        ({"a": ["x"] * 80}, {}, "'a' holds text"),
        (None, {"intercept": "yes"}, "True or False"),
        (OIL, {"intercept": False}, "Leave intercept out"),
        (None, {"margins": 4}, "two numbers"),
        (None, {"margins": (1, 1)}, "first of margins"),
        (None, {"margins": (40, 38)}, "leave fewer"),
    ],
)
def test_bad_input_is_named(exog, options, message):
    with pytest.raises(bv.InputError, match=message):
        model(exog, **options)
