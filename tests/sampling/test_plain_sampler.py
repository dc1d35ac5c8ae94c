"""The plain sampler and the joint-distribution test judge other code, so they are tested too."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests import joint_distribution as joint
from tests import plain_sampler as plain
from tests.plain_parts import NormalPrior

MODEL = joint.small_model()


def log_likelihood(y, state):
    """log p(y | θ, ω), from the model's equation, one period at a time."""

    def v(t):
        return y[t] - state.lead_coefs[0] @ y[t + 1] - state.lead_coefs[1] @ y[t + 2]

    return sum(
        stats.multivariate_normal.logpdf(
            v(t) - state.lag_coefs[0] @ v(t - 1) - state.lag_coefs[1] @ v(t - 2),
            cov=state.scale / weight,
        )
        for t, weight in enumerate(state.weights[0], 2)
    )


@pytest.mark.parametrize("block", ["lag", "lead"])
def test_gaussian_conditionals_are_prior_times_likelihood(block):
    states = joint.draw_parameters(MODEL, 4, np.random.default_rng(0))
    state, sd = joint.select(states, 0), getattr(MODEL.prior, f"{block}_sd")
    mean, precision = getattr(plain, f"{block}_conditional")(MODEL, state)
    gaps = [
        log_likelihood(MODEL.y, state._replace(**{f"{block}_coefs": coefs}))
        + stats.norm.logpdf(coefs[sd > 0], scale=sd[sd > 0]).sum()
        - stats.multivariate_normal.logpdf(coefs[sd > 0], mean, np.linalg.inv(precision))
        for coefs in getattr(states, f"{block}_coefs")
    ]
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-8)


@pytest.mark.parametrize(("r", "s", "n"), [(2, 2, 3), (0, 2, 3), (2, 0, 3), (1, 1, 1), (0, 0, 1)])
def test_chain_has_every_shape(r, s, n):
    lag_sd, lead_sd = MODEL.prior.lag_sd[:r, :n, :n], MODEL.prior.lead_sd[:s, :n, :n]
    model = replace(MODEL, y=MODEL.y[:, :n], prior=NormalPrior(lag_sd, lead_sd))
    chain = plain.plain_chain(model, 5, np.random.default_rng(0))
    assert [v.shape for v in chain.values()] == [(5, r, n, n), (5, s, n, n), (5, n, n), (5,)]


def test_weights_without_damping_are_the_inverse_jacobian():
    states = joint.draw_parameters(MODEL, 3, np.random.default_rng(0))
    for draw, log_weight in enumerate(joint.log_importance(MODEL, states, spread=np.inf)):
        state = joint.select(states, draw)
        columns = [plain.residuals(unit.reshape(12, 3), state).ravel() for unit in np.eye(36)[6:30]]
        assert log_weight == pytest.approx(-np.linalg.slogdet(columns)[1], abs=1e-6)


def scores_of(alter=lambda model: model):
    def step(y, state, rng):
        return plain.plain_sweep(alter(replace(MODEL, y=y)), state, rng)

    return joint.z_scores(step, MODEL, np.random.default_rng(0), sweeps=10, prior_draws=10_000)


@pytest.mark.slow
def test_plain_sampler_keeps_the_joint_distribution():
    scores = scores_of()
    assert scores.abs().max() < joint.critical_value(scores), scores


@pytest.mark.slow
def test_a_wrong_prior_for_the_leads_is_found():
    wider = replace(MODEL.prior, lead_sd=1.2 * MODEL.prior.lead_sd)
    scores = scores_of(lambda model: replace(model, prior=wider))
    assert scores.abs().max() > joint.critical_value(scores)


@pytest.mark.slow
def test_a_wrong_scale_block_is_found(monkeypatch):
    correct = plain.scale_conditional
    monkeypatch.setattr(plain, "scale_conditional", lambda *given: (correct(*given)[0], 12))
    scores = scores_of()
    assert scores.abs().max() > joint.critical_value(scores)


def test_a_step_that_does_nothing_is_found():
    with pytest.raises(AssertionError, match="hardly moved"):
        joint.z_scores(lambda y, state, rng: state, MODEL, np.random.default_rng(0), prior_draws=1)
