import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bayesvar as bv
from tests.known_fits import fit_of, process_blocks, random_parameters

POINT = random_parameters(shape=(1, 1))
DIRECTION = np.array([2.0, -2, 1]) / 3


def known(draws, periods=300):
    """A fit with the true parameters in every draw, and its Cholesky shocks by date."""
    process = bv.NoncausalProcess(*process_blocks(POINT.at((0, 0))))
    data = process.simulate(periods, random_seed=0).to_numpy()
    fit = fit_of(POINT.map(lambda block: block.repeat(draws, axis=1)), data=data)
    return fit, bv.shock_series(bv.identify(fit))[0, 0].to_pandas()


def directions(shocks):
    """The shock in terms of the Cholesky shocks, as (draw, n)."""
    return np.linalg.solve(bv.identify(shocks.fit)._impact, shocks._impact)[0, :, :, 0]


@pytest.mark.parametrize("shift", [0, 2, -1])
def test_a_perfect_instrument_with_gaps_gives_the_shock_exactly(shift):
    fit, cholesky = known(2)
    instrument = (5 + 1e-6 * cholesky @ DIRECTION).iloc[100:].rename("tax news")
    instrument.index -= shift
    instrument.iloc[20:50] = np.nan
    shocks = bv.identify(fit, bv.Proxy(instrument, shift=shift))
    assert shocks.names == ("tax news",)
    assert shocks.statistics["observations"] == instrument.count()
    assert_allclose(directions(shocks) - DIRECTION, 0, atol=1e-7)


def test_draws_and_strength_follow_the_robust_regression_of_statsmodels():
    fit, cholesky = known(4000)
    rng = np.random.default_rng(0)
    instrument = cholesky @ DIRECTION + rng.normal(size=len(cholesky)) * cholesky.gdp.abs()
    shocks = bv.identify(fit, bv.Proxy(instrument), random_seed=1)
    regression = sm.OLS(instrument, sm.add_constant(cholesky)).fit(cov_type="HC3")
    slopes, covariance = regression.params.values[1:], regression.cov_params().values[1:, 1:]
    twin = rng.multivariate_normal(slopes, covariance, 100_000)
    twin /= np.linalg.norm(twin, axis=1, keepdims=True)
    ours = directions(shocks)
    assert (abs(ours.mean(axis=0) - twin.mean(axis=0)) < 4 * twin.std(axis=0) / 4000**0.5).all()
    assert_allclose(ours.std(axis=0), twin.std(axis=0), rtol=4 / 8000**0.5)
    moments = np.cov(cholesky.T)
    strength = slopes @ moments @ slopes / np.trace(covariance @ moments)
    assert shocks.statistics["f_statistic"] == pytest.approx(strength)
    assert shocks.statistics["r_squared"] == pytest.approx(regression.rsquared)


@pytest.mark.filterwarnings("ignore::bayesvar.DataWarning")
@pytest.mark.slow
def test_bands_cover_the_truth_over_repeated_instruments():
    fit, cholesky = known(100, periods=120)
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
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
