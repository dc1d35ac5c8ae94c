"""Errors that are mixed from independent t shocks, from the sampler to the answers."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayesvar as bv
from bayesvar.model.noise.shock_labels import aligned, arranged, by_variable
from bayesvar.model.noise.spikes import tied_columns
from bayesvar.posterior.fit import build_fit, parameters_of
from bayesvar.regression.var import fit_var
from tests.agreement import robust_z_scores, same_draws
from tests.joint_distribution import critical_value
from tests.plain_independent import LAG, MIXING, IndependentLaw, fit_at, mixed_data, sparse_news
from tests.plain_parts import draw_stable
from tests.plain_robust import log_mean

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")

QUIET = {"chains": 2, "tune": 300, "cores": 1, "random_seed": 1, "progressbar": False}
VOLATILITIES = ["constant", "stochastic"]
DATA = mixed_data(np.random.default_rng(0).standard_t([3, 4, 6], (120, 3)))


def model_of(data=DATA, volatility="constant", **options):
    errors = bv.IndependentT(volatility=volatility)
    return bv.NoncausalVAR(data, **{"lags": 1, "leads": 1, "errors": errors} | options)


@cache
def fitted(volatility):
    return bv.sample(model_of(volatility=volatility, intercept=True), draws=300, **QUIET)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(0, 1000))
def test_labels_ignore_units_and_the_order_of_variables_and_shocks(n, seed):
    rng = np.random.default_rng(seed)
    impact = rng.normal(size=(n, n)) + 0.05 * rng.normal(size=(20, n, n))
    order, units = rng.permutation(n), np.exp(rng.normal(0, 5, (n, 1)))
    shuffled = arranged(impact, rng.random((20, n)).argsort(), rng.choice([-1.0, 1.0], (20, n)))
    other = (units * shuffled)[:, order]
    for labels in (by_variable, aligned):
        expected = (units * arranged(impact, *labels(impact)))[:, order][..., order]
        np.testing.assert_allclose(arranged(other, *labels(other)), expected)


def test_shocks_on_the_border_between_two_names_are_matched_across_draws():
    impact = np.random.default_rng(0).normal([[1, 1], [-1, 1]], 0.05, (200, 2, 2))
    named = arranged(impact, *by_variable(impact))
    assert named.std(axis=0).max() > 0.5 > 0.1 > arranged(named, *aligned(named)).std(axis=0).max()


def test_only_columns_that_stand_still_are_tied():
    rng = np.random.default_rng(0)
    plain, rare = rng.normal(size=200), rng.random(200) < 0.3
    floored = np.where(np.arange(200) // 20 == 5, 0.25, plain)
    columns = [plain, plain.round(1), plain * rare, (plain * rare).cumsum(), floored]
    assert tied_columns(np.transpose(columns)).tolist() == [False, False, True, True, True]


def test_the_posterior_depends_on_neither_order_nor_units():
    order, units = [2, 0, 1], np.array([1e4, 1.0, 1e-3])
    fit = bv.sample(model_of(), draws=2000, **QUIET)
    other = bv.sample(model_of((DATA * units).iloc[:, order]), draws=2000, **QUIET)
    back = parameters_of(bv.as_fit(fit.model, other.idata))
    ratios = units / units[:, None]
    for name, factor in (("lag_coefs", ratios), ("lead_coefs", ratios)):
        back[name][...] *= factor
    fit.model.errors._rescale(back, 1 / units)
    scores = robust_z_scores(fit, build_fit(fit.model, back))
    assert np.abs(scores).max() < critical_value(scores)


@pytest.mark.parametrize("sampler", ["tempered", "lanne-luoto"])
def test_the_other_gibbs_samplers_agree(sampler):
    model = model_of(DATA.iloc[:40, :2], "stochastic")
    fits = [bv.sample(model, draws=1200, sampler=name, **QUIET) for name in ("gibbs", sampler)]
    scores = robust_z_scores(*fits)
    assert np.abs(scores).max() < critical_value(scores)


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_a_saved_fit_goes_on_as_if_it_had_never_stopped(volatility, tmp_path):
    whole = fitted(volatility)
    bv.save(bv.sample(whole.model, draws=200, **QUIET), tmp_path / "fit.nc")
    longer = bv.extend(bv.load(tmp_path / "fit.nc"), draws=100, cores=1, progressbar=False)
    assert longer.model.errors == whole.model.errors and "dof" not in parameters_of(longer)
    assert same_draws(parameters_of(longer), parameters_of(whole))


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_results_follow_from_a_fit(volatility):
    fit = fitted(volatility)
    shocks = bv.identify(fit)
    assert (bv.shock_series(shocks) ** 2).mean("time").median() == pytest.approx(1, abs=0.1)
    assert bv.check_residuals(fit, draws=20, random_seed=0).pvalues.min() > 0.01
    replicated = bv.sample_posterior_predictive(fit, draws=50, random_seed=0)
    spreads = stats.iqr(replicated.idata.posterior_predictive["y"], axis=2)
    lower, upper = np.quantile(spreads, [0.05, 0.95], axis=(0, 1))
    assert ((lower < stats.iqr(DATA, axis=0)) & (stats.iqr(DATA, axis=0) < upper)).all()
    prior = bv.sample_prior_predictive(fit.model, draws=20, random_seed=0).prior
    assert (np.einsum("cdii->cdi", prior["mixing"]) > 0).all()
    assert [panel.get_title() for panel in bv.plot_dof(fit).axes] == [f"{x} shock" for x in DATA]
    if volatility == "stochastic":
        assert len(bv.plot_volatility(fit).axes) == 3


def test_draws_whose_scale_is_not_that_of_their_mixing_are_refused():
    draws = parameters_of(fitted("constant")).map(np.copy)
    draws["mixing"][...] *= 2
    with pytest.raises(bv.InputError, match="mixing times its transpose"):
        bv.as_fit(model := fitted("constant").model, build_fit(model, draws).idata)


@pytest.mark.slow
@pytest.mark.parametrize(("volatility", "n"), [("constant", 3), ("stochastic", 2)])
def test_the_evidence_is_the_mean_likelihood_of_prior_draws(volatility, n):
    model = model_of(DATA.iloc[: 12 - n, :n] * 30, volatility, leads=0)
    own, rng, size = model._standardized, np.random.default_rng(0), 300_000
    twin = IndependentLaw(volatility == "stochastic", model.prior.dof_mean, len(own.x))
    unmixing, dof, _, _, path = twin.parameters(size, n, rng)
    errors = own.y[1:].T - draw_stable(own.prior.lag_sd, size, rng)[:, 0] @ own.y[:-1].T
    dof, squares = dof[..., None], (unmixing @ errors) ** 2 * np.exp(-path)
    losses = (dof + 1) * np.log1p(squares / dof) + path + np.log(dof)
    logs = -(losses / 2 + special.betaln(dof / 2, 0.5)).sum(axis=(1, 2))
    logs += len(own.x) * (np.linalg.slogdet(unmixing)[1] - np.log(own.units).sum())
    expected, se = log_mean(logs)
    found = bv.log_evidence(bv.sample(model, draws=3000, **QUIET), random_seed=0)
    assert abs(found.value - expected) < 3.5 * np.hypot(se, found.se) < 0.6


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_a_conditional_forecast_is_that_of_weighted_free_draws(volatility):
    """The condition is far out, so it matters which shock has the fat tails or the volatility."""
    model = model_of(DATA, volatility, leads=0, trend="none")
    dofs, rng = np.array([20.0, 2.5, 5.0]), np.random.default_rng(0)
    blocks = {"lag_coefs": LAG[None], "mixing": MIXING, "shock_dof": dofs}
    shocks = rng.standard_t(dofs, (600_000, 2, 3))
    if volatility == "stochastic":
        last, rho, sigma = np.array([[0.5, -1.0, 1.0], [0.5, 0.9, 0.7], [1.0, 0.1, 0.5]])
        blocks["shock_volatility"] = np.exp(last / 2)[:, None] * np.ones(len(DATA) - 1)
        blocks |= {"shock_volatility_persistence": rho, "shock_volatility_step": sigma}
        for step in range(2):
            last = rho * last + sigma * rng.standard_normal((len(shocks), 3))
            shocks[:, step] *= np.exp(last / 2)
    paths = shocks @ MIXING.T
    paths[:, 0] += LAG @ DATA.iloc[-1].to_numpy()
    paths[:, 1] += paths[:, 0] @ LAG.T
    kept = paths[np.abs(paths[:, 1, 1] - 5) < 0.1].reshape(-1, 6)
    options = {"conditions": {"gdp": [np.nan, 5.0]}, "random_seed": 0, "progressbar": False}
    drawn = bv.forecast(fit_at(model, 2000, **blocks), 2, cores=1, **options).to_numpy()
    for cell in (0, 1, 2, 3, 5):
        assert stats.ks_2samp(drawn.reshape(-1, 6)[:, cell], kept[:, cell]).pvalue > 0.001


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_sparse_news_gets_its_share_and_its_size(volatility):
    data = sparse_news(240, np.random.default_rng(1))
    fit = bv.sample(model_of(data, volatility, leads=0, intercept=True), draws=500, **QUIET)
    shocks, least_squares = bv.identify(fit), fit_var(data.to_numpy(), 1, 1)
    impact = np.linalg.cholesky(least_squares.covariance)
    share = bv.variance_shares(shocks, shock="news", horizons=[0]).sel(response="y")
    assert share.median() == pytest.approx(impact[1, 0] ** 2 / (impact[1] ** 2).sum(), abs=0.04)
    responses = bv.irf(shocks, shock="news", horizons=[0, 1]).median(("chain", "draw"))
    np.testing.assert_allclose(
        responses, [impact[:, 0], least_squares.lag_coefs[0] @ impact[:, 0]], atol=0.1
    )
    assert not bv.diagnose(fit).cautions
    with pytest.warns(bv.DataWarning, match="'news' is spikier"):
        bv.forecast(fit, 1, draws=20, progressbar=False)


@pytest.mark.parametrize("others", [0, 6])
def test_one_weight_for_sparse_news_draws_a_warning_with_the_column_and_the_cure(others):
    rng = np.random.default_rng(1)
    data = sparse_news(240, rng, 0.05).assign(
        **{f"x{k}": rng.normal(size=240) for k in range(others)}
    )
    with pytest.warns(bv.IdentificationWarning, match="'news'.*IndependentT"):
        bv.sample(bv.NoncausalVAR(data.iloc[:, ::-1], lags=1, leads=0), draws=200, **QUIET)


def test_one_huge_episode_draws_no_such_warning():
    shocks = np.random.default_rng(0).standard_t(6, (200, 3))
    shocks[150:153, 2] = [30, -25, 10]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bv.sample(bv.NoncausalVAR(mixed_data(shocks), lags=1, leads=0), draws=200, **QUIET)
    assert not [warning for warning in caught if "IndependentT" in str(warning.message)]
