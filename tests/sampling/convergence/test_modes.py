"""Finding modes among invented draws."""

import numpy as np
import pytest

import bayesvar as bv
from bayesvar.posterior.fit import build_fit
from tests.sampling.fits import independent_draws, noise_model

MODEL = noise_model()


def diagnosis_with(own_leads, **sample_stats):
    draws = independent_draws(MODEL)
    for i, values in own_leads.items():
        draws.lead_coefs[:, :, 0, i, i] += values
    return bv.diagnose(build_fit(MODEL, draws, sample_stats=sample_stats))


@pytest.mark.parametrize("law", ["uniform", "exponential", "standard_normal", "lognormal"])
def test_a_long_ridge_is_one_mode(law):
    values = getattr(np.random.default_rng(0), law)(size=(4, 1000))
    diagnosis = diagnosis_with({0: values / np.ptp(values)})
    assert diagnosis.modes.share.tolist() == [1.0] and "mode" not in repr(diagnosis)


def test_modes_along_several_variables_get_their_shares():
    shares = [0.6, 0.3, 0.1]
    which = np.random.default_rng(0).choice(3, (4, 1000), p=shares)
    diagnosis = diagnosis_with({0: 0.8 * (which == 1), 2: -0.7 * (which == 2)})
    modes = diagnosis.modes
    assert modes.share.tolist() == [np.mean(which == k) for k in range(3)]
    np.testing.assert_allclose(
        modes.mcse, np.sqrt(np.multiply(shares, [0.4, 0.7, 0.9]) / 4000), 0.15
    )
    np.testing.assert_allclose(modes.iloc[:, 3:], [[0, 0], [0.8, 0], [0, -0.7]], atol=0.01)
    assert list(modes.columns[3:]) == ["lead of gdp", "lead of hours"]
    assert diagnosis.ok and "3 separate modes" in diagnosis.cautions[0]


def test_a_small_mode_is_found():
    small = np.random.default_rng(0).random((4, 1000)) < 0.01
    shares = diagnosis_with({1: 0.35 * small}).modes.share
    assert shares.tolist() == pytest.approx([1 - small.mean(), small.mean()], abs=0.001)


def test_a_tempered_run_is_not_sent_to_itself():
    apart = {1: np.array([0.8, 0, 0, 0])[:, None]}
    assert "tempered" in diagnosis_with(apart).problems[0]
    assert "tempered" not in diagnosis_with(apart, crossings=np.ones((4, 1000))).problems[0]


def test_a_ladder_that_nothing_came_down_draws_a_caution():
    assert "Only 0 states" in diagnosis_with({}, crossings=np.zeros((4, 1000))).cautions[0]
