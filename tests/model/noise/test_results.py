"""Everything that follows a fit, under Gaussian errors and under t errors with fixed tails."""

import warnings

import numpy as np
import pytest
from scipy import stats

import bayesvar as bv
from bayesvar.forecasting import evaluation
from bayesvar.model.parameters import Parameters
from bayesvar.model.var import variant
from bayesvar.numerics.polynomials import residuals
from bayesvar.posterior.arviz_compat import build_container, read_group
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.agreement import same_draws
from tests.forecasting.references import (
    dated,
    gaussian_conditional,
    known_fit,
    paths_of,
    process_of,
)
from tests.forecasting.test_distribution import assert_gaussian
from tests.known_fits import truncated_weights
from tests.sampling.test_sample import MODEL, short

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")

GAUSSIAN, FIVE = bv.Gaussian(), bv.StudentT(dof=5)
both_laws = pytest.mark.parametrize("law", [GAUSSIAN, FIVE], ids=repr)
RARE = 1e-4


def process_for(law, lags=2, leads=2, n=2):
    return process_of(lags, leads, n, 1e9 if law == GAUSSIAN else law.dof)


def fit_under(law, process, data, draws):
    """Every draw is `process`, but for the tails, which are the law's."""
    fit = known_fit(process, dated(data), draws)
    blocks = dict(parameters_of(fit))
    blocks["dof"] = np.full((1, draws), getattr(law, "dof", np.nan))
    return build_fit(variant(fit.model, errors=law), Parameters(blocks))


def true_fit(law, draws, rows=60):
    process = process_for(law)
    return process, fit_under(law, process, process.simulate(rows, random_seed=0), draws)


@pytest.mark.parametrize("dof", [2, -1, np.inf, np.nan, "5", True, [5]])
def test_bad_degrees_of_freedom_are_refused(dof):
    with pytest.raises(bv.InputError, match="dof"):
        bv.StudentT(dof=dof)


@pytest.mark.parametrize("errors", ["gaussian", None, 5, bv.Gaussian, bv.Minnesota()], ids=repr)
def test_what_is_no_law_is_refused(errors):
    with pytest.raises(bv.InputError, match=r"errors must be a StudentT\(...\) or Gaussian"):
        variant(MODEL, errors=errors)


@both_laws
def test_a_model_shows_its_law_and_a_run_converges_without_dof(law):
    model = variant(MODEL, errors=law)
    assert repr(law) in repr(model) and "errors" not in repr(MODEL)
    diagnosis = bv.diagnose(short(model, draws=1000, tune=300))
    assert diagnosis.ok and "dof" not in diagnosis.blocks.index


@pytest.mark.parametrize(("law", "factor"), [(GAUSSIAN, 1), (FIVE, 5 / 3)], ids=repr)
def test_shocks_have_unit_variance_under_the_law(law, factor):
    process, fit = true_fit(law, 2)
    shocks, impact = bv.identify(fit), np.linalg.cholesky(factor * process.scale)
    weights = truncated_weights(process.lag_coefs, process.lead_coefs, range(-3, 4))
    np.testing.assert_allclose(bv.irf(shocks, horizons=range(-3, 4))[0, 0], weights @ impact)
    errors = process.residuals(fit.model.data)
    np.testing.assert_allclose(bv.shock_series(shocks).values[0, 0] @ impact.T, errors)
    parts = bv.historical_decomposition(shocks)[0, 0]
    np.testing.assert_allclose(parts.sum("part"), fit.model.data, atol=1e-8)


@pytest.mark.parametrize(
    ("law", "leads", "warns"), [(GAUSSIAN, 2, True), (GAUSSIAN, 0, False), (FIVE, 2, False)]
)
def test_only_gaussian_errors_with_leads_are_called_unidentified(law, leads, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        short(variant(MODEL, errors=law, leads=leads))
    found = [str(one.message) for one in caught if one.category is bv.IdentificationWarning]
    found = [message for message in found if not message.startswith("The prior pulls")]
    assert len(found) == warns
    assert all("errors are Gaussian" in message for message in found)


@pytest.mark.parametrize(("lags", "leads"), [(2, 3), (0, 2), (2, 0)])
@pytest.mark.parametrize("conditioned", [False, True])
def test_gaussian_forecasts_are_the_conditional_normal(lags, leads, conditioned):
    process = process_for(GAUSSIAN, lags, leads, 3)
    path = dated(process.simulate(34, random_seed=0))
    future = path.iloc[30:] * np.nan
    if conditioned:
        future.iloc[[0, 3], 0], future.iloc[2, 2] = path.iloc[[30, 33], 0], path.iloc[32, 2]
    fit = fit_under(GAUSSIAN, process, path.iloc[:30], 3000)
    draws = paths_of(fit, 4, conditions=future).to_numpy()[0]
    reference = gaussian_conditional(process, np.vstack([path.iloc[:30], future]))
    assert_gaussian(draws[:, future.isna()], *reference)


def test_fixed_tails_forecast_like_estimated_ones_of_that_value():
    process, fit = true_fit(FIVE, 50)
    estimated = known_fit(process, fit.model.data, 50)
    np.testing.assert_array_equal(paths_of(fit, 3), paths_of(estimated, 3))


def assert_errors_follow(law, paths, draws):
    """`paths` (draw, time, variable) were made by `draws`, one each."""
    errors = np.array(list(map(residuals, paths, draws["lag_coefs"], draws["lead_coefs"])))
    squares = (errors @ np.linalg.inv(draws["scale"]) * errors).sum(axis=2).ravel()
    right, wrong = (stats.chi2(2), stats.f(2, 5, scale=2))[:: 1 if law == GAUSSIAN else -1]
    assert stats.kstest(squares, wrong.cdf).pvalue < RARE < stats.kstest(squares, right.cdf).pvalue


@both_laws
def test_predictive_paths_have_the_laws_errors(law):
    _, fit = true_fit(law, 60)
    result = bv.sample_posterior_predictive(fit, random_seed=1)
    paths = read_group(result.idata, "posterior_predictive")["y"].values[0]
    assert_errors_follow(law, paths, parameters_of(fit).at(0))

    idata = bv.sample_prior_predictive(fit.model, draws=60, random_seed=1)
    prior = {name: block.values[0] for name, block in read_group(idata, "prior").items()}
    assert_errors_follow(law, read_group(idata, "prior_predictive")["y"].values[0], prior)
    assert "dof" not in prior if law == GAUSSIAN else (prior["dof"] == 5).all()


@both_laws
@pytest.mark.slow
def test_the_residual_check_passes_the_true_law_and_no_other(law):
    process, fit = true_fit(law, 20, rows=1000)
    assert bv.check_residuals(fit, random_seed=1).ok
    other = fit_under(FIVE if law == GAUSSIAN else GAUSSIAN, process, fit.model.data, 20)
    check = bv.check_residuals(other, random_seed=1)
    assert check.pvalues["tails"] < 0.01 and not check.ok


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["gibbs", "lanne-luoto", "tempered"])
@both_laws
def test_a_run_is_saved_extended_and_resumed_with_its_law(law, sampler, tmp_path):
    model, path = variant(MODEL, errors=law, lags=1, leads=1), tmp_path / "fit.nc"
    options = {"sampler": sampler, "chains": 1, "tune": 100}
    whole = parameters_of(short(model, draws=12, **options))
    short(model, draws=5, checkpoint=path, **options)
    loaded = bv.load(path)
    assert loaded.model.errors == law
    assert same_draws(parameters_of(bv.extend(loaded, draws=7, progressbar=False)), whole)
    with pytest.raises(bv.InputError, match="model"):
        short(variant(model, errors=bv.StudentT(dof=6)), draws=12, checkpoint=path, **options)
    assert same_draws(parameters_of(short(model, draws=12, checkpoint=path, **options)), whole)


@both_laws
def test_draws_from_elsewhere_are_imported(law):
    _, fit = true_fit(law, 5)
    assert same_draws(parameters_of(bv.as_fit(fit.model, fit.idata)), parameters_of(fit))


def test_draws_with_other_tails_than_the_models_are_refused():
    _, fit = true_fit(FIVE, 5)
    posterior = read_group(fit.idata, "posterior")
    idata = build_container({"posterior": posterior.assign(dof=posterior["dof"] + 1)})
    with pytest.raises(bv.InputError, match="fixes dof at 5"):
        bv.as_fit(fit.model, idata)


@both_laws
def test_there_is_no_plot_of_tails_that_are_not_estimated(law):
    with pytest.raises(bv.InputError, match="does not estimate it"):
        bv.plot_dof(true_fit(law, 5)[1])


@both_laws
@pytest.mark.slow
def test_a_comparison_of_laws_finds_the_true_one(law):
    data = process_for(law, 1, 0).simulate(500, random_seed=0)
    laws = GAUSSIAN, FIVE, bv.StudentT()
    models = [bv.NoncausalVAR(data, lags=1, leads=0, errors=each) for each in laws]
    result = bv.compare(models, draws=3000, tune=200, chains=2, random_seed=1, progressbar=False)
    table = result.table.loc[[f"VAR(1,0) {each!r}" for each in laws]]
    assert result.ok and list(table.dof[:2]) == [np.inf, 5]
    gap = table.log_evidence.iloc[0] - table.log_evidence.iloc[1]
    assert (gap if law == GAUSSIAN else -gap) > 5


def test_a_comparison_of_gaussian_models_gives_no_verdict_on_leads():
    grid = bv.model_grid(variant(MODEL, errors=GAUSSIAN), lags=1, leads=[0, 1])
    with pytest.warns(bv.IdentificationWarning, match="errors are Gaussian"):
        result = bv.compare(grid, draws=500, tune=200, chains=2, random_seed=1, progressbar=False)
    assert result.favours_leads is None


@both_laws
def test_grids_and_rolling_windows_keep_the_law(law, monkeypatch):
    model, seen = variant(MODEL, errors=law), []
    grid = bv.model_grid(model, leads=[0, 1], lag_tightness=[0.1, 0.3])
    assert [each.errors for each in grid.values()] == [law] * 4

    def sample(window, **options):
        seen.append(window.errors)
        return bv.sample(window, **options)

    monkeypatch.setattr(evaluation, "sample", sample)
    quick = {"draws": 100, "tune": 50, "chains": 1, "random_seed": 1, "progressbar": False}
    result = bv.evaluate_forecasts(model, start=147, steps=1, **quick)
    assert seen == [law] * 4 and np.isfinite(result.table.crps).all()
