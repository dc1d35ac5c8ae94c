"""The log evidence against quadrature and importance sampling, and what it refuses."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesvar as bv
from bayesvar.comparison.evidence import estimate
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.known_fits import without_regressors
from tests.plain_evidence import importance_sampling
from tests.quadrature import integrate

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.IdentificationWarning")

LOOSE = bv.Minnesota(lag_tightness=1.0, lead_tightness=1.0)


def sampled(model, **options):
    return bv.sample(
        model,
        **{
            "draws": 2000,
            "tune": 300,
            "random_seed": 1,
            "progressbar": False,
            "cores": 1,
            **options,
        },
    )


def one_variable(lag, lead, dof, rows, prior=LOOSE):
    data = bv.NoncausalProcess([[[lag]]], [[[lead]]], [[9.0]], dof).simulate(rows, random_seed=0)
    return bv.NoncausalVAR(data, lags=1, leads=1, prior=prior)


def agrees(evidence, value, se=0.0):
    return not evidence.problems and abs(evidence.value - value) < 4 * math.hypot(evidence.se, se)


@pytest.fixture(scope="module")
def one_mode():
    model = one_variable(0.8, 0.4, 3, 150)
    return sampled(model), integrate(model).log_evidence


@pytest.fixture(scope="module")
def two_variables():
    lags = [[[0.5, 0.2], [-0.1, 0.4]], [[-0.2, 0.0], [0.15, 0.1]]]
    leads = [[[0.0, 0.0], [0.3, 0.4]], [[0.0, 0.0], [-0.1, -0.2]]]
    process = bv.NoncausalProcess(lags, leads, [[1.0, 0.3], [0.3, 1.0]], 3.5, names=["a", "b"])
    data = process.simulate(100, random_seed=0) * [30.0, 0.2] + [50.0, -1.0]
    model = bv.NoncausalVAR(
        data,
        lags=2,
        leads=2,
        no_leads="a",
        trend="none",
        intercept=True,
        exog=pd.DataFrame({"x": np.random.default_rng(0).normal(2, 5, 100)}, index=data.index),
        margins=(4, 3),
        prior=bv.Minnesota(lag_tightness=0.7, lead_tightness=0.6, dof_mean=6),
    )
    fit = sampled(model, draws=2500)
    return fit, *importance_sampling(fit, np.random.default_rng(0))


def test_one_mode_matches_quadrature(one_mode):
    fit, truth = one_mode
    evidence = bv.log_evidence(fit, random_seed=0)
    assert agrees(evidence, truth) and evidence.se < 0.025
    assert repr(evidence) == f"Log evidence: {evidence.value:.2f} ± {evidence.se:.3f}"
    assert evidence == bv.log_evidence(fit, random_seed=0) != bv.log_evidence(fit, random_seed=1)


@pytest.mark.slow
def test_a_posterior_against_the_stability_wall_matches_quadrature():
    walk = np.random.default_rng(0).standard_t(3, 60).cumsum() + np.arange(60)
    with pytest.warns(bv.DataWarning):
        model = bv.NoncausalVAR(walk, lags=1, leads=1, prior=bv.Minnesota(lag_tightness=1.0))
    truth = integrate(model)
    assert 1 - truth.mean["lag"] < 2 * truth.sd["lag"]
    assert agrees(bv.log_evidence(sampled(model), random_seed=0), truth.log_evidence)


def test_chains_in_different_modes_give_no_clean_number():
    with pytest.warns(bv.ConvergenceWarning):
        fit = sampled(one_variable(0.9, 0.1, 25, 500), draws=500)
    with pytest.warns(bv.ConvergenceWarning, match="log evidence is unreliable"):
        evidence = bv.log_evidence(fit, random_seed=0)
    assert evidence.se == math.inf and repr(evidence).startswith("Unreliable")


def test_short_chains_are_flagged(one_mode):
    fit, _ = one_mode
    short = build_fit(fit.model, parameters_of(fit).at(np.s_[:, :80]))
    with pytest.warns(bv.ConvergenceWarning, match="too short"):
        assert "Problem" in repr(bv.log_evidence(short, random_seed=0))


@pytest.mark.slow
def test_restrictions_regressors_and_margins_match_importance_sampling(two_variables):
    fit, value, se = two_variables
    assert se < 0.05
    assert agrees(bv.log_evidence(fit, random_seed=0), value, se)


@pytest.mark.slow
def test_annealed_paths_give_the_same_value(two_variables, monkeypatch):
    fit, value, se = two_variables
    monkeypatch.setattr(estimate, "_EFFORTS", ((1, 8), (8, 1500)))
    evidence = bv.log_evidence(fit, random_seed=0)
    assert agrees(evidence, value, se) and evidence.se < 0.05


@pytest.mark.slow
def test_too_little_overlap_gives_no_clean_number(two_variables, monkeypatch):
    monkeypatch.setattr(estimate, "_LEAST_OVERLAP", 0.0)
    with pytest.warns(bv.ConvergenceWarning, match="too far from a mixture"):
        assert bv.log_evidence(two_variables[0], random_seed=0).se == math.inf


def test_white_noise_with_huge_dof_has_the_conjugate_closed_form():
    y = np.random.default_rng(0).normal(size=(40, 3)) @ np.triu(np.full((3, 3), 2.0))
    model = bv.NoncausalVAR(y, lags=0, leads=0, trend="none", prior=bv.Minnesota(dof_mean=1e7))
    (rows, n), prior_scale = y.shape, np.diag((y**2).mean(axis=0))
    truth = (
        special.multigammaln((n + 2 + rows) / 2, n)
        - special.multigammaln((n + 2) / 2, n)
        + (n + 2) / 2 * np.linalg.slogdet(prior_scale)[1]
        - (n + 2 + rows) / 2 * np.linalg.slogdet(prior_scale + y.T @ y)[1]
        - rows * n / 2 * np.log(np.pi)
    )
    rng = np.random.default_rng(1)
    scale = stats.invwishart.rvs(n + 2 + rows, prior_scale + y.T @ y, (4, 1000), rng)
    absent = np.empty((4, 1000, 0, n, n))
    dof = 2 + rng.exponential(1e7, (4, 1000))
    fit = build_fit(model, without_regressors(absent, absent, scale, dof))
    assert agrees(bv.log_evidence(fit, random_seed=0), truth)


def test_refusals(one_mode):
    fit, _ = one_mode
    with pytest.raises(bv.InputError, match="as_fit"):
        bv.log_evidence(bv.as_fit(fit.model, fit.idata))
    with pytest.raises(bv.InputError, match="must be the Fit"):
        bv.log_evidence(fit.model)
    with pytest.raises(bv.InputError, match="at least 14 draws"):
        few = parameters_of(fit).at(np.s_[:, :10])
        bv.log_evidence(build_fit(fit.model, few))
    with pytest.raises(bv.InputError, match="do not vary"):
        stuck = parameters_of(fit).at(np.s_[:, [0] * 100])
        bv.log_evidence(build_fit(fit.model, stuck))
