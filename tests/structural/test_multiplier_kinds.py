from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesvar as bv
from tests.known_fits import fit_of, one_draw, random_parameters, slow_responses

FISCAL = {"spending": "spending", "output": "gdp", "ratio": 4.0}


@pytest.mark.parametrize("start", [-6, 2])
def test_the_peak_is_the_largest_output_over_spending_on_impact(shocks, parameters, start):
    slow, horizons = slow_responses(parameters, range(8))[..., 0], [7, 2, 4]
    peaks = [slow[:, :, max(start, 0) : horizon + 1, 1].max(axis=2) for horizon in horizons]
    expected = 4 * np.stack(peaks, axis=-1) / slow[:, :, 0, :1]
    # Output falls throughout, and its fading to zero before the shock is no peak.
    assert (expected < -0.1).all()
    # A cut in spending has the same multiplier as a rise.
    for signed in (shocks, replace(shocks, _impact=-shocks._impact)):
        peak = bv.multiplier(signed, **FISCAL, kind="peak", start=start, horizons=horizons)
        np.testing.assert_allclose(peak, expected)


def test_a_peak_can_come_before_the_shock():
    # gdp_t = 2 spending_{t+1} + its own error, and spending halves each period.
    draw = one_draw([[[0.5, 0], [0, 0]]], [[[0, 0], [2, 0]]], np.eye(2), 5)
    peak = bv.multiplier(bv.identify(fit_of(draw)), **FISCAL, kind="peak", horizons=[-2, -1, 3])
    np.testing.assert_allclose(peak[0, 0], [0, 8, 8], atol=1e-12)


def test_a_causal_peak_can_be_negative():
    draw = one_draw([0.8 * np.eye(2)], np.empty((0, 2, 2)), [[1, -0.5], [-0.5, 1]], 5)
    peak = bv.multiplier(bv.identify(fit_of(draw)), **FISCAL, kind="peak", horizons=[0, 2])
    np.testing.assert_allclose(peak[0, 0], [-2, -2 * 0.64])


def test_the_dynamic_multiplier_is_output_per_unit_of_spending_on_impact(shocks, parameters):
    slow = slow_responses(parameters, [-12, 0, 3])[..., 0]
    found = bv.multiplier(shocks, **FISCAL, kind="dynamic", horizons=[-12, 0, 3])
    np.testing.assert_allclose(found, 4 * slow[..., 1] / slow[:, :, [1], 0])


def test_anticipation_is_what_starting_at_the_shock_leaves_out(shocks):
    options = {**FISCAL, "rate": 0.02, "horizons": [0, 1, 3]}
    early = bv.multiplier(shocks, **options, kind="anticipation")
    late = bv.multiplier(shocks, **options, start=0)
    assert np.abs(early).min() > 0
    np.testing.assert_allclose(early + late, bv.multiplier(shocks, **options))


def test_a_causal_model_has_no_anticipation():
    shocks = bv.identify(fit_of(random_parameters(leads=0)))
    assert not bv.multiplier(shocks, **FISCAL, kind="anticipation", horizons=[0, 2]).any()


def test_a_peak_without_spending_on_impact_is_undefined(shocks):
    with pytest.warns(bv.IdentificationWarning, match="horizon 0.*Use the present-value"):
        assert bv.multiplier(shocks, **FISCAL, kind="peak", shock="tax").isnull().all()


def test_bad_kinds_are_refused(shocks):
    with pytest.raises(bv.InputError, match="Did you mean 'peak'"):
        bv.multiplier(shocks, **FISCAL, kind="Peak")
    with pytest.raises(bv.InputError, match="not discounted"):
        bv.multiplier(shocks, **FISCAL, kind="peak", rate=0.01)


def test_gordon_krenn_divides_by_the_fitted_trend_of_output():
    time = np.arange(40)
    dates = pd.period_range("1990Q1", periods=40, freq="Q")
    gdp = pd.Series(np.exp(5 + 0.01 * time + 0.03 * np.sin(time)), index=dates, name="gdp")
    levels = pd.DataFrame({"spending": 30 + time, "gdp": gdp})
    trend = np.exp(np.polyval(np.polyfit(time[2:], np.log(gdp[2:]), 3), time[2:]))
    scaled = bv.transforms.gordon_krenn(levels, gdp.where(time >= 2), degree=3)
    assert scaled[:2].isna().all(axis=None)
    np.testing.assert_allclose(scaled[2:], 100 * levels[2:].to_numpy() / trend[:, None])
    for output, message in [(levels, "one series"), (-gdp, "positive level"), (gdp[:3], "too few")]:
        with pytest.raises(bv.InputError, match=message):
            bv.transforms.gordon_krenn(levels, output)
