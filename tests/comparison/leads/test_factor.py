"""The evidence of the robust model, and Bayes factors for leads, against plain integration."""

import math

import numpy as np
import pytest

import bayesvar as bv
from bayesvar.comparison.leads import evidence
from bayesvar.model.var import ROBUST, variant, without_leads
from tests.plain_robust import likelihoods_of_prior_draws, log_mean
from tests.quadrature import integrate

pytestmark = [pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning"), pytest.mark.slow]

QUIET = {"random_seed": 1, "progressbar": False, "cores": 1}
# Each ends calmly, so that no rows are cut. The first builds up to a peak, as only leads do.
SAMPLES = {
    "leads": [[0.3, -0.4, 0.5, 1.1, 2.4, 4.6, 0.2, -0.6, 0.4, -0.9, -1.5, -3.1, 0.3, -0.2, 0.1]],
    "lags": [[0.1, -0.2, 0.3, -3.1, -1.5, -0.9, 0.4, -0.6, 0.2, 4.6, 2.4, 1.1, 0.5, -0.4, 0.3]],
    "two variables": [
        [0.5, -1.2, 0.3, 1.4, 0.8, -0.7, -1.6, 0.2, 0.9, -0.4, 1.1, -0.3, -0.8, 0.1, 0.3],
        [2.0, -4.0, 11.0, 17.0, -3.0, -13.0, -2.0, 8.0, -6.0, 1.0, 14.0, -9.0, 5.0, -5.0, 1.0],
    ],
}


@pytest.fixture(scope="module", params=SAMPLES)
def case(request):
    """A fit, then the log likelihoods of draws from its prior, and which of them have leads."""
    data, rng = np.transpose(SAMPLES[request.param]), np.random.default_rng(0)
    # The usual prior of the intercept would waste nearly all of those draws.
    parts = ROBUST | {"prior": bv.Hierarchical(exog_tightness=0.3)}
    no_leads = ["y1"] if data.shape[1] > 1 else []
    model = bv.NoncausalVAR(data, lags=1, leads=1, no_leads=no_leads, **parts)
    if no_leads:  # more parameters, so fewer rows, or few draws would count
        model = variant(model, margins=(7, 2))
    batches = [likelihoods_of_prior_draws(model, 50_000, rng) for _ in range(8)]
    fit = bv.sample(model, draws=4000, tune=400, chains=2, **QUIET)
    return fit, *map(np.concatenate, zip(*batches, strict=True))


def assert_close(value, se, truth, its_se):
    assert abs(value - truth) < 4 * math.hypot(se, its_se) < 0.4


def test_the_evidence_matches_importance_sampling(case):
    fit, logs, _ = case
    found = bv.log_evidence(fit, random_seed=1)
    assert_close(found.value, found.se, *log_mean(logs))


@pytest.mark.parametrize("unused", ["odds_of_one_chain", "odds_of_visits"], ids=["visits", "path"])
def test_the_factor_matches_importance_sampling(case, unused, monkeypatch):
    fit, logs, with_leads = case
    monkeypatch.setattr(evidence, unused, lambda *_: None)
    (first, se), (second, other_se) = log_mean(logs[with_leads]), log_mean(logs[~with_leads])
    check = bv.check_leads(fit, placebos=0, **QUIET)
    assert len(check.gains) == len(fit.model.data) - sum(fit.model.margins)
    assert_close(check.log_factor, check.se, first - second, math.hypot(se, other_se))


def test_the_factor_under_a_fixed_prior_matches_quadrature():
    # A third of this prior's leads are unstable, so its mass must be allowed for.
    prior = bv.Minnesota(lag_tightness=0.5, lead_tightness=1.0)
    data = bv.NoncausalProcess([0.3], [0.4], 1.0, 4).simulate(80, random_seed=0)
    model = bv.NoncausalVAR(data, lags=1, leads=1, prior=prior)
    check = bv.check_leads(bv.sample(model, draws=10, tune=10, **QUIET), placebos=0, **QUIET)
    causal = bv.log_evidence(bv.sample(without_leads(model), chains=2, **QUIET), random_seed=1)
    truth = integrate(model).log_evidence - causal.value
    assert_close(check.log_factor, check.se, truth, causal.se)


def test_the_factor_of_a_large_lead_matches_the_evidence_of_both_models():
    data = bv.NoncausalProcess([0.3], [0.7], 1.0, 3).simulate(200, random_seed=3)
    model, options = bv.NoncausalVAR.robust(data, lags=2, leads=1), {"tune": 400, "chains": 2}
    fits = [bv.sample(one, draws=1500, **options, **QUIET) for one in (model, without_leads(model))]
    both, causal = (bv.log_evidence(fit, random_seed=1) for fit in fits)
    # The model's evidence is the mean of its two sides', weighed by their stable prior mass.
    ratio = math.exp(model._standardized.prior.log_stable_ratio(np.random.default_rng(0))[0])
    truth = math.log(((1 + ratio) * math.exp(both.value - causal.value) - 1) / ratio)
    check = bv.check_leads(fits[0], placebos=0, **QUIET)
    error = math.hypot(check.se, both.se, causal.se)
    assert error < 0.5 and abs(check.log_factor - truth) < 4 * error
