from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesvar as bv
from bayesvar.posterior.fit import build_fit
from tests.known_fits import (
    NAMES,
    fit_of,
    one_draw,
    process_blocks,
    random_parameters,
    truncated_weights,
)

OTHERS = ["before sample", "after sample", "trend"]


@pytest.mark.parametrize(("lags", "leads"), [(2, 3), (3, 2), (2, 0), (0, 2), (0, 0)])
def test_each_part_is_the_sum_of_the_true_shocks_times_their_responses(lags, leads):
    lag_coefs, lead_coefs, scale, dof = process_blocks(random_parameters(lags, leads).at((0, 0)))
    periods, margin = 50, 25
    dates = np.arange(-margin, periods + margin)
    true = np.random.default_rng(2).standard_t(5, size=(len(dates), 3))
    reach = periods + margin
    weights = truncated_weights(lag_coefs, lead_coefs, range(-reach, reach))
    responses = weights @ np.linalg.cholesky(dof / (dof - 2) * scale)
    # (time, date of the shock, variable, shock)
    terms = responses[np.arange(periods)[:, None] - dates + reach] * true[:, None, :]
    early, late = dates < lags, dates >= periods - leads
    ends = [terms[:, when].sum(axis=(1, 3)) for when in (early, late)]
    expected = np.dstack([terms[:, ~early & ~late].sum(axis=1), *ends, np.zeros((periods, 3))])

    fit = fit_of(one_draw(lag_coefs, lead_coefs, scale, dof), data=terms.sum(axis=(1, 3)))
    parts = bv.historical_decomposition(bv.identify(fit))
    assert parts.dims == ("chain", "draw", "time", "variable", "part")
    assert list(parts["part"].values) == [f"{name} shock" for name in NAMES] + OTHERS
    np.testing.assert_allclose(parts[0, 0], expected, atol=1e-8)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.integers(0, 3),
    st.integers(0, 3),
    st.integers(1, 3),
    st.sampled_from(["none", "constant", "quadratic"]),
)
def test_the_parts_add_up_to_the_data_in_every_draw(lags, leads, n, trend):
    parameters = random_parameters(lags, leads, n)
    # Names that a careless labelling of the parts would clash with.
    data = fit_of(parameters).model.data.set_axis(["trend", "trend shock", OTHERS[0]][:n], axis=1)
    model = bv.NoncausalVAR(data, lags=lags, leads=leads, trend=trend)
    parts = bv.historical_decomposition(bv.identify(build_fit(model, parameters)))
    assert parts.get_index("part").is_unique
    assert parts.get_index("time").equals(data.index)
    np.testing.assert_allclose(parts.sum("part") - data.to_numpy(), 0, atol=1e-10)
    np.testing.assert_allclose(parts.sel(part="trend")[1, 2], data - model.detrended, atol=1e-12)


def test_unidentified_shocks_are_pooled(shocks):
    whole = bv.historical_decomposition(shocks)
    parts = bv.historical_decomposition(replace(shocks, names=("spending",)))
    assert list(parts["part"].values) == ["spending shock", "unidentified", *OTHERS]
    pooled = whole.sel(part=["gdp shock", "tax shock"]).sum("part")
    np.testing.assert_allclose(parts.sel(part="unidentified"), pooled, atol=1e-10)
    xr.testing.assert_allclose(*xr.align(parts, whole))


def test_parts_follow_the_units(parameters, shocks):
    units = np.array([1e-6, 1.0, 1e7])
    rescaled = bv.historical_decomposition(bv.identify(fit_of(parameters, units)))
    expected = bv.historical_decomposition(shocks)
    np.testing.assert_allclose(rescaled / units[:, None], expected, atol=1e-9)


def test_one_variable_and_fewer_draws_are_a_labelled_subset():
    shocks = bv.identify(fit_of(random_parameters(shape=(2, 300))))
    whole = bv.historical_decomposition(shocks, draws=None)
    assert whole.sizes["draw"] == 300
    assert bv.historical_decomposition(shocks).sizes["draw"] == 250
    some = bv.historical_decomposition(shocks, variable="gdp", draws=60)
    xr.testing.assert_allclose(some, whole.sel(variable="gdp", draw=range(0, 300, 5)))


def test_bad_requests_are_refused(shocks, monkeypatch):
    with pytest.raises(bv.InputError, match="Did you mean 'gdp'"):
        bv.historical_decomposition(shocks, variable="GDP")
    with pytest.raises(bv.InputError, match="draws must be at least 1"):
        bv.historical_decomposition(shocks, draws=0)
    with pytest.raises(bv.InputError, match="result of identify"):
        bv.historical_decomposition(shocks.fit)
    monkeypatch.setattr("bayesvar.common.memory.available_memory", lambda: 10_000)
    with pytest.raises(bv.InputError, match="Lower draws=, or name one variable"):
        bv.historical_decomposition(shocks)
