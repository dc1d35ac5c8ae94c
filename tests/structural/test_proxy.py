import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bayesvar as bv
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.known_fits import changed, fit_of, process_blocks, random_parameters

POINT = random_parameters(shape=(1, 1))
DIRECTION = np.array([2.0, -2, 1]) / 3


def known(draws, periods=300, seed=0):
    """A fit with the true parameters in every draw, and its Cholesky shocks by date."""
    process = bv.NoncausalProcess(*process_blocks(POINT.at((0, 0))))
    data = process.simulate(periods, random_seed=seed).to_numpy()
    fit = fit_of(POINT.map(lambda block: block.repeat(draws, axis=1)), data=data)
    return fit, bv.shock_series(bv.identify(fit))[0, 0].to_pandas()


def directions(shocks):
    """The shock in terms of the Cholesky shocks, as (draw, n)."""
    return np.linalg.solve(bv.identify(shocks.fit)._impact, shocks._impact)[0, :, :, 0]


@pytest.mark.parametrize("shift", [0, 2, -1])
def test_the_impact_is_the_covariance_with_an_instrument_that_has_gaps(shift):
    fit, cholesky = known(2)
    instrument = (5 + 1e-6 * cholesky @ DIRECTION).iloc[100:].rename("tax news")
    instrument.iloc[20:50] = np.nan
    expected = cholesky.apply(instrument.cov).to_numpy()
    instrument.index -= shift
    shocks = bv.identify(fit, bv.Proxy(instrument, shift=shift, noise=False))
    assert shocks.names == ("tax news",)
    assert shocks.statistics["observations"] == instrument.count()
    assert_allclose(directions(shocks) - expected / np.linalg.norm(expected), 0, atol=1e-7)


def test_the_models_covariance_does_not_turn_the_impact():
    # Under t errors Γ is far from the residuals' sample covariance.
    fit, cholesky = known(2)
    parameters, instrument = parameters_of(fit), bv.Proxy(cholesky @ DIRECTION, noise=False)
    other = changed(parameters, scale=parameters["scale"] * (1 + np.diag([3, 0, 1])))
    first, second = (
        bv.identify(each, instrument)._impact[0, :, :, 0]
        for each in (fit, build_fit(fit.model, other))
    )
    assert_allclose(first / first[:, :1], second / second[:, :1])


def test_draws_and_strength_follow_the_robust_regressions_of_statsmodels():
    fit, cholesky = known(4000)
    rng = np.random.default_rng(0)
    instrument = cholesky @ DIRECTION + rng.normal(size=len(cholesky)) * cholesky.gdp.abs()
    shocks = bv.identify(fit, bv.Proxy(instrument), random_seed=1)

    def slope(shock):
        return sm.OLS(shock, sm.add_constant(instrument)).fit(cov_type="HC0")

    # The variances of sums and differences give the slopes' covariances.
    covariance = [
        [
            (slope(a + b).bse.iloc[1] ** 2 - slope(a - b).bse.iloc[1] ** 2) / 4
            for a in cholesky.T.values
        ]
        for b in cholesky.T.values
    ]
    centred = instrument - instrument.mean()
    covariance += np.eye(3) * (centred**4).sum() / (centred**2).sum() ** 3
    slopes = [slope(shock).params.iloc[1] for shock in cholesky.T.values]
    twin = rng.multivariate_normal(slopes, covariance, 100_000)
    twin /= np.linalg.norm(twin, axis=1, keepdims=True)
    ours = directions(shocks)
    assert (abs(ours.mean(axis=0) - twin.mean(axis=0)) < 4 * twin.std(axis=0) / 4000**0.5).all()
    assert_allclose(ours.std(axis=0), twin.std(axis=0), rtol=4 / 8000**0.5)

    regression = sm.OLS(instrument, sm.add_constant(cholesky)).fit(cov_type="HC3")
    slopes, covariance = regression.params.values[1:], regression.cov_params().values[1:, 1:]
    moments = np.cov(cholesky.T)
    strength = slopes @ moments @ slopes / np.trace(covariance @ moments)
    assert shocks.statistics["f_statistic"] == pytest.approx(strength)
    assert shocks.statistics["r_squared"] == pytest.approx(regression.rsquared)


def test_one_event_is_weak_and_leaves_the_shock_uncertain():
    fit, cholesky = known(200)
    event = pd.Series(np.arange(len(cholesky)) == 50, cholesky.index, dtype=float)
    with pytest.warns(bv.IdentificationWarning, match="is weak"):
        shocks = bv.identify(fit, bv.Proxy(event), random_seed=0)
    assert (directions(shocks).std(axis=0) > 0.2).all()


def two_instruments(periods=4000, draws=100):
    """A fit, instruments that each mix the shocks of tax and then spending, and their impact."""
    # Each row weighs the errors of spending, gdp and tax. Spending reacts to the tax shock.
    equations = np.array([[0, -0.8, 1], [1, 0.3, -0.5], [-0.6, 1, 0.4]])
    impact = np.linalg.inv(equations)
    point = changed(POINT, scale=(impact @ impact.T * 0.75)[None, None], dof=np.full((1, 1), 8.0))
    process = bv.NoncausalProcess(*process_blocks(point.at((0, 0))))
    data = process.simulate(periods, random_seed=0)
    fit = fit_of(point.map(lambda block: block.repeat(draws, axis=1)), data=data.to_numpy())
    shocks = process.residuals(fit.model.data) @ equations.T
    noise = np.random.default_rng(0).normal(size=(len(shocks), 2))
    instruments = shocks[[0, 1]] @ np.array([[1, 0.5], [-0.4, 1]]) + noise
    return fit, instruments.set_axis(["a", "b"], axis=1), impact[:, :2]


@pytest.mark.filterwarnings("error")
def test_instruments_that_mix_two_shocks_recover_each():
    fit, instruments, impact = two_instruments()
    shocks = bv.identify(fit, bv.Proxy(instruments, variables=["tax", "spending"]), random_seed=0)
    found = shocks._impact[0, :, :, :2]
    assert (abs(found.mean(axis=0) - impact) < 4 * found.std(axis=0)).all()
    assert found.std(axis=0).max() < 0.05
    assert shocks.names == ("a", "b")
    assert shocks.statistics["f_statistic"] == min(
        shocks.statistics[f"f_statistic of {x}"] for x in "ab"
    )
    assert (
        bv.multiplier(shocks, spending="spending", output="gdp", ratio=1, horizons=[0]).shock == "b"
    )
    named = bv.identify(fit, bv.Proxy(instruments, name=["tax", "spending"]), random_seed=0)
    assert_allclose(named._impact, shocks._impact)


def test_unnamed_policy_variables_are_the_first_and_doubt_is_told():
    fit, _, _ = two_instruments(periods=300, draws=2)
    errors = bv.NoncausalProcess(*process_blocks(POINT.at((0, 0)))).residuals(fit.model.data)
    errors = errors.set_axis(["g", "y", "t"], axis=1)
    with warnings.catch_warnings(action="error"):
        assert bv.identify(fit, bv.Proxy(errors[["y", "g"]])).scheme.variables == (
            "gdp",
            "spending",
        )
    with pytest.warns(bv.IdentificationWarning, match="'t' follows 'tax' more closely"):
        bv.identify(fit, bv.Proxy(errors[["g", "t"]]))


def test_two_strong_instruments_of_one_shock_are_weak_together():
    fit, cholesky = known(2)
    noise = np.random.default_rng(0).normal(size=(len(cholesky), 2))
    instruments = pd.DataFrame(0.5 * noise, cholesky.index).add(cholesky @ DIRECTION, axis=0)
    assert bv.identify(fit, bv.Proxy(instruments[0])).statistics["f_statistic"] > 30
    with pytest.warns(bv.IdentificationWarning, match="given the other instruments"):
        bv.identify(fit, bv.Proxy(instruments, variables=["tax", "gdp"]))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda m: m.assign(b=3 - 2 * m.a), {}, "'b' is a linear function of 'a'"),
        (lambda m: m.assign(c=m.a**2, d=m.b**2), {}, "4 instruments.*only 3 variables"),
        (lambda m: m.assign(b=m.b.iloc[:5]), {}, "5 full rows"),
        (lambda m: m, {"variables": ["tax", "GDP"]}, "Did you mean 'gdp'"),
        (lambda m: m, {"variables": ["tax", "tax"]}, "a different name for each"),
        (lambda m: m, {"name": "taxes"}, "2 in all"),
    ],
)
@pytest.mark.filterwarnings("ignore::bayesvar.DataWarning")
def test_unusable_tables_of_instruments_are_refused(change, options, message):
    fit, instruments, _ = two_instruments(periods=100, draws=2)
    with pytest.raises(bv.InputError, match=message):
        bv.identify(fit, bv.Proxy(change(instruments), **options))


@pytest.mark.filterwarnings("ignore::bayesvar.DataWarning")
@pytest.mark.slow
def test_bands_cover_the_truth_over_repeated_samples():
    rng, covered = np.random.default_rng(0), []
    for seed in range(200):
        fit, cholesky = known(100, periods=120, seed=seed)
        instrument = cholesky @ DIRECTION + 0.7 * rng.normal(size=len(cholesky))
        draws = directions(bv.identify(fit, bv.Proxy(instrument), random_seed=rng))
        lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
        covered.append((lower < DIRECTION) & (upper > DIRECTION))
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=4 * np.sqrt(0.09 / 200))


def test_an_instrument_with_the_wrong_timing_is_called_weak():
    fit, cholesky = known(2)
    with pytest.warns(bv.IdentificationWarning, match="'proxy' is weak") as caught:
        bv.identify(fit, bv.Proxy(cholesky @ DIRECTION, shift=3))
    assert caught[0].filename == __file__


def dated(values, start="1990Q1", freq="Q"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq))


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        (np.arange(60.0), "one pandas Series"),
        (pd.Series(np.arange(60.0)), "is undated, but the data are quarterly"),
        (dated(np.arange(60.0), "1990-01", "M"), "is monthly"),
        (dated(np.arange(60.0), "1950Q1"), "has 0 values from 1990Q3"),
        (dated(np.zeros(60)), "is 0 on every date"),
        (dated(np.arange(60.0)).drop(pd.Period("1995Q1")), "1995Q1 is missing"),
    ],
)
def test_an_unusable_instrument_is_refused(shocks, instrument, message):
    with pytest.raises(bv.InputError, match=message):
        bv.identify(shocks.fit, bv.Proxy(instrument))


def test_a_short_instrument_without_dates_is_not_lined_up_by_guess():
    fit = fit_of(random_parameters())
    short = pd.Series(np.random.default_rng(0).normal(size=len(fit.model.data) - 5))
    undated = bv.NoncausalVAR(fit.model.data.reset_index(drop=True), lags=2, leads=3)
    with pytest.raises(bv.InputError, match="Pad it with NaN"):
        bv.identify(bv.Fit(undated, fit.idata), bv.Proxy(short))
