"""Each compiled block against the plain twin or SciPy."""

import numpy as np
import pytest
from scipy import stats

from bayesvar.model.density import log_density, point_of
from bayesvar.model.noise.student_blocks import dof_candidate
from bayesvar.model.priors.ridge import Ridge
from bayesvar.numerics.convolution import AHEAD, apply_filter, side_by_side
from bayesvar.numerics.factorizations import inverse_factor
from bayesvar.numerics.moments import weighted_gram
from bayesvar.sampling.gibbs.coefficients import add_lag_terms, add_lead_terms, draw_stable
from tests import plain_sampler as plain
from tests.joint_distribution import draw_parameters, select, small_model

MODEL = small_model(regressors=2)
TARGET = MODEL.standardized().target
DRAWS = draw_parameters(MODEL, 3, np.random.default_rng(0))
CHART = Ridge(np.full((3, 6), 0.1), np.random.default_rng(1).normal(0, 0.1, (6, 12)))


def state_at(index):
    return select(DRAWS, index)._replace(shape=np.array([5.0]))


def test_coefficient_conditionals_equal_the_stacked_ones():
    state = state_at(0)
    filtered = apply_filter(TARGET.series, side_by_side(state.lead_coefs), AHEAD)
    whitener, (weights,) = inverse_factor(state.scale), state.weights
    lags, leads = ((np.zeros((size, size)), np.zeros(size)) for size in (18, 12))
    add_lag_terms(weighted_gram(filtered, weights), whitener, *lags)
    gram = weighted_gram(TARGET.series, weights)
    add_lead_terms(gram, state.lag_coefs, whitener, TARGET.free_leads, *leads)
    TARGET.prior.add_precision(state, False, *lags)
    TARGET.prior.add_precision(state, True, *leads)
    for (precision, shift), twin in [
        (lags, plain.lag_conditional),
        (leads, plain.lead_conditional),
    ]:
        mean, expected = twin(MODEL, state)
        assert precision == pytest.approx(expected)
        assert np.linalg.solve(precision, shift) == pytest.approx(mean)


@pytest.mark.parametrize("dof", [3.0, 10.0, 300.0])
def test_dof_candidate_sits_at_the_mode(dof):
    weights = np.random.default_rng(0).chisquare(dof, 200) / dof
    mode, precision = plain.dof_candidate(weights, 10.0)
    rate = 0.1 + (weights - np.log(weights)).sum() / 2
    assert dof_candidate(200, rate) == pytest.approx((mode, precision**-0.5))


@pytest.mark.parametrize(("mean", "most_tries"), [(0.9, 1000), (1.1, 2), (2.0, 1)])
def test_stable_draws_are_truncated_normal_even_when_every_try_fails(mean, most_tries):
    rng, coefs, sd = np.random.default_rng(0), np.zeros((1, 1, 1)), 0.1
    draws = []
    for _ in range(200 + 30 * 500):
        draw_stable(
            coefs, np.arange(1), np.eye(1) / sd**2, np.full(1, mean / sd**2), most_tries, rng
        )
        draws.append(coefs.item())
    law = stats.truncnorm((-1 - mean) / sd, (1 - mean) / sd, mean, sd)
    assert stats.kstest(draws[200::30], law.cdf).pvalue > 0.001


def density_at(point):
    state = state_at(0)
    value = log_density(TARGET, CHART, point, state, np.empty(0))
    free = state.lead_coefs[MODEL.prior.lead_sd > 0]
    return (
        value,
        state,
        np.r_[
            state.lag_coefs.ravel(), free, state.scale[np.tril_indices(3)], state.exog_coefs.ravel()
        ],
    )


def differences(function, point):
    steps = 1e-6 * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / 2e-6 for h in steps])


def test_density_is_scipys_posterior_times_the_jacobian():
    gaps = []
    for state in map(state_at, range(3)):
        point = point_of(TARGET, CHART, state)
        value, written, _ = density_at(point)
        for ours, given in zip(written[:-1], state[:-1], strict=True):
            assert ours == pytest.approx(given)
        errors, free = (
            plain.residuals(MODEL.y, state) - MODEL.x @ state.exog_coefs.T,
            MODEL.prior.lead_sd > 0,
        )
        expected = (
            stats.multivariate_t(shape=state.scale, df=5).logpdf(errors).sum()
            + stats.invwishart(5, np.eye(3)).logpdf(state.scale)
            + stats.norm(0, MODEL.prior.lag_sd).logpdf(state.lag_coefs).sum()
            + stats.norm(0, MODEL.prior.lead_sd[free]).logpdf(state.lead_coefs[free]).sum()
            + stats.norm(0, MODEL.exog_sd).logpdf(state.exog_coefs).sum()
            + np.linalg.slogdet(differences(lambda x: density_at(x)[2], point))[1]
        )
        gaps.append(value - expected)
    assert np.ptp(gaps) < 1e-5


def test_gradient_equals_differences():
    point = point_of(TARGET, CHART, state_at(1))
    gradient = np.empty(len(point))
    log_density(TARGET, CHART, point, state_at(0), gradient)
    assert gradient == pytest.approx(differences(lambda x: density_at(x)[0], point), abs=1e-5)
