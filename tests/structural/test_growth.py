import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesvar as bv
from bayesvar.data.growth import signs_of_growth
from tests.known_fits import fit_of, slow_responses

pytestmark = pytest.mark.filterwarnings("error")

FISCAL = {"spending": "spending", "output": "gdp", "ratio": 4.0, "horizons": [0, 6]}


@pytest.mark.parametrize(
    ("differenced", "periods"), [(True, (1, 1)), ("gdp", (0, 1)), ({"gdp": 4, "tax": 1}, (0, 4))]
)
@pytest.mark.parametrize("start", [-10, 0])
def test_changes_give_the_multiplier_of_the_levels(shocks, parameters, differenced, periods, start):
    levels = slow_responses(parameters, range(-10, 7))[..., :2, 0]
    for row, period in enumerate(periods):
        for k in range(period, 17) if period else ():
            levels[:, :, k, row] += levels[:, :, k - period, row]
    sums = levels[:, :, start + 10 :].cumsum(axis=2)[:, :, [-start, -1]]
    options = {**FISCAL, "differenced": differenced}
    assert_allclose(bv.multiplier(shocks, **options, start=start), 4 * sums[..., 1] / sums[..., 0])
    dynamic = 4 * levels[:, :, [10, 16], 1] / levels[:, :, [10], 0]
    assert_allclose(bv.multiplier(shocks, **options, kind="dynamic"), dynamic)


def test_growth_rates_are_recognised_and_the_user_is_told(parameters):
    growth = bv.datasets.us_macro().diff().to_numpy()[1:, :3]
    shocks = bv.identify(fit_of(parameters, data=growth))
    expected = bv.multiplier(shocks, **FISCAL, differenced=True)
    for source in shocks, bv.irf(shocks, shock="spending"):
        with pytest.warns(bv.DataWarning, match="'spending', 'gdp' look like growth rates"):
            assert_allclose(bv.multiplier(source, **FISCAL), expected)
    assert not np.allclose(bv.multiplier(shocks, **FISCAL, differenced=False), expected)


def test_levels_and_cycles_are_not_taken_for_growth_rates():
    levels = bv.datasets.us_macro()
    cycles = bv.NoncausalVAR(levels, lags=1, leads=0, trend="quadratic").detrended
    for data in levels, levels - levels.iloc[3], cycles, cycles.iloc[::4], cycles.iloc[::8] + 100:
        assert signs_of_growth(data) == {}


@pytest.mark.parametrize(
    ("differenced", "message"), [("GDP", "differenced: unknown"), ({"gdp": -1}, "at least 0")]
)
def test_bad_names_and_periods_are_refused(shocks, differenced, message):
    with pytest.raises(bv.InputError, match=message):
        bv.multiplier(shocks, **FISCAL, differenced=differenced)
