"""The predictive distribution against references that share no code with it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesvar as bv
from bayesvar.forecasting.paths import LONGEST_REACH, reach_of
from tests.forecasting.references import (
    GAUSSIAN,
    PROBS,
    dated,
    ending_at,
    gaussian_conditional,
    known_fit,
    moving_average_matrix,
    next_value_quantiles,
    one_lead,
    paths_of,
    process_of,
    share_z_scores,
    simulated_ranks,
    uniformity_pvalues,
)


def assert_gaussian(draws, mean, covariance):
    z = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T).T
    error = 1 / np.sqrt(len(z))
    assert np.abs(z.mean(axis=0)).max() < 4 * error
    assert (
        np.abs(np.cov(z.T) - np.eye(len(mean))) < 4.5 * error * np.sqrt(1 + np.eye(len(mean)))
    ).all()


def test_without_leads_the_paths_follow_the_causal_recursion_with_fresh_t_errors():
    process = process_of(3, 0, 3, dof=4)
    data = dated(process.simulate(40, random_seed=0))
    paths = paths_of(known_fit(process, data, 4000), 5).to_numpy()[0]
    y = np.concatenate([np.broadcast_to(data.iloc[-3:], (4000, 3, 3)), paths], axis=1)
    errors = paths - sum(y[:, 2 - k : 7 - k] @ process.lag_coefs[k].T for k in range(3))
    z = errors @ np.linalg.inv(np.linalg.cholesky(process.scale)).T
    sizes = (z**2).mean(axis=2)
    assert stats.kstest(sizes.ravel(), stats.f(3, 4).cdf).pvalue > 0.001
    assert stats.kstest(z[..., 2].ravel(), stats.t(4).cdf).pvalue > 0.001
    assert stats.spearmanr(sizes[:, 0], sizes[:, 1]).pvalue > 0.001


@pytest.mark.parametrize(("lags", "leads"), [(2, 3), (3, 2), (0, 2), (2, 0), (0, 0)])
@pytest.mark.parametrize("conditioned", [False, True])
def test_gaussian_errors_give_the_gaussian_conditional(lags, leads, conditioned):
    process = process_of(lags, leads, 3, GAUSSIAN)
    path = dated(process.simulate(34, random_seed=0))
    future = path.iloc[30:] * np.nan
    if conditioned:
        future.iloc[[0, 1, 3], 0] = path.iloc[[30, 31, 33], 0]
        future.iloc[2, 2] = path.iloc[32, 2]
    fit = known_fit(process, path.iloc[:30], 3000)
    draws = paths_of(fit, 4, conditions=future, sweeps=1).to_numpy()[0]
    reference = gaussian_conditional(process, np.vstack([path.iloc[:30], future]))
    assert_gaussian(draws[:, future.isna()], *reference)


@pytest.mark.parametrize("trend", ["none", "quadratic"])
def test_regressors_and_the_trend_shift_the_gaussian_conditional(trend):
    process, rng = process_of(2, 2, 2, GAUSSIAN), np.random.default_rng(0)
    time = np.arange(40 + 4 + 170)
    raw = 3 * rng.normal(size=len(time)) + 0.1 * time
    raw[46:] = raw[46]  # three rows past the horizon are given, and the last is held
    data = dated(process.simulate(40, random_seed=0).to_numpy() + 0.2 * time[:40, None])
    exog = dated(raw[:48, None]).set_axis(["oil"], axis=1)
    terms = 1 if trend == "none" else 3
    coefs = np.array([[1.0, 0.4, -0.6, 2.0], [-3.0, -0.5, 0.3, 1.5]])[:, [*range(terms), 3]]
    fit = known_fit(process, data, 3000, coefs, exog=exog.iloc[:40], intercept=True, trend=trend)

    def trend_of(values):
        fitted = np.vander(time, 3) @ np.polyfit(time[:40], values[:40], 2)
        return fitted * (trend != "none")

    level = trend_of(data.to_numpy())[:44]
    future = np.full((4, 2), np.nan)
    future[2, 1] = paths_of(fit, 4, exog=exog, sweeps=1)[0, 0, 2, 1]
    drift = np.c_[np.vander(time / 19.5 - 1, terms, True), raw - trend_of(raw)] @ coefs.T
    mean, covariance = gaussian_conditional(process, np.vstack([data, future]) - level, drift)
    draws = paths_of(fit, 4, exog=exog, conditions={"gdp": future[:, 1]}, sweeps=1).to_numpy()[0]
    assert_gaussian((draws - level[40:])[:, np.isnan(future)], mean, covariance)


@pytest.mark.parametrize(("lead", "last"), [(0.5, 1.0), (0.8, 12.0), (0.8, 60.0), (-0.7, 40.0)])
@pytest.mark.slow
def test_a_bubble_bursts_as_often_as_quadrature_says(lead, last):
    draws = paths_of(known_fit(one_lead(lead), ending_at(last), 4000), 1).to_numpy()[..., 0, 0]
    quantiles = next_value_quantiles(lead, last, PROBS)
    assert np.abs(share_z_scores(draws, quantiles, PROBS)).max() < 4
    burst = np.abs(draws[0]) < abs(last) / 2
    assert abs(np.corrcoef(burst[1:], burst[:-1])[0, 1]) < 0.1


def test_a_draw_forgets_the_weights_of_very_different_parameters():
    leads = 0.3, 0.9
    fit = known_fit([one_lead(lead) for lead in leads], ending_at(60.0), 6000)
    draws = paths_of(fit, 1).to_numpy()[..., 0, 0]
    for turn, lead in enumerate(leads):
        quantiles = next_value_quantiles(lead, 60.0, PROBS)
        assert np.abs(share_z_scores(draws[:, turn::2], quantiles, PROBS)).max() < 4


def test_conditional_paths_match_importance_sampling_of_the_weights():
    process, rng, count, after = (
        process_of(2, 2, 2, dof=3, lead_root=0.5),
        np.random.default_rng(0),
        60_000,
        14,
    )
    # With zeros before them, the last two rows reveal the errors up to two periods earlier.
    y = np.vstack([rng.normal(size=(20, 2)), np.zeros((2, 2)), [[1.0, 3.0], [2.0, 9.0]]])
    causal = y[:-2] - y[1:-1] @ process.lead_coefs[0].T - y[2:] @ process.lead_coefs[1].T
    drift = np.zeros((4 + after, 2))
    drift[0] = process.lag_coefs[0] @ causal[-1] + process.lag_coefs[1] @ causal[-2]
    drift[1] = process.lag_coefs[1] @ causal[-1]
    matrix = moving_average_matrix(process, 4, 0, after)
    mean, blocks = matrix @ drift.ravel(), matrix.reshape(8, -1, 2)
    known, values = [0, 1, 2, 3, 6], np.append(y[-2:], 4.0)

    weights = 3 / rng.chisquare(3, (count, 4 + after))
    terms = np.einsum("ati,ij,btj->tab", blocks, process.scale, blocks)
    covariance = np.tensordot(weights, terms, 1)
    inner, gap = covariance[:, known][:, :, known], values - mean[known]
    inverse, cross = np.linalg.inv(inner), covariance[:, 5, known]
    density = np.exp(-(np.linalg.slogdet(inner)[1] + inverse @ gap @ gap) / 2)
    density /= density.sum()
    centres = mean[5] + (cross * (inverse @ gap)).sum(axis=1)
    spreads = np.sqrt(covariance[:, 5, 5] - np.einsum("ca,cab,cb->c", cross, inverse, cross))

    fit = known_fit(process, dated(y), 4000)
    draws = paths_of(fit, 2, conditions={"spending": [None, 4.0]}).to_numpy()[0, :, 0, 1]
    below = stats.norm.cdf(np.quantile(draws, PROBS)[:, None], centres, spreads)
    variance = PROBS * (1 - PROBS) / 4000 + (below - PROBS[:, None]) ** 2 @ density**2
    assert variance.max() < 0.02**2
    assert np.abs((below @ density - PROBS) / np.sqrt(variance)).max() < 4


@pytest.mark.slow
def test_outcomes_rank_uniformly_after_large_moves():
    ranks = simulated_ranks(process_of(2, 2, 2, dof=3), 150, one_in=100, steps=2)
    assert uniformity_pvalues(ranks, bins=5).min() > 0.001


def test_leads_that_are_all_zero_change_nothing():
    causal = process_of(2, 0, 2, GAUSSIAN)
    padded = bv.NoncausalProcess(causal.lag_coefs, np.zeros((2, 2, 2)), causal.scale, GAUSSIAN)
    data = dated(causal.simulate(30, random_seed=0))
    draws = paths_of(known_fit(padded, data, 3000), 3).to_numpy().reshape(3000, -1)
    assert_gaussian(
        draws, *gaussian_conditional(causal, np.vstack([data, np.full((3, 2), np.nan)]))
    )


def test_a_root_near_one_is_followed_far_enough():
    draws = paths_of(known_fit(one_lead(0.997, GAUSSIAN), ending_at(100.0), 500), 50, sweeps=1)
    variance = (1 - 0.997**100) / (1 - 0.997**2)
    assert_gaussian(draws.to_numpy()[0, :, -1], np.array([100 * 0.997**50]), np.array([[variance]]))


def test_a_root_too_near_one_is_cut_off_with_a_warning():
    with pytest.warns(bv.DataWarning, match="100% of the draws a lead root is so near 1"):
        draws = paths_of(known_fit(one_lead(1 - 1e-9, GAUSSIAN), ending_at(9.0), 200), 1, sweeps=1)
    assert_gaussian(draws.to_numpy()[0, :, 0], np.array([9.0]), np.eye(1))


@pytest.mark.parametrize("root", [0.1, 0.6, 0.99])
def test_the_truncation_follows_the_root(root):
    expected = np.log(3e-8) / np.log(root)
    assert reach_of(np.full((1, 1, 1), root), 3e-8) == (int(expected), 0)
    gapped = np.array([0.0, 0.0, root**3]).reshape(3, 1, 1)
    assert expected - 3 < reach_of(gapped, 3e-8)[0] <= expected < LONGEST_REACH


@settings(max_examples=10)
@given(st.lists(st.sampled_from([1e-6, 0.3, 1.0, 1e7]), min_size=2, max_size=2), st.integers(0, 2))
def test_units_only_rescale_the_paths(units, leads):
    process, units = process_of(2, leads, 2, dof=4), np.array(units)
    ratios = np.outer(units, 1 / units)
    blocks = process.lag_coefs * ratios, process.lead_coefs * ratios
    rescaled = bv.NoncausalProcess(*blocks, process.scale * np.outer(units, units), 4)
    data = dated(process.simulate(30, random_seed=0))
    plan = pd.DataFrame({"gdp": [np.nan, data.iloc[-1, 1]]})
    plain = paths_of(known_fit(process, data, 5), 3, conditions=plan)
    scaled = paths_of(known_fit(rescaled, data * units, 5), 3, conditions=plan * units[1])
    np.testing.assert_allclose(scaled / units, plain, atol=1e-5)
