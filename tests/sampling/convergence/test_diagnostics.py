import re

import arviz as az
import numpy as np
import pytest

from bayesvar.errors import InputError
from bayesvar.posterior.fit import build_fit
from bayesvar.sampling.convergence.diagnosis import diagnose
from tests.sampling.fits import NAMES, autocorrelated, independent_draws, noise_model

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def model():
    return noise_model(no_leads=["spending"])


@pytest.mark.parametrize(
    ("shape", "blocks"),
    [
        ({"no_leads": ["spending"]}, ["lag_coefs", "lead_coefs"]),
        ({"no_leads": NAMES}, ["lag_coefs"]),
        ({"lags": 0}, ["lead_coefs"]),
        ({"leads": 0}, ["lag_coefs"]),
        ({"n": 1, "lags": 0, "leads": 0}, []),
    ],
)
def test_independent_draws_pass(shape, blocks):
    model = noise_model(**shape)
    diagnosis = diagnose(build_fit(model, independent_draws(model)))
    assert diagnosis.ok and diagnosis.problems == diagnosis.cautions == ()
    assert list(diagnosis.blocks.index) == [*blocks, "scale", "dof"]
    assert str(diagnosis).startswith("Converged: 4 × 1,000 draws")
    assert "nan" not in str(diagnosis)


def test_worst_figures_are_those_of_arviz():
    model = noise_model()
    parameters = independent_draws(model, draws=500)
    shape = parameters.lag_coefs.shape
    parameters.lag_coefs[:] = 0.05 * autocorrelated(shape, 0.7, np.random.default_rng(2))
    fit = build_fit(model, parameters)
    row = diagnose(fit).blocks.loc["lag_coefs"]
    for statistic, every, worst in [
        ("rhat", az.rhat(fit.idata), "idxmax"),
        ("ess_bulk", az.ess(fit.idata), "idxmin"),
        ("ess_tail", az.ess(fit.idata, method="tail", prob=(0.05, 0.95)), "idxmin"),
    ]:
        series = every["lag_coefs"].to_series()
        cell = getattr(series, worst)()
        assert row[statistic] == pytest.approx(series[cell])
        assert row[f"{statistic}_at"] == "lag_coefs[{}, {}, {}]".format(*cell)


@pytest.mark.parametrize("fault", [lambda x: x + 0.1, lambda x: 5 * x], ids=["place", "spread"])
def test_a_chain_apart_is_named(model, fault):
    parameters = independent_draws(model)
    parameters.lead_coefs[2, :, 1, 2, 0] = fault(parameters.lead_coefs[2, :, 1, 2, 0])
    diagnosis = diagnose(build_fit(model, parameters))
    assert not diagnosis.ok and str(diagnosis).startswith("Not converged")
    assert re.search(r"disagree.*lead_coefs\[2, hours, gdp\]", diagnosis.problems[0])


@pytest.mark.slow
def test_the_advised_number_of_draws_is_enough(model):
    def diagnose_slow_dof(draws):
        parameters = independent_draws(model, draws=draws)
        parameters["dof"][:] = 4 + 0.2 * autocorrelated((4, draws), 0.9, np.random.default_rng(0))
        return diagnose(build_fit(model, parameters))

    (problem,) = diagnose_slow_dof(1000).problems
    assert "too short" in problem and "for dof" in problem
    assert diagnose_slow_dof(int(re.search(r"draws=(\d+)", problem)[1])).ok


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
@pytest.mark.parametrize("chains", [slice(None), 1])
def test_a_stuck_or_broken_parameter_fails(model, value, chains):
    parameters = independent_draws(model)
    parameters.lead_coefs[chains, :, 0, 2, 1] = value
    diagnosis = diagnose(build_fit(model, parameters))
    assert not diagnosis.ok
    assert diagnosis.problems[0].startswith("lead_coefs[1, hours, spending] never moved")


def test_a_sampler_that_never_moves_fails(model):
    parameters = independent_draws(model, draws=50)
    for block in parameters.values():
        block[:] = block[:, :1]
    diagnosis = diagnose(build_fit(model, parameters))
    assert "never moved" in diagnosis.problems[0] and str(diagnosis).startswith("Not converged")


def test_one_chain_has_sizes_but_no_verdict(model):
    diagnosis = diagnose(build_fit(model, independent_draws(model, chains=1, draws=2000)))
    (problem,) = diagnosis.problems
    assert "chains=4" in problem and (diagnosis.blocks.ess_bulk > 400).all()


@pytest.mark.parametrize("chains", [1, 4])
@pytest.mark.parametrize("draws", [0, 1, 3, 19, 20, 21])
def test_few_draws_fail(model, chains, draws):
    diagnosis = diagnose(build_fit(model, independent_draws(model, chains=chains, draws=draws)))
    assert not diagnosis.ok and "Sample again" in " ".join(str(diagnosis).split())


def test_stability_is_reported():
    model = noise_model(n=1, lags=2, leads=1)
    parameters = independent_draws(model)
    roots = np.linspace(0.5, 1, 4000).reshape(4, 1000)
    parameters.lag_coefs[..., 0, 0] = np.stack([roots + 0.2, -0.2 * roots], axis=2)
    ones = np.ones((4, 1000), dtype=int)
    stats = {"lag_proposals": 4 * ones, "lag_unstable": 3 * ones}
    diagnosis = diagnose(build_fit(model, parameters, sample_stats=stats))
    np.testing.assert_allclose(diagnosis.stability.loc["lags"], [0.75, 0.525, 0.75, 0.975], 1e-3)
    assert np.isnan(diagnosis.stability.loc["leads", "unstable_share"])
    (caution,) = diagnosis.cautions
    assert "75% of the proposals for the lags" in caution


@pytest.mark.parametrize(("shape", "count"), [({}, 1), ({"leads": 0}, 0), ({"no_leads": NAMES}, 0)])
def test_gaussian_errors_draw_a_caution_only_with_free_leads(shape, count):
    model = noise_model(**shape)
    diagnosis = diagnose(build_fit(model, independent_draws(model, dof=30)))
    assert diagnosis.ok
    assert sum("leads from lags" in caution for caution in diagnosis.cautions) == count


def test_only_a_fit_is_accepted(model):
    with pytest.raises(InputError, match="not a NoncausalVAR"):
        diagnose(model)
