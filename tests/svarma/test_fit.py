import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesvar as bv
from bayesvar import svarma
from bayesvar.svarma import ml, optimization
from bayesvar.svarma.independent_components import independent_rotation, labelling, matching
from tests.svarma.cases import IMPACT, LAG, LAWS, bivariate, polynomial

pytestmark = pytest.mark.filterwarnings("error::bayesvar.errors.BayesvarWarning")


def require_near_truth(fit, process):
    labels = matching(polynomial(process), polynomial(fit.process))
    truth = np.r_[process.lag_coefs, polynomial(process) @ labels].ravel()
    assert fit.ok and fit.regime == process.regime
    assert (np.abs(fit.coefs["estimate"] - truth) < 4 * fit.coefs["se"]).all()
    assert fit.coefs["se"].max() < 0.3
    return labels


@pytest.fixture(scope="module")
def fit():
    data = bivariate(1).simulate(400, random_seed=1).set_axis(["output", "prices"], axis=1)
    data.index = pd.period_range("1920Q1", periods=400, freq="Q")
    return svarma.fit(data, ar=1, ma=1, random_seed=1)


@pytest.mark.parametrize(
    "process",
    [
        *map(bivariate, range(3)),
        svarma.VARMAProcess([LAG, -0.3 * LAG.T], [], IMPACT, LAWS),
        svarma.VARMAProcess([], [0.5, 2.5], 1.0, LAWS[0]),
        svarma.VARMAProcess([], [], np.eye(3) + 0.5 * np.eye(3, k=1), LAWS[0]),
    ],
)
def test_parameters_regime_and_shocks_are_recovered(process):
    data, shocks = process.simulate_with_shocks(1500, random_seed=2)
    ar, ma = len(process.lag_coefs), len(process.ma_coefs)
    fit = svarma.fit(data + 7, ar=ar, ma=ma, random_seed=0)
    labels = require_near_truth(fit, process)
    assert np.mean((fit.shocks.to_numpy() - shocks.to_numpy()[ar:] @ labels) ** 2) < 0.03
    assert len(fit.regimes) == ma * len(process.names) + 1
    skews = np.array([law.skew for law in process.laws]) @ labels
    np.testing.assert_allclose([law.skew for law in fit.process.laws], skews, atol=0.15)


def test_the_result_is_labelled_and_agrees_with_its_process(fit):
    assert fit.irf(range(5)).dims == ("horizon", "response", "shock")
    assert fit.shocks.index.equals(fit.data.index[1:])
    centred = fit.data - fit.data.mean()
    np.testing.assert_allclose(fit.process.shocks(centred)[50:-50], fit.shocks[50:-50], atol=1e-8)
    assert fit.process.log_likelihood(centred) == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert fit.regimes["behind"].idxmin() == fit.regime == (0, 1)
    assert "0 AR and 1 MA roots" in repr(fit)


def test_units_trends_and_the_order_of_columns_change_nothing(fit):
    units, time = np.array([1e6, 1e-4]), np.arange(400)[:, None]
    plain = svarma.fit(fit.data, ar=1, ma=1, trend="linear", random_seed=1)
    data = ((fit.data + 3 + 0.1 * time) * units).iloc[:, ::-1]
    other = svarma.fit(data, ar=1, ma=1, trend="linear", random_seed=2)
    names = list(fit.data)
    responses = other.irf().sel(response=names, shock=names) / units[:, None]
    np.testing.assert_allclose(responses, plain.irf(), atol=2e-3)
    assert other.log_likelihood + 399 * np.log(100) == pytest.approx(plain.log_likelihood, abs=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_labels_depend_on_neither_units_nor_the_labels_found(seed):
    generator = np.random.default_rng(seed)
    theta = generator.standard_normal((2, 3, 3))
    units = np.exp(5 * generator.standard_normal((3, 1)))
    shuffled = theta[:, :, generator.permutation(3)] * generator.choice([-1, 1], 3)
    np.testing.assert_array_equal(shuffled @ labelling(units * shuffled), theta @ labelling(theta))
    np.testing.assert_array_equal(shuffled @ matching(shuffled, theta), theta)


def test_independent_components_undo_a_rotation():
    generator = np.random.default_rng(0)
    shocks = np.column_stack([LAWS[j % 2].rvs(5000, generator) for j in range(3)])
    turn = np.linalg.qr(generator.standard_normal((3, 3)))[0]
    assert np.abs(turn @ independent_rotation(shocks @ turn)).max(axis=0).min() > 0.99


@pytest.mark.slow
def test_bootstrap_draws_spread_as_the_standard_errors_say(fit):
    draws = fit.bootstrap_irf(range(4), draws=80, match=True, random_seed=0)
    ratios = draws.sel(horizon=0).std("draw").to_numpy().ravel() / fit.coefs.xs("impact")["se"]
    assert ratios.between(0.6, 1.6).all()
    table = bv.summarize(draws)
    point = fit.irf(range(4)).to_series()
    assert ((table["lower_90"] < point) & (point < table["upper_90"])).all()
    assert len(bv.plot_irf({"Bootstrap": draws, "Estimate": fit.irf(range(4))}).axes) == 4


def test_a_bootstrap_that_searches_repeats_with_its_seed(fit):
    options = {"draws": 2, "search": True, "match": True, "random_seed": 3}
    first, second = (fit.bootstrap_irf([0], **options) for _ in range(2))
    assert first.equals(second) and (first.std("draw") > 0).all()


def test_a_tie_in_the_labels_is_reported():
    tied = svarma.VARMAProcess([], [], [[1.0, 1.0], [-1.0, 1.0]], LAWS)
    fit = svarma.fit(tied.simulate(500, random_seed=0), ar=0, ma=0, random_seed=0)
    with pytest.warns(bv.IdentificationWarning, match="match=True"):
        mixed = fit.bootstrap_irf([0], draws=40, random_seed=0)
    assert (np.diagonal(mixed, axis1=3, axis2=4) > 0).all()
    assert fit.bootstrap_irf([0], draws=40, match=True, random_seed=0).std("draw").max() < 0.2


def test_a_bootstrap_whose_fits_fail_gives_no_bands(fit):
    failing = replace(fit._estimator, refit=lambda y, start: replace(start, converged=False))
    with pytest.raises(bv.InputError, match="failed on 23 of 23"):
        replace(fit, _estimator=failing).bootstrap_irf(draws=2)


def reported(data, category, message, **orders):
    with pytest.warns(bv.BayesvarWarning) as record:
        fit = svarma.fit(data, random_seed=0, **orders)
    assert any(w.category is category and message in str(w.message) for w in record)
    assert not fit.ok and "not ok" in repr(fit)
    return fit


def test_gaussian_data_are_reported():
    data = bivariate(1, svarma.SkewedT(math.inf)).simulate(300, random_seed=0)
    fit = reported(data, bv.IdentificationWarning, "look Gaussian", ar=1, ma=1)
    with pytest.warns(bv.IdentificationWarning, match="look Gaussian"):
        assert not svarma.check_shocks(fit).ok
    single = svarma.VARMAProcess([], [0.5], 1.0).simulate(300, random_seed=0)
    reported(single, bv.IdentificationWarning, "looks Gaussian", ar=0, ma=1)


def test_one_gaussian_shock_is_allowed():
    process = svarma.VARMAProcess([LAG], [], IMPACT, [LAWS[0], svarma.SkewedT(math.inf)])
    require_near_truth(
        svarma.fit(process.simulate(500, random_seed=0), ar=1, ma=0, random_seed=0), process
    )


def test_unit_roots_are_reported():
    noise = svarma.VARMAProcess([], [], IMPACT, LAWS).simulate(300, random_seed=0)
    reported(noise.cumsum(), bv.DataWarning, "An autoregressive root", ar=1, ma=0)
    reported(noise["y1"].diff()[1:], bv.DataWarning, "A moving-average root", ar=0, ma=1)


def test_a_needless_lag_leaves_no_regime_clearly_ahead():
    noise = LAWS[0].rvs(400, 0)
    reported(noise, bv.IdentificationWarning, "not clearly ahead", ar=0, ma=1)


def test_an_optimum_that_restarts_do_not_confirm_is_reported(monkeypatch):
    monkeypatch.setattr(ml, "_RESTARTS", 0)
    reported(LAWS[0].rvs(400, 0), bv.IdentificationWarning, "rugged", ar=0, ma=1)


def test_a_lead_that_rests_on_a_skew_at_its_bound_is_reported():
    # The true regime has two roots inside, but in this sample one with four is far ahead.
    data = bv.experiments.ForesightEconomy(errors="lognormal").simulate(250, random_seed=0).data
    reported(data, bv.IdentificationWarning, "skew is at its bound", ar=1, ma=2)


def test_an_optimiser_that_fails_is_reported(fit, monkeypatch):
    monkeypatch.setattr(optimization, "_MOST_STEPS", 2)
    reported(fit.data, bv.ConvergenceWarning, "did not converge", ar=1, ma=1)


def test_sound_shocks_pass_their_check(fit):
    check = svarma.check_shocks(fit)
    assert check.ok and "consistent with" in repr(check)
    np.testing.assert_allclose(check.densities.integrate("value"), 1, atol=0.01)
    ranks = fit.shocks.rank()
    cell = {"transform": "level", "shock": "output", "earlier_transform": "level"}
    ours = check.correlations.sel(lag=2, earlier_shock="prices", **cell)
    assert ours == pytest.approx(ranks["output"].corr(ranks["prices"].shift(2)), abs=2e-3)
    assert len(bv.plot_shock_check(check).axes) == 4


@pytest.mark.slow
def test_each_check_has_its_size_and_finds_its_fault(fit):
    generator = np.random.default_rng(0)

    def pvalues(shocks):
        frame = pd.DataFrame(shocks, columns=list(fit.data))
        with warnings.catch_warnings(action="ignore", category=bv.IdentificationWarning):
            return svarma.check_shocks(replace(fit, _shocks=frame), max_lag=3).pvalues

    sound = pd.DataFrame([pvalues(generator.lognormal(size=(100, 2))) for _ in range(60)])
    np.testing.assert_allclose(sound.mean(), 0.5, atol=4 / math.sqrt(12 * 60))
    noise = generator.standard_t(4, (1001, 2))
    faults = {
        "autocorrelation": noise[1:] + 0.3 * noise[:-1],
        "volatility": noise * np.repeat([[1], [3]], [500, 501], axis=0),
        "cross": noise[1:] + 0.5 * np.abs(noise[:-1, ::-1]),
        "mutual": noise * generator.lognormal(size=(1001, 1)),
    }
    for name, shocks in faults.items():
        assert pvalues(shocks)[name] < 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": -1}, "ar must be at least 0"),
        ({"method": "mle"}, "Did you mean 'ml'"),
        ({"trend": "cubic"}, "trend cannot"),
        ({"ma": 70}, "Too few rows"),
    ],
)
def test_bad_input_is_named(fit, options, message):
    with pytest.raises(bv.InputError, match=message):
        svarma.fit(fit.data, **{"ar": 1, "ma": 1} | options)
