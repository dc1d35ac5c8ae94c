"""Labels, seeds, and the ways of giving conditions and regressors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvar as bv
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import with_groups
from tests.forecasting.references import dated, known_fit, paths_of, process_of

pytestmark = pytest.mark.filterwarnings("error::bayesvar.errors.BayesvarWarning")

PROCESS = process_of(2, 2, 2, dof=5)
DATA = dated(PROCESS.simulate(40, random_seed=0))  # ends in 1999Q4
AHEAD = pd.period_range("2000Q1", periods=3, freq="Q", name="time")
OIL = pd.Series(np.random.default_rng(0).normal(size=40), DATA.index, name="oil")
FIT = known_fit(PROCESS, DATA, 20, trend="linear")
WITH_OIL = known_fit(PROCESS, DATA, 20, np.array([[1.0], [2.0]]), exog=OIL)
LEVEL = float(paths_of(FIT, 2)[0, 0, 1, 1])


def test_forecasts_are_dated_and_can_be_summarized():
    draws = paths_of(FIT, 3)
    assert draws.dims == ("chain", "draw", "time", "variable")
    pd.testing.assert_index_equal(draws.get_index("time"), AHEAD)
    assert bv.summarize(draws).loc[(AHEAD[1], "gdp"), "median"] == draws[:, :, 1, 1].median()


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (range(40), [40, 41]),
        (range(5, 205, 5), [205, 210]),
        (pd.date_range("2000-01-31", periods=40, freq="ME"), ["2003-05", "2003-06"]),
        (pd.date_range("2000-01-01", periods=40, freq="6MS"), ["2020-01", "2020-07"]),
    ],
)
def test_labels_go_on_as_the_data_do_and_conditions_find_them(index, expected):
    fit = known_fit(PROCESS, DATA.set_axis(index), 5)
    times = paths_of(fit, 2).get_index("time")
    assert list(map(str, times)) == list(map(str, expected))
    draws = paths_of(fit, 2, conditions=pd.DataFrame({"gdp": [1.0]}, times[1:]))
    assert (draws[0, :, 1, 1] == 1).all()


def test_a_seed_gives_the_same_paths_on_any_cores():
    fit = known_fit(PROCESS, DATA, 600)
    one, two = (paths_of(fit, 2, cores=cores, sweeps=1) for cores in (1, 2))
    xr.testing.assert_identical(one, two)
    assert len(np.unique(one)) == one.size
    assert (one != paths_of(fit, 2, sweeps=1, random_seed=2)).all()


@pytest.mark.parametrize(
    "conditions",
    [
        {"gdp": np.array([np.nan, LEVEL, np.nan, np.nan]), "spending": []},
        {"gdp": {"2000Q2": LEVEL}},
        {"gdp": {"2000-06-30": LEVEL}},
        pd.Series([LEVEL], pd.to_datetime(["2000-04-01"]), name="gdp"),
        pd.DataFrame({"gdp": [np.nan, LEVEL, np.nan], "spending": np.nan}, AHEAD)[::-1],
        pd.DataFrame({"gdp": [None, LEVEL]}),
    ],
)
def test_every_form_of_a_condition_means_the_same(conditions):
    draws = paths_of(FIT, 3, conditions=conditions)
    xr.testing.assert_identical(draws, paths_of(FIT, 3, conditions={"gdp": [None, LEVEL]}))
    assert np.argwhere(draws["conditioned"].to_numpy()).tolist() == [[1, 1]]
    assert (draws[0, :, 1, 1] == LEVEL).all()


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"gpd": [1]}, "unknown name 'gpd'. Did you mean 'gdp'"),
        ({"gdp": [1] * 5}, "2000Q4 to 2001Q1, but the forecast covers 2000Q1 to 2000Q3.*steps=5"),
        ({"gdp": {"1999Q4": 1}}, "values at 1999Q4"),
        ({"gdp": [1, np.inf]}, "infinite at 2000Q2"),
        ({"gdp": [1, "high"]}, "text, 'high', at 2000Q2"),
        ({"gdp": 1.0}, "a value for each step"),
        ({"gdp": {2000: 1}}, "is annual, but the data are quarterly"),
        ({"gdp": {1: 1}}, "is undated, but the data are quarterly"),
        ({"gdp": {"soon": 1}}, "'soon' is not a date"),
        ({"gdp": {"2000-01-01": 1, "2000-02-01": 2}}, "several values for 2000Q1"),
        ([1, 2], "must be a DataFrame, or a dict"),
        ({"gdp": [0, 1e200]}, "cannot be met in floating point: 'gdp' at 2000Q2"),
    ],
)
def test_conditions_that_cannot_be_read_or_met(conditions, message):
    with pytest.raises(bv.InputError, match=message):
        paths_of(FIT, 3, conditions=conditions)


def test_conditions_on_variables_that_move_as_one_are_refused():
    twins = bv.NoncausalProcess([], [], [[1, 1 - 1e-15], [1 - 1e-15, 1]], 5)
    with pytest.raises(bv.InputError, match="leave 'gdp' at 2000Q1 no room"):
        paths_of(known_fit(twins, DATA, 5), 1, conditions={"spending": [0], "gdp": [1]})


def test_improbable_conditions_draw_a_warning():
    with pytest.warns(bv.DataWarning, match="very improbable.*'gdp' at 2000Q2"):
        paths_of(FIT, 3, conditions={"gdp": [None, 500]})


@pytest.mark.parametrize("options", [{"steps": 0}, {"steps": 1.5}, {"sweeps": 0}, {"cores": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(bv.InputError, match=next(iter(options))):
        paths_of(FIT, **{"steps": 2, **options})


@pytest.mark.parametrize(
    "exog",
    [
        [1.0, 2.0, 2.0],
        np.r_[OIL, 1.0, 2.0, 2.0],
        np.r_[9.0, OIL, 1.0, 2.0, 2.0],
        np.array([[1.0], [2.0], [2.0], [2.0], [np.nan]]),
        pd.concat([OIL, pd.Series([1.0, 2.0, 2.0], AHEAD, name="oil")]),
        pd.DataFrame({"other": 0.0, "oil": [1.0, 2.0, 2.0]}, AHEAD.to_timestamp())[::-1],
    ],
)
def test_every_form_of_future_regressors_means_the_same(exog):
    expected = paths_of(WITH_OIL, 3, exog={"oil": [1, 2, 2]})
    xr.testing.assert_allclose(paths_of(WITH_OIL, 3, exog=exog), expected)


def test_forecasts_keep_the_labels_of_sliced_draws():
    posterior = read_group(FIT.idata, "posterior").isel(draw=slice(10, None, 4))
    assert list(paths_of(with_groups(FIT, {"posterior": posterior}), 1)["draw"]) == [10, 14, 18]


@pytest.mark.parametrize("first", [0, 1])
def test_undated_regressors_may_go_on_from_the_data(first):
    oil = OIL.reset_index(drop=True)
    fit = known_fit(PROCESS, DATA.reset_index(drop=True)[first:], 5, np.ones((2, 1)), exog=oil)
    whole = pd.concat([oil, pd.Series([1.0, 1.0], name="oil")], ignore_index=True)
    xr.testing.assert_allclose(paths_of(fit, 2, exog=whole), paths_of(fit, 2, exog=[1, 1]))
    with pytest.raises(bv.InputError, match="lacks the regressor 'oil' at row 40 to row 41"):
        paths_of(fit, 2, exog=oil)


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "lacks the regressor 'oil' at 2000Q1 to 2000Q3"),
        ({"oli": [0, 0, 0]}, "lacks the regressor 'oil'.*It has 'oli'"),
        ({"oil": [0, 0]}, "'oil' at 2000Q3"),
        ({"oil": [0, np.nan, 0, np.nan, 0]}, "'oil' at 2000Q2, 2000Q4"),
        (OIL + 1, "1990Q1 to 1999Q4 differs from what the model was fitted to"),
        (np.zeros((3, 2)), "a column for each of 'oil'"),
    ],
)
def test_missing_regressors_are_named(exog, message):
    with pytest.raises(bv.InputError, match=message):
        paths_of(WITH_OIL, 3, exog=exog)


def test_an_intercept_needs_no_future_values():
    fit = known_fit(PROCESS, DATA, 5, np.ones((2, 1)), intercept=True)
    assert np.isfinite(paths_of(fit, 2)).all()
    with pytest.raises(bv.InputError, match="Drop exog"):
        paths_of(fit, 2, exog={"oil": [0, 0]})


def test_a_changing_regressor_draws_a_warning_only_while_its_end_matters():
    with pytest.warns(
        bv.DataWarning, match="'oil' is seasonal or still changing.*held at 3.*2000Q4 to"
    ):
        paths_of(WITH_OIL, 3, exog=[1, 2, 3])
    paths_of(WITH_OIL, 3, exog=np.arange(30))
    winter = known_fit(PROCESS, DATA, 5, np.ones((2, 1)), exog=DATA.index.quarter == 1)
    with pytest.warns(bv.DataWarning, match="'x1' is seasonal"):
        paths_of(winter, 3, exog=[True, False, False])
    paths_of(known_fit(process_of(2, 0, 2, 5), DATA, 5, np.ones((2, 1)), exog=OIL), 2, exog=[1, 2])
