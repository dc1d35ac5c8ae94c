import numpy as np
import pytest
from scipy import stats

from bayesvar.svarma import VARMAProcess
from bayesvar.svarma.estimate import flattened
from bayesvar.svarma.optimization import _loss, angles_of, maximize
from tests.svarma.cases import IMPACT, LAWS, two_sided
from tests.svarma.plain_likelihood import plain_log_likelihood

ORDERS = [(2, 2, 2), (3, 1, 1), (2, 2, 0), (1, 0, 3), (2, 0, 0)]


@pytest.mark.parametrize("orders", ORDERS)
def test_value_and_gradient_against_the_plain_twin(orders):
    process = two_sided(5, *orders)
    y = process.simulate(60, random_seed=1).to_numpy()
    expected = plain_log_likelihood(process, y)
    assert process.log_likelihood(y) == pytest.approx(expected, rel=1e-10)

    loss = _loss(y, process._system)
    point = np.r_[flattened(process._system), angles_of(process.laws)]
    value, gradient = loss(point)
    assert -value * (60 - orders[1]) == pytest.approx(expected, rel=1e-10)
    slopes = [(loss(point + h)[0] - loss(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-6)


def test_every_gaussian_form_has_the_exact_likelihood_of_statsmodels():
    from statsmodels.tsa.statespace.varmax import VARMAX

    coefs = np.array([[[0.5, 0.2], [-0.3, 0.4]], [[0.1, -0.2], [0.25, 0.15]]])
    lower = np.linalg.cholesky(IMPACT @ IMPACT.T)
    process = VARMAProcess([], coefs @ IMPACT, IMPACT)
    y = process.simulate(80, random_seed=2).to_numpy()
    model = VARMAX(y, order=(0, 2), trend="n", tolerance=0)
    expected = model.loglike(np.r_[np.hstack(coefs).ravel(), lower[np.tril_indices(2)]])
    for form in process.flipped_forms():
        assert form.log_likelihood(y) == pytest.approx(expected, rel=1e-8)


def test_the_jacobians_are_the_log_moduli_of_the_roots_inside():
    process = two_sided(7)
    assert min(process.regime) > 0
    data, shocks = process.simulate_with_shocks(20_000, random_seed=3)
    densities = sum(law.logpdf(shocks[name]).mean() for law, name in zip(LAWS, shocks, strict=True))
    ar, ma = (np.log(np.abs(r)).clip(max=0).sum() for r in (process.ar_roots, process.roots))
    limit = densities - np.linalg.slogdet(process.impact)[1] + ma - ar
    assert process.log_likelihood(data) / len(data) == pytest.approx(limit, abs=20 / len(data))


def test_other_laws_are_standardised():
    y = np.array([0.3, -1.0, 2.0])
    expected = stats.laplace(0, 2 / np.sqrt(2)).logpdf(y).sum()
    assert VARMAProcess([], [], 2.0, stats.laplace(4, 9)).log_likelihood(y) == pytest.approx(
        expected
    )


def test_a_climb_with_an_autoregressive_root_inside_beats_the_other_regimes():
    process = VARMAProcess([[[1.8, 0.3], [-0.2, 0.4]]], [], IMPACT, LAWS)
    y = process.simulate(1000, random_seed=4).to_numpy()
    forms = process.flipped_forms()
    found = [maximize(y, form._system) for form in forms]
    assert [estimate.system.regime for estimate in found] == [form.regime for form in forms]
    assert found[0].converged
    others = [other.log_likelihood for other in found if other.system.regime != process.regime]
    assert found[0].log_likelihood > 10 + max(others)
    np.testing.assert_allclose(found[0].system.lag_coefs, process.lag_coefs, atol=0.2)
