"""Every sampler against numerical integration, for one variable with one lag and one lead."""

import functools

import numpy as np
import pytest
from scipy import stats

import bayesvar as bv
from bayesvar.posterior.arviz_compat import ess
from bayesvar.posterior.fit import parameters_of
from tests.known_fits import process_blocks
from tests.quadrature import QUANTITIES, integrate

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")

# The true lag and lead, the rows and the prior.
CASES = {
    "ridge": (0.5, 0.3, 40, bv.Minnesota(lag_tightness=0.5, lead_tightness=0.4, dof_mean=5.0)),
    "wall": (0.99, -0.3, 40, bv.Minnesota(lag_tightness=1.0)),
    "long": (0.55, 0.35, 500, bv.Minnesota(lag_tightness=0.5, lead_tightness=0.5)),
}
DRAWS = {"gibbs": 5000, "lanne-luoto": 10_000, "nuts": 2000}
# Right samplers exceed this in one of the 54 comparisons with probability below 0.004.
LARGEST_Z = 4.0


@functools.cache
def solved(case):
    lag, lead, rows, prior = CASES[case]
    # Far from unit scale, so that a slip between standardised and data units shows.
    process = bv.NoncausalProcess([[[lag]]], [[[lead]]], [[25.0]], 4.0)
    model = bv.NoncausalVAR(
        process.simulate(rows, random_seed=0), lags=1, leads=1, trend="none", prior=prior
    )
    return model, integrate(model)


def lead_is_larger(lag, lead):
    return abs(lead) > abs(lag)


def lead_is_negative(lag, lead):
    return lead < 0


def z_scores(fit, exact, region):
    lags, leads, scale, dof = (
        block.reshape(block.shape[:2]) for block in process_blocks(parameters_of(fit))
    )
    pairs = {"region": (region(lags, leads).astype(float), exact.mass(region))}
    for name, draws in zip(QUANTITIES, (lags, leads, np.log(scale), dof), strict=True):
        pairs[f"{name} mean"] = draws, exact.mean[name]
        pairs[f"{name} variance"] = (draws - exact.mean[name]) ** 2, exact.sd[name] ** 2
    return {
        name: float((draws.mean() - expected) / draws.std() * np.sqrt(ess(draws, "mean")))
        for name, (draws, expected) in pairs.items()
    }


@pytest.mark.parametrize("sampler", DRAWS)
@pytest.mark.parametrize(
    ("case", "region"), [("ridge", lead_is_larger), ("wall", lead_is_negative)]
)
@pytest.mark.slow
def test_sampler_agrees_with_quadrature(case, region, sampler):
    model, exact = solved(case)
    fit = bv.sample(
        model, sampler=sampler, draws=DRAWS[sampler], cores=1, random_seed=1, progressbar=False
    )
    scores = z_scores(fit, exact, region)
    assert all(abs(score) < LARGEST_Z for score in scores.values()), scores


@pytest.mark.parametrize("case", ["wall", "long"])
@pytest.mark.slow
def test_finer_grids_change_nothing(case):
    model, exact = solved(case)
    finer = integrate(model, refinement=1.2)
    assert exact.log_evidence == pytest.approx(finer.log_evidence, abs=1e-5)
    assert exact.mass(lead_is_larger) == pytest.approx(finer.mass(lead_is_larger), abs=1e-5)
    for name in QUANTITIES:
        assert exact.mean[name] == pytest.approx(finer.mean[name], abs=1e-4 * finer.sd[name])
        assert exact.sd[name] == pytest.approx(finer.sd[name], rel=1e-4)


def test_evidence_is_the_mean_likelihood_of_draws_from_the_prior():
    model, exact = solved("ridge")
    y, prior, size = model.detrended.to_numpy(), model.prior, 100_000
    rng = np.random.default_rng(0)
    lag, lead = (
        stats.truncnorm.rvs(-1 / sd, 1 / sd, scale=sd, size=size, random_state=rng)
        for sd in (prior.lag_tightness, prior.lead_tightness)
    )
    scale = model._standardized.units[0] ** 2 / rng.chisquare(3, size)
    dof = 2 + rng.exponential(prior.dof_mean, size)
    filtered = y[:-1] - lead * y[1:]
    errors = filtered[1:] - lag * filtered[:-1]
    log_likelihood = stats.t.logpdf(errors, dof, scale=np.sqrt(scale)).sum(axis=0)
    ratios = np.exp(log_likelihood - exact.log_evidence)
    error = stats.sem(ratios)
    assert error < 0.02 and abs(ratios.mean() - 1) < LARGEST_Z * error
