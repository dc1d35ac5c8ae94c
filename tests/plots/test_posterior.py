import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvar as bv
from bayesvar.checking.predictive import _prior_draws
from bayesvar.posterior.fit import build_fit
from tests.known_fits import changed, fit_of, random_parameters, without_regressors


def test_dof_plot_shows_the_posterior_its_mean_and_the_prior():
    generator = np.random.default_rng(0)
    prior = bv.Minnesota(dof_mean=7)
    model = bv.NoncausalVAR(generator.normal(size=80), lags=0, leads=0, prior=prior)
    dof = 2 + generator.gamma(9, 0.25, size=(2, 500))
    absent = np.empty((2, 500, 0, 1, 1))
    fit = build_fit(model, without_regressors(absent, absent, np.ones((2, 500, 1, 1)), dof))

    (panel,) = bv.plot_dof(fit).axes
    density, edges, _ = panel.patches[0].get_data()
    assert (edges[0], edges[-1]) == (dof.min(), dof.max())
    assert density @ np.diff(edges) == pytest.approx(1)
    mean, curve = panel.lines
    assert mean.get_xdata()[0] == pytest.approx(dof.mean())
    uncut = stats.expon(scale=7)
    np.testing.assert_allclose(curve.get_ydata(), uncut.pdf(curve.get_xdata()) / uncut.sf(2))


def test_dof_plot_needs_a_fit():
    with pytest.raises(bv.InputError, match="Fit"):
        bv.plot_dof([4.0, 5.0])


@pytest.mark.parametrize("dated", [True, False])
def test_volatility_is_relative_to_its_root_mean_square(dated):
    generator = np.random.default_rng(0)
    rows = pd.period_range("1990Q1", periods=60, freq="Q") if dated else pd.RangeIndex(60)
    data = pd.Series(generator.normal(size=60), rows)
    model = bv.NoncausalVAR(data, lags=2, leads=1, errors=bv.StudentT(volatility="stochastic"))
    path = np.linspace(1, 3, 57)
    volatility = generator.uniform(1, 9, (1, 5, 1)) * path
    fit = build_fit(model, changed(_prior_draws(model, 5, generator), volatility=volatility))

    (panel,) = bv.plot_volatility(fit, probs=[0.5]).axes
    median, usual = panel.lines
    np.testing.assert_allclose(median.get_ydata(), path / np.sqrt(np.mean(path**2)))
    np.testing.assert_array_equal(
        median.get_xdata(), (rows.to_timestamp() if dated else rows)[2:-1]
    )
    assert usual.get_ydata()[0] == 1 and len(panel.collections) == 1


def test_constant_volatility_has_no_plot():
    with pytest.raises(bv.InputError, match=r'holds it constant.*volatility="stochastic"'):
        bv.plot_volatility(fit_of(random_parameters()))
