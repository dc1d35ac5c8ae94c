import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvar as bv
from bayesvar.posterior.fit import build_fit
from tests.checking.misspecified import check_of
from tests.known_fits import fit_of, one_draw, process_blocks, random_parameters

TRUTH = process_blocks(random_parameters(lags=2, leads=2, n=2).at((0, 0)))
PROCESS = bv.NoncausalProcess(*TRUTH)

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.DataWarning")


def check_of_errors(errors, dof):
    none = np.empty((0, 2, 2))
    fit = fit_of(one_draw(none, none, np.eye(2), dof), data=errors)
    return bv.check_residuals(fit, random_seed=1)


@pytest.mark.slow
def test_pvalues_are_uniform_at_the_true_parameters():
    rng = np.random.default_rng(1)
    samples = (PROCESS.simulate(40, random_seed=rng).to_numpy() for _ in range(80))
    fits = (fit_of(one_draw(*TRUTH), data=data) for data in samples)
    pvalues = pd.DataFrame(bv.check_residuals(f, max_lag=2, random_seed=rng).pvalues for f in fits)
    assert pvalues.shape == (80, 6)
    for name in pvalues:
        assert stats.kstest(pvalues[name], "uniform").pvalue > 1e-4, name


def test_a_fitted_true_model_passes():
    check = check_of("true", 500, np.random.default_rng(1))
    assert check.ok
    assert "are consistent with" in repr(check)


@pytest.mark.parametrize(
    ("case", "name", "words"),
    [
        ("GARCH errors", "volatility", "clusters"),
        ("omitted lag", "autocorrelation", "Add lags"),
        ("causal fit", "cross", "another split"),
    ],
)
@pytest.mark.slow
def test_a_wrong_model_is_caught(case, name, words):
    check = check_of(case, 1500, np.random.default_rng(1))
    assert check.pvalues[name] < 0.01
    assert not check.ok
    assert words in " ".join(check.problems)


def test_tails_skewness_and_an_outlier_are_caught():
    rng = np.random.default_rng(1)
    assert check_of_errors(rng.standard_t(3, (400, 2)), 30).pvalues["tails"] < 0.01
    assert check_of_errors(rng.exponential(size=(400, 2)) - 1, 8).pvalues["skewness"] < 0.01
    errors = rng.normal(size=(100, 2))
    errors[41] = 30, 0
    assert "The residual at 2000Q2" in repr(check_of_errors(errors, 30))


def test_units_and_order_do_not_matter():
    data = PROCESS.simulate(80, random_seed=1).to_numpy()
    swapped = one_draw(*(block[..., ::-1, ::-1] for block in TRUTH[:3]), TRUTH[3])
    fits = fit_of(one_draw(*TRUTH), data=data), fit_of(swapped, [1e-6, 1e6], data[:, ::-1])
    first, second = (bv.check_residuals(fit, random_seed=1).pvalues for fit in fits)
    pd.testing.assert_series_equal(first, second)


def test_the_plot_shows_the_curves():
    check = bv.check_residuals(fit_of(random_parameters(n=1)), max_lag=3, random_seed=1)
    figure = bv.plot_residual_check(check)
    for panel, curve in zip(figure.axes, check.curves.values(), strict=True):
        expected = curve.sel(source="observed", quantile=0.5)
        np.testing.assert_array_equal(panel.lines[1].get_ydata(), expected)


def test_bad_arguments():
    fit = fit_of(random_parameters())
    with pytest.raises(bv.InputError, match="max_lag can be at most 27"):
        bv.check_residuals(fit, max_lag=28)
    with pytest.raises(bv.InputError, match="result of check_residuals"):
        bv.plot_residual_check(fit)


@pytest.mark.filterwarnings("ignore::bayesvar.DataWarning")
@pytest.mark.parametrize("size", [0, 1])
def test_monthly_seasons_are_caught_beyond_the_last_lag(size):
    rng = np.random.default_rng(1)
    errors = rng.standard_t(5, (240, 2))
    errors[:, 0] += size * np.tile([3, -2, 0, 1, 0, 0, -4, 0, 0, 2, 0, 0], 20)
    data = pd.DataFrame(errors, pd.period_range("2000", periods=240, freq="M"))
    none, model = np.empty((0, 2, 2)), bv.NoncausalVAR(data, lags=0, leads=0, trend="none")
    fit = build_fit(model, one_draw(none, none, np.eye(2), 5))
    check = bv.check_residuals(fit, random_seed=1)
    assert ("seasonally adjusted" in " ".join(check.problems)) == size
