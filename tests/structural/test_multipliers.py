import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesvar as bv
from tests.known_fits import fit_of, slow_responses, without_regressors

pytestmark = pytest.mark.filterwarnings("error")

FISCAL = {"spending": "spending", "output": "gdp", "ratio": 4.5}


@pytest.mark.parametrize(("rate", "start"), [(0.0, -10), (0.02, -3), (-0.01, 0), (0.02, 2)])
def test_multipliers_are_ratios_of_present_values(parameters, shocks, rate, start):
    horizons = [20, 2, 5]
    result = bv.multiplier(shocks, **FISCAL, rate=rate, start=start, horizons=horizons)
    assert result.dims == ("chain", "draw", "horizon")
    responses = slow_responses(parameters, range(start, 21))[..., 0]
    for horizon in horizons:
        sums = sum(responses[:, :, k] / (1 + rate) ** k for k in range(horizon - start + 1))
        assert_allclose(result.sel(horizon=horizon), 4.5 * sums[..., 1] / sums[..., 0])


def test_a_zero_denominator_gives_nan_and_a_warning(shocks):
    with pytest.warns(bv.IdentificationWarning, match="horizons -2 to -1\\."):
        result = bv.multiplier(shocks, **FISCAL, horizons=range(-2, 2))
    assert (result.isnull() == (result.horizon < 0)).all()
    with pytest.warns(bv.IdentificationWarning, match="'tax' shock .* horizon 0\\."):
        assert bv.multiplier(shocks, **FISCAL, shock="tax", horizons=[0]).isnull().all()


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("first_lags", [[-1.001] * 10, [-0.6] * 8 + [-1.4] * 2])
def test_a_tiny_or_uncertain_denominator_draws_a_warning_in_any_units(first_lags, unit):
    # Spending's responses are 1, then the first lag, so they sum to about zero at horizon 1.
    lag_coefs = np.zeros((1, 10, 2, 2, 2))
    lag_coefs[0, :, 0, 0, 0], lag_coefs[0, :, 1, 0, 0] = first_lags, -0.5
    scale = np.broadcast_to([[1, 0.5], [0.5, 1]], (1, 10, 2, 2))
    draws = without_regressors(lag_coefs, lag_coefs[:, :, :0], scale, np.full((1, 10), 5.0))
    shocks = bv.identify(fit_of(draws, [unit, 1]))
    with pytest.warns(bv.IdentificationWarning, match="at horizon 1\\."):
        bv.multiplier(shocks, **FISCAL, horizons=[0, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "GDP"}, "Did you mean 'gdp'"),
        ({"ratio": 0}, "ratio must be above 0"),
        ({"rate": 2}, "fraction per period"),
        ({"rate": -0.99, "horizons": [400]}, "overflows"),
        ({"start": 1}, "horizon 0 comes too early"),
    ],
)
def test_bad_requests_are_refused(shocks, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.multiplier(shocks, **FISCAL | options)
