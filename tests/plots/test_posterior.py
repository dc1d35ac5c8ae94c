import numpy as np
import pytest
from scipy import stats

import bayesvar as bv
from bayesvar.posterior.fit import build_fit
from tests.known_fits import without_regressors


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
