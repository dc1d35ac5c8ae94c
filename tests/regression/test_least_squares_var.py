"""The least-squares VAR, its bootstrap and its responses, against statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.api import WLS
from statsmodels.tsa.api import VAR

from bayesvar.numerics.responses import impulse_responses
from bayesvar.regression import bootstrap
from bayesvar.regression.var import aic_order, fit_var, var_regressors

LAG_COEFS = np.array(
    [
        [[0.5, 0.2, 0.0], [-0.3, 0.4, 0.1], [0.1, 0.0, 0.3]],
        [[-0.4, 0.0, 0.2], [0.1, 0.2, 0.0], [0.0, -0.3, 0.1]],
    ]
)
TRENDS = ["n", "c", "ct", "ctt"]


def sample(periods=150):
    generator = np.random.default_rng(0)
    exog = generator.standard_normal((periods, 2))
    y = 1 + generator.standard_t(5, (periods, 3)) + exog[:, :1]
    for t in range(2, periods):
        y[t] += LAG_COEFS[0] @ y[t - 1] + LAG_COEFS[1] @ y[t - 2]
    return y, exog


Y, EXOG = sample()


@pytest.mark.parametrize("exog", [None, EXOG])
@pytest.mark.parametrize("terms", range(4))
def test_the_fit_equals_statsmodels(terms, exog):
    ours, theirs = fit_var(Y, 3, terms, exog=exog), VAR(Y, exog).fit(3, trend=TRENDS[terms])
    assert_allclose(ours.lag_coefs, theirs.coefs, atol=1e-8)
    assert_allclose(ours.exog_coefs[terms:], theirs.coefs_exog.T[terms:], atol=1e-8)
    assert_allclose(ours.residuals, theirs.resid, atol=1e-8)
    assert_allclose(ours.covariance, theirs.sigma_u, atol=1e-8)


def test_weights_give_weighted_least_squares_and_plain_residuals():
    weights = np.random.default_rng(1).gamma(2.0, size=len(Y) - 2)
    ours = fit_var(Y, 2, 1, weights=weights)
    regressors = np.column_stack([Y[1:-1], Y[:-2], np.ones(len(weights))])
    assert_array_equal(var_regressors(Y, 2, 1), regressors)
    for equation in range(3):
        theirs = WLS(Y[2:, equation], regressors, weights).fit()
        assert_allclose(ours.lag_coefs[:, equation].ravel(), theirs.params[:6])
        assert_allclose(ours.residuals[:, equation], theirs.resid, atol=1e-10)


def test_without_lags_the_residuals_are_the_centred_data():
    var = fit_var(Y, 0, 1)
    assert_allclose(var.residuals, Y - Y.mean(axis=0), atol=1e-12)
    assert_allclose(var.rebuild(var.residuals[::-1]), Y[::-1], atol=1e-12)


@pytest.mark.parametrize("terms", range(3))
def test_aic_equals_statsmodels(terms):
    assert aic_order(Y, terms) == VAR(Y).select_order(8, trend=TRENDS[terms]).aic


def test_a_rebuilt_sample_follows_the_recursion():
    errors = np.random.default_rng(2).standard_normal((len(Y) - 2, 3))
    theirs, expected = VAR(Y, EXOG).fit(2), Y.copy()
    for t in range(2, len(Y)):
        mean = theirs.forecast(expected[t - 2 : t], 1, exog_future=EXOG[t : t + 1])[0]
        expected[t] = mean + errors[t - 2]
    assert_allclose(fit_var(Y, 2, 1, exog=EXOG).rebuild(errors), expected, atol=1e-9)


def test_the_bootstrap_rebuilds_the_sample_from_its_own_residuals():
    class InOrder:
        def integers(self, high, size):
            return np.arange(size)

    var = fit_var(Y, 3, 2)
    assert_allclose(var.rebuild(bootstrap.iid_errors(var.residuals, InOrder())), Y, atol=1e-9)


def test_responses_equal_statsmodels():
    var, theirs = fit_var(Y, 2, 1), VAR(Y).fit(2).irf(9)
    impact = np.linalg.cholesky(var.covariance)
    ours = impulse_responses(var.propagate, impact, np.array([9, -2, 0, 4]), summed=[1])
    assert not ours[1].any()
    assert_allclose(ours[[0, 2, 3], 0], theirs.orth_irfs[[9, 0, 4], 0], atol=1e-10)
    assert_allclose(ours[[0, 2, 3], 1], theirs.orth_cum_effects[[9, 0, 4], 1], atol=1e-10)


def test_each_resampling_keeps_what_it_says():
    generator, centred = np.random.default_rng(3), Y - Y.mean(axis=0)
    rows = set(map(tuple, centred))
    assert set(map(tuple, bootstrap.iid_errors(Y, generator))) < rows
    shuffled = bootstrap.shuffled_errors(Y, generator)
    assert set(map(tuple, shuffled)) == rows and (shuffled != centred).any()
    signs = bootstrap.wild_errors(Y, generator) / Y
    assert set(map(tuple, signs)) == {(1, 1, 1), (-1, -1, -1)}
    apart = bootstrap.independent_errors(Y, generator, 400)
    assert apart.shape == (400, 3) and not set(map(tuple, apart)) <= rows
    assert all(np.isin(apart[:, j], centred[:, j]).all() for j in range(3))


def test_the_sample_counts_as_a_draw_in_the_pvalue():
    assert bootstrap.bootstrap_pvalue(2.0, np.array([1.0, 2.0, 3.0])) == 3 / 4
    assert bootstrap.bootstrap_pvalue(9.0, np.array([1.0, 2.0, 3.0])) == 1 / 4
