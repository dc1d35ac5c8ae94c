"""What every scheme must do, and the two that need no random numbers."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space

import bayesvar as bv
from bayesvar.posterior.fit import parameters_of
from tests.known_fits import NAMES, fit_of, random_parameters, slow_responses, truncated_weights

SCHEMES = {
    "max share": bv.MaxShare("gdp"),
    "long run": bv.LongRun(["tax", "spending", "gdp"]),
    "signs": bv.Signs(
        {"a": {"gdp": {"+": -1}, "tax": "0"}, "b": {"gdp": "0", "tax": {"-": 2}, "spending": "+"}}
    ),
    "proxy": bv.Proxy(fit_of(random_parameters()).model.data.gdp),
    "elasticities": bv.Elasticities({"tax": {}, "gdp": {}}, restricts="rule"),
}
each_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=list(SCHEMES))


@each_scheme
def test_later_functions_see_the_named_shocks_only(parameters, scheme):
    shocks = bv.identify(fit_of(parameters), scheme, random_seed=1)
    for function in bv.irf, bv.variance_shares, bv.shock_series:
        assert tuple(function(shocks).shock.values) == shocks.names
    # Shocks and their responses belong to the draws of `shocks.fit`, and have unit variance.
    horizons = range(-10, 41)
    cholesky = slow_responses(parameters_of(shocks.fit), horizons)
    responses = bv.irf(shocks, horizons=horizons).values
    columns = np.linalg.solve(cholesky[:, :, 10], responses[:, :, 10])
    assert_allclose(columns.swapaxes(2, 3) @ columns - np.eye(len(shocks.names)), 0, atol=1e-9)
    assert_allclose(responses, cholesky @ columns[:, :, None], atol=1e-9)
    series = bv.shock_series(bv.identify(shocks.fit)).values @ columns
    assert_allclose(bv.shock_series(shocks), series, atol=1e-9)
    shares = (responses**2).sum(axis=2) / (cholesky**2).sum(axis=(2, 4))[..., None]
    assert_allclose(bv.variance_shares(shocks).sel(horizon=40), shares, atol=1e-9)


@each_scheme
@settings(derandomize=True, max_examples=5, deadline=None)
@given(powers=st.lists(st.integers(-7, 7), min_size=3, max_size=3))
def test_units_change_no_shock(scheme, powers):
    units = 10.0 ** np.array(powers)
    plain, rescaled = (
        bv.irf(bv.identify(fit_of(random_parameters(), each), scheme, random_seed=1))
        for each in (None, units)
    )
    assert_allclose(rescaled / units[:, None], plain, atol=1e-8)


@pytest.mark.parametrize(
    "scheme", [bv.LongRun(), bv.Signs({name: {name: "+"} for name in NAMES})], ids=repr
)
def test_shares_over_all_shocks_sum_to_one(parameters, scheme):
    shares = bv.variance_shares(bv.identify(fit_of(parameters), scheme, random_seed=1))
    assert_allclose(shares.sum("shock"), 1)


@pytest.mark.parametrize("name", ["signs", "proxy"])
def test_a_seed_repeats_and_another_differs(parameters, name):
    first, again, other = (
        bv.irf(bv.identify(fit_of(parameters), SCHEMES[name], random_seed=seed)).values
        for seed in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


# gdp follows its own lags and leads alone, so one shock explains all of it.
LAGS = np.array(
    [[[0.6, 0.2, 0], [0, 0.7, 0], [-0.2, 0.1, 0.5]], [[0, -0.1, 0.1], [0, -0.1, 0], [0.1, 0, 0.1]]]
)
LEADS = np.array(
    [[[0, 0, 0], [0, 0.2, 0], [0.4, -0.2, 0.1]], [[0, 0, 0], [0, 0.1, 0], [0.1, 0.2, -0.1]]]
)
WEIGHTS = truncated_weights(LAGS, LEADS, range(-100, 101))
LONG_RUN_IMPACT = np.linalg.solve(WEIGHTS.sum(axis=0), [[3, 0, 0], [2, 3, 0], [-2, 1, 3]])
COVARIANCE = LONG_RUN_IMPACT @ LONG_RUN_IMPACT.T
PROCESS = bv.NoncausalProcess(LAGS, LEADS, COVARIANCE / 2, 4.0, names=NAMES)


@pytest.fixture(scope="module")
def simulated():
    data = PROCESS.simulate(3000, random_seed=0)
    model = bv.NoncausalVAR(data, lags=2, leads=2, no_leads=["spending"], trend="none")
    return bv.sample(model, draws=400, tune=200, chains=2, random_seed=0, progressbar=False)


def true_shock(kind, errors):
    """A scheme whose assumption holds, its shock's name, and that shock's impact and series."""
    impact = {
        "max share": COVARIANCE[1],
        "long run": LONG_RUN_IMPACT[:, 1],
        "signs": null_space([WEIGHTS[100, 0], WEIGHTS[101, 2]])[:, 0],
        "proxy": np.array([1.0, -0.5, 0.7]),
    }[kind]
    impact = impact / np.sqrt(impact @ np.linalg.solve(COVARIANCE, impact))
    if kind == "signs":
        impact *= np.sign(WEIGHTS[99, 1] @ impact)
    series = errors @ np.linalg.solve(COVARIANCE, impact)
    noisy = (series + np.random.default_rng(0).normal(size=len(series)))[1000:]
    scheme = {
        "max share": bv.MaxShare("gdp"),
        "long run": bv.LongRun(),
        "signs": bv.Signs({"gdp": {"spending": "0", "tax": {"0": 1}, "gdp": {"+": -1}}}),
        "proxy": bv.Proxy(noisy, name="gdp"),
    }[kind]
    return scheme, impact, series


@pytest.mark.parametrize("kind", ["max share", "long run", "signs", "proxy"])
@pytest.mark.filterwarnings("ignore::bayesvar.ConvergenceWarning")
def test_each_scheme_recovers_the_true_shock(simulated, kind):
    scheme, impact, series = true_shock(kind, PROCESS.residuals(simulated.model.data))
    shocks = bv.identify(simulated, scheme, random_seed=1)
    responses = bv.irf(shocks, shock="gdp", horizons=range(-4, 9))
    gaps = np.abs(responses.mean(("chain", "draw")) - WEIGHTS[96:109] @ impact)
    assert (gaps <= 4 * responses.std(("chain", "draw")) + 1e-12).all()
    found = bv.shock_series(shocks, shock="gdp").mean(("chain", "draw"))
    assert np.corrcoef(found, series)[0, 1] > 0.99


@pytest.mark.parametrize(("start", "end"), [(-10, 40), (-3, -1), (0, 0), (2, 6)])
def test_no_random_rotation_beats_the_max_share_shock(parameters, start, end):
    shocks = bv.identify(fit_of(parameters), bv.MaxShare("tax", start=start, end=end))
    best = bv.variance_shares(shocks, shock="tax", start=start, horizons=[end]).values[..., 0, 2]
    rows = slow_responses(parameters, range(start, end + 1))[:, :, :, 2]
    directions = np.random.default_rng(0).normal(size=(3, 10_000))
    directions /= np.linalg.norm(directions, axis=0)
    rivals = ((rows @ directions) ** 2).sum(axis=2).max(axis=2) / (rows**2).sum(axis=(2, 3))
    assert (rivals <= best + 1e-12).all()
    assert_allclose(rivals, best, atol=0.003)
    assert shocks.statistics["share"] == pytest.approx(np.median(best))
    own = bv.irf(shocks, shock="tax", horizons=range(start, end + 1)).sel(response="tax")
    assert_array_equal(own.max("horizon"), np.abs(own).max("horizon"))


@pytest.mark.parametrize("horizon", [-3, -2, -1, 0, 50])
def test_positive_at_sets_the_sign_and_nothing_else(parameters, horizon):
    fit = fit_of(parameters)
    shocks = bv.identify(fit, bv.MaxShare("tax", positive_at=horizon))
    assert (bv.irf(shocks, horizons=[horizon]).sel(response="tax") > 0).all()
    assert_allclose(bv.irf(shocks) ** 2, bv.irf(bv.identify(fit, bv.MaxShare("tax"))) ** 2)


@pytest.mark.parametrize(("lags", "leads"), [(2, 3), (0, 2), (2, 0)])
def test_long_run_sums_are_triangular(lags, leads):
    order = ["tax", "spending", "gdp"]
    shocks = bv.identify(fit_of(random_parameters(lags, leads)), bv.LongRun(order))
    sums = bv.irf(shocks, horizons=range(-300, 400)).sum("horizon").sel(response=order).values
    assert shocks.names == tuple(order)
    assert_allclose(sums, np.linalg.cholesky(sums @ sums.swapaxes(2, 3)), atol=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.MaxShare("gpd"), "Did you mean 'gdp'"),
        (lambda: bv.MaxShare(1), "must be a name"),
        (lambda: bv.MaxShare("gdp", start=3, end=2), "is empty"),
        (lambda: bv.MaxShare("gdp", end=2.5), "whole number"),
        (lambda: bv.MaxShare("spending", end=-1), "No shock moves 'spending'"),
        (lambda: bv.MaxShare("spending", positive_at=-1), "sign is zero"),
        (lambda: bv.LongRun(["gdp", "tax"]), "leaves out 'spending'"),
        (lambda: bv.LongRun("gdp"), "list of all"),
    ],
)
def test_a_bad_scheme_is_refused(shocks, make, message):
    with pytest.raises(bv.InputError, match=message):
        bv.identify(shocks.fit, make())


def blanchard_quah(folder):
    """Output's level and unemployment after each shock, with the paper's sample and means."""
    table = bv.read_table(Path(folder) / "other" / "bqdata.csv")
    growth = 100 * np.log(table.GNP / table.GD87).diff()
    data = pd.DataFrame({"growth": growth, "unemployment": table.LHMUR}).dropna()
    data["growth"] -= data.growth.groupby(data.index.year >= 1974).transform("mean")
    time = np.arange(len(data))
    data["unemployment"] -= np.polyval(np.polyfit(time, data.unemployment, 1), time)
    loose = bv.Minnesota(lag_tightness=1.0, cross=1.0)
    model = bv.NoncausalVAR(data, lags=8, leads=0, prior=loose)
    fit = bv.sample(model, draws=500, tune=200, random_seed=1, progressbar=False)
    shocks = bv.identify(fit, bv.LongRun())
    responses = bv.irf(shocks, horizons=range(41))
    responses.loc[{"response": "growth"}] = responses.sel(response="growth").cumsum("horizon")
    # The paper's demand shock lowers unemployment.
    responses.loc[{"shock": "unemployment"}] *= -1
    return responses.assign_coords(response=["output", "unemployment"], shock=["supply", "demand"])


@pytest.mark.skipif("BAYESVAR_DATA" not in os.environ, reason="BAYESVAR_DATA is not set")
def test_long_run_gives_the_shapes_of_blanchard_and_quah():
    medians = blanchard_quah(os.environ["BAYESVAR_DATA"]).median(("chain", "draw"))
    output, unemployment = medians.sel(shock="demand").values.T
    # A hump that peaks within a year and is gone after five, mirrored in unemployment.
    assert 2 <= output.argmax() <= 4 and 2 <= unemployment.argmin() <= 4
    assert np.abs(output[20:]).max() < 0.15 * output.max()
    assert np.corrcoef(output, unemployment)[0, 1] < -0.95
    output, unemployment = medians.sel(shock="supply").values.T
    # Output builds for about two years and stays up. Unemployment rises, dips and returns.
    assert 6 <= output.argmax() <= 12 and output[40] > 0.4 * output.max() > output[0]
    assert unemployment[0] > 0 > unemployment[8] and abs(unemployment[40]) < 0.02
