import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.tsatools import detrend

from bayesvar.errors import DataWarning, InputError
from bayesvar.model.priors.minnesota import Minnesota
from bayesvar.model.var import NoncausalVAR
from tests.known_fits import without_regressors

pytestmark = pytest.mark.filterwarnings("error::bayesvar.errors.DataWarning")
TIME = np.arange(200.0)


def table(root=0.5, seed=0):
    noise = np.random.default_rng(seed).normal(size=(200, 3))
    dates = pd.period_range("1950Q1", periods=200, freq="Q")
    return pd.DataFrame(lfilter([1], [1, -root], noise, axis=0), dates, ["tax", "gdp", "hours"])


def model(data=None, **options):
    return NoncausalVAR(table() if data is None else data, **{"lags": 2, "leads": 2} | options)


@pytest.mark.parametrize(("trend", "degree"), [("constant", 0), ("linear", 1), ("quadratic", 2)])
def test_detrending_equals_statsmodels(trend, degree):
    np.testing.assert_allclose(model(trend=trend).detrended, detrend(table(), degree), atol=1e-11)


def test_no_trend_leaves_the_data_alone():
    assert model(trend="none").detrended.equals(table())


def test_units_are_the_standard_errors_of_autoregressions():
    built = model(leads=3, trend="linear")
    fits = [AutoReg(series, 5, trend="n").fit() for series in built.detrended.to_numpy().T]
    expected = [np.sqrt(fit.ssr / (195 - 5)) for fit in fits]
    np.testing.assert_allclose(built._standardized.units, expected)


def test_prior_in_data_units_is_the_papers():
    prior = Minnesota(lag_tightness=0.3, lead_tightness=0.1, cross=0.4, decay=2, dof_mean=7)
    plain = model(table() * [1, 50, 0.01], no_leads="gdp", prior=prior)._standardized
    lag_sd, lead_sd = plain.prior.lag_sd.copy(), plain.prior.lead_sd.copy()
    plain.to_data_units(without_regressors(lag_sd, lead_sd, np.eye(3), 5.0))
    for k, i, j in np.ndindex(2, 3, 3):
        shape = (1 if i == j else 0.4 * plain.units[i] / plain.units[j]) / (k + 1) ** 2
        assert lag_sd[k, i, j] == pytest.approx(0.3 * shape)
        assert lead_sd[k, i, j] == pytest.approx(0 if i == 1 else 0.1 * shape)
    assert plain.law.dof_mean == 7


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    powers=st.lists(st.integers(-30, 30), min_size=1, max_size=3),
    lags=st.integers(0, 3),
    leads=st.integers(0, 3),
    trend=st.sampled_from(["none", "constant", "linear", "quadratic"]),
)
def test_standardized_data_do_not_depend_on_units(powers, lags, leads, trend):
    data, n = table().iloc[:, : len(powers)], len(powers)
    options = {"lags": lags, "leads": leads, "trend": trend, "no_leads": data.columns}
    plain = model(data, **options)._standardized
    rescaled = model(data * 10.0 ** np.array(powers), **options)._standardized
    np.testing.assert_allclose(rescaled.y, plain.y, atol=1e-10)
    assert plain.prior.lag_sd.shape == (lags, n, n)
    np.testing.assert_array_equal(plain.prior.lead_sd, np.zeros((leads, n, n)))


def test_the_model_cannot_be_changed():
    data = table()
    built = model(data)
    for frame in (data, built.data, built.detrended):
        frame.iloc[0, 0] = 99.0
    assert built.data.equals(table())
    with pytest.raises(AttributeError):
        built.lags = 3
    assert "1950Q1 to 1999Q4" in repr(built)


@pytest.mark.parametrize(
    ("column", "trend", "message"),
    [
        (lambda d: 0.0, "none", "'new' is constant"),
        (lambda d: 1e9 + 0.1, "constant", "'new' is constant"),
        (lambda d: 3 + TIME**2, "quadratic", "'new' is constant once"),
        (lambda d: TIME, "constant", "'new' at lag 1 is an exact linear function of 'new'"),
        (lambda d: 1e-9 * (d.tax - 2 * d.hours + 5), "constant", "'new' .* of 'tax', 'hours'\\."),
        (lambda d: (d.tax + d.gdp).round(7), "constant", "'new' .* of 'tax', 'gdp'\\."),
        (lambda d: d.gdp + TIME**2, "quadratic", "trend is removed: column 'new' .* of 'gdp'\\."),
        (lambda d: d.gdp.shift(3).fillna(0), "linear", "'gdp' at lag 3 .* of 'new'\\."),
        (lambda d: TIME % 4 == 0, "constant", "'new' holds a bool"),
        (lambda d: TIME % 4, "constant", "collinear.*'new'"),
        (lambda d: d.gdp**2 * 1e200, "constant", "'new' is of size"),
    ],
)
def test_degenerate_columns_are_named(column, trend, message):
    with pytest.raises(InputError, match=message):
        model(table().assign(new=column), trend=trend)


def test_close_but_distinct_columns_pass():
    data = table().assign(new=lambda d: d.gdp + 1e-3 * table(seed=1).gdp)
    assert model(data + 1e6).names[-1] == "new"


def test_short_samples_are_refused_or_flagged():
    with pytest.raises(InputError, match=r"Too few rows: data has 12 .* at least 13"):
        model(table()[:12])
    with pytest.warns(DataWarning) as caught:
        assert np.isfinite(model(table()[:13])._standardized.y).all()
    assert "largely on the prior" in str(caught[0].message)


@pytest.mark.parametrize("root", [1.03, 1.1, 1.2, -1.05])
@pytest.mark.parametrize("trend", ["none", "constant", "linear", "quadratic"])
def test_explosive_data_warn(root, trend):
    with pytest.warns(DataWarning, match="explosive root in 'tax', 'gdp', 'hours'"):
        model(table(root), trend=trend)


@pytest.mark.parametrize(("root", "rate"), [(1.0, 0.95), (0.7, 0.0)])
@pytest.mark.parametrize("trend", ["none", "constant"])
@pytest.mark.slow
def test_random_walks_warn_as_often_as_dickey_and_fuller_say(root, rate, trend):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        for seed in range(200):
            model(table(root, seed).gdp, trend=trend)
    assert len(caught) / 200 == pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) / 200))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model(no_leads=["GDP"]), "no_leads: unknown name 'GDP'. Did you mean 'gdp'"),
        (lambda: model(no_leads=[0]), "no_leads takes a name"),
        (lambda: model(lags=-1), "lags must be at least 0"),
        (lambda: model(leads=1.5), "leads must be a whole number"),
        (lambda: model(trend="quad"), "Did you mean 'quadratic'"),
        (lambda: model(prior=Minnesota), "prior must be"),
        (lambda: Minnesota(cross=0), "cross must be above 0"),
        (lambda: Minnesota(decay=np.nan), "decay must be a finite number"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
