"""Geweke's joint-distribution test of the compiled sweeps, with n = 3 and r = s = k = 2."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bayesvar.model.noise import independent_kernel, stochastic_kernel, student_kernel
from bayesvar.model.priors import hierarchical_kernel
from bayesvar.model.priors.ridge import Ridge
from bayesvar.sampling.gibbs import sweep
from bayesvar.sampling.gibbs.chain import BLOCKS_ONLY, PUBLISHED
from bayesvar.sampling.gibbs.geometry import blocks_of, order_of
from bayesvar.sampling.gibbs.hamiltonian import Geometry
from bayesvar.sampling.gibbs.metrics import Dense
from tests.joint_distribution import critical_value, draw_parameters, select, small_model, z_scores
from tests.plain_independent import IndependentLaw
from tests.plain_parts import NormalPrior, StudentLaw
from tests.plain_robust import HierarchicalPrior, StochasticLaw
from tests.sampling.gibbs.test_metrics import matrix_of, random_kronecker

pytestmark = pytest.mark.slow

MODEL = small_model(regressors=2)
ROBUST = small_model(regressors=2, prior=HierarchicalPrior.arbitrary, law=StochasticLaw())
# To test another prior or law, add a model with its twin here.
OTHER_MODELS = {
    "gaussian": small_model(regressors=2, law=StudentLaw(dof=math.inf)),
    "own lag mean": small_model(2, prior=partial(NormalPrior, own_lag_mean=(0.5, -0.3, 0.0))),
    "five dof": small_model(regressors=2, law=StudentLaw(dof=5)),
    "robust": ROBUST,
}
SCHEDULES = {
    "lanne-luoto": PUBLISHED,
    "gibbs": BLOCKS_ONLY._replace(step=0.2, steps=4.0),
    "kronecker": BLOCKS_ONLY._replace(blocks_every=10, step=0.3, steps=4.0),
    "slow switches": BLOCKS_ONLY._replace(blocks_every=10, step=0.3, steps=8.0, slow_switch=8.0),
    "blocks by turns": BLOCKS_ONLY._replace(by_turns=True),
    # Steps so coarse that many trajectories are repeated with finer ones.
    "joint move alone": BLOCKS_ONLY._replace(
        blocks_every=10, step=0.5, steps=3.0, drop_rate=0.5, restore_rate=1.6
    ),
    "slice steps alone": BLOCKS_ONLY._replace(most_tries=0),
}


def arbitrary_geometry(target, model, kronecker):
    """The joint move must be right with any geometry, so this one is fitted to nothing."""
    rng, prior, chart = np.random.default_rng(1), model.prior, target.prior.flat_chart()
    state = select(draw_parameters(model, 1, rng), 0)
    order, blocks = order_of(target, state, large=kronecker), blocks_of(target, state)
    size, leads = len(order), blocks.slices()[0]
    centre, widths = np.zeros(size), np.full(size, 0.15)
    if isinstance(chart, Ridge):
        chart = Ridge(rng.normal(0, 0.1, (3, 6)), rng.normal(0, 0.15, (6, 12)))
    else:  # the own parameters come first, then coordinates that are nearly standard normal
        chart, centre[:9] = prior.chart, prior.chart.usual
        widths[order < 30], widths[:9] = 0.75, 0.75 * chart.spread
    factor = widths[:, None] * (np.eye(size) + np.tril(rng.normal(0, 0.07, (size, size))))
    metric = (
        random_kronecker(blocks, widths, rng) if kronecker else Dense(factor.astype(np.float32))
    )
    volume = np.linalg.slogdet(matrix_of(metric, size)[leads, leads])[1]
    return Geometry(chart, order, centre + rng.normal(0, 0.1, size), metric, volume)


def scores_of(name, run=sweep.run_sweeps, *, model=MODEL, sampled=None, **sizes):
    """`sampled` is the model that the sampler is told of, if that is to be a wrong one."""
    target = (sampled or model).standardized().target
    geometry = arbitrary_geometry(target, model, kronecker=name in ("kronecker", "slow switches"))

    def step(y, state, rng):
        given, trace = target._replace(series=y.T.copy()), sweep.empty_trace(state, 1)
        run(given, geometry, SCHEDULES[name], state, 1, 4, 4, trace, rng)
        return state

    return z_scores(step, model, np.random.default_rng(0), **sizes)


@pytest.mark.parametrize("name", [name for name in SCHEDULES if name != "slow switches"])
def test_sweeps_keep_the_joint_distribution(name):
    scores = scores_of(name, chains=600, sweeps=20, prior_draws=30_000)
    assert scores.abs().max() < critical_value(scores), scores


@pytest.mark.long
@pytest.mark.parametrize("name", ["lanne-luoto", "gibbs", "joint move alone"])
@pytest.mark.parametrize("model", OTHER_MODELS)
def test_sweeps_keep_the_joint_distribution_of_other_parts(model, name):
    scores = scores_of(name, model=OTHER_MODELS[model], chains=600, sweeps=20, prior_draws=30_000)
    assert scores.abs().max() < critical_value(scores), scores


def test_the_moves_of_large_models_keep_the_joint_distribution_of_the_robust_model():
    scores = scores_of("slow switches", model=ROBUST, chains=600, sweeps=20, prior_draws=30_000)
    assert scores.abs().max() < critical_value(scores), scores


@pytest.mark.long
@pytest.mark.parametrize("model", ["gaussian", "five dof"])
def test_a_wrong_prior_of_the_scale_is_caught_where_dof_is_fixed(model):
    class Wider(StudentLaw):
        def kernel(self, n):
            return super().kernel(n)._replace(prior_scale=1.3 * np.eye(n))

    right = OTHER_MODELS[model]
    wrong = replace(right, law=Wider(right.law.dof))
    scores = scores_of("gibbs", model=right, sampled=wrong, sweeps=10, prior_draws=10_000)
    assert scores.abs().max() > critical_value(scores)


def transposed_lags(block):
    def broken(gram, lags, whitener, free, precision, shift):
        # A wrong precision would not survive the regressors' terms, so only the mean is wrong.
        block(gram, lags, whitener, free, precision, shift.copy())
        block(gram, lags.swapaxes(1, 2).copy(), whitener, free, precision.copy(), shift)

    return broken


def too_few_periods(block):
    return lambda scale, prior, scatter, periods, rng: block(
        scale, prior, scatter, periods - 2, rng
    )


@pytest.mark.parametrize("name", ["lanne-luoto", "gibbs"])
@pytest.mark.parametrize(
    ("module", "block", "fault"),
    [(sweep, "add_lead_terms", transposed_lags), (student_kernel, "draw_wishart", too_few_periods)],
    ids=["leads", "scale"],
)
def test_a_broken_block_is_caught(monkeypatch, name, module, block, fault):
    # The uncompiled sweep looks its compiled blocks up by name, so one can be swapped.
    monkeypatch.setattr(module, block, fault(getattr(module, block)))
    monkeypatch.setattr(sweep, "_draw_blocks", sweep._draw_blocks.py_func)
    scores = scores_of(name, sweep.run_sweeps.py_func, chains=300, sweeps=10, prior_draws=10_000)
    assert scores.abs().max() > critical_value(scores)


def dynamics_without_jacobian(block):
    """A second test of acceptance divides the block's target by σ (1 - ρ²)."""

    def broken(path, distances, persistence, step, dof, *rest):
        moved = path.copy()
        rho, sigma, tails = block(moved, distances, persistence, step, dof, *rest)
        if rest[-1].random() * sigma * (1 - rho**2) > step * (1 - persistence**2):
            return persistence, step, dof
        path[:] = moved
        return rho, sigma, tails

    return broken


def no_hyperprior(block):
    return lambda basis, prior, *rest: block(basis, prior._replace(sd=3 * prior.sd), *rest)


def switch_with_a_wrong_jacobian(block):
    """Refusing half of the switches that drop the leads doubles the odds on them."""

    def broken(target, geometry, state, step, steps, switch, friction, log_odds, rng):
        if switch and state.hyper[-1] == 1 and rng.random() < 0.5:
            return 0.0, False
        return block(target, geometry, state, step, steps, switch, friction, log_odds, rng)

    return broken


@pytest.mark.long
def test_a_broken_switch_is_caught(monkeypatch):
    monkeypatch.setattr(sweep, "joint_move", switch_with_a_wrong_jacobian(sweep.joint_move))
    sizes = {"chains": 600, "sweeps": 20, "prior_draws": 10_000}
    scores = scores_of("joint move alone", sweep.run_sweeps.py_func, model=ROBUST, **sizes)
    assert abs(scores["gate"]) > critical_value(scores)


@pytest.mark.long
@pytest.mark.parametrize(
    ("owner", "block", "fault"),
    [
        (stochastic_kernel, "draw_dynamics", dynamics_without_jacobian),
        (hierarchical_kernel, "draw_given_elements", no_hyperprior),
    ],
    ids=["dynamics", "hyperprior"],
)
def test_a_broken_block_of_the_robust_model_is_caught(monkeypatch, owner, block, fault):
    monkeypatch.setattr(owner, block, fault(getattr(owner, block)))
    monkeypatch.setattr(sweep, "_draw_blocks", sweep._draw_blocks.py_func)
    sizes = {"chains": 200, "sweeps": 12, "prior_draws": 10_000}
    scores = scores_of("lanne-luoto", sweep.run_sweeps.py_func, model=ROBUST, **sizes)
    assert scores.abs().max() > critical_value(scores)


@pytest.mark.parametrize(
    ("name", "stochastic"),
    [pytest.param("lanne-luoto", False, marks=pytest.mark.long), ("gibbs", True)],
)
def test_sweeps_keep_the_joint_distribution_of_independent_shocks(name, stochastic):
    model = small_model(regressors=2, law=IndependentLaw(stochastic))
    scores = scores_of(name, model=model, chains=600, sweeps=20, prior_draws=30_000)
    assert scores.abs().max() < critical_value(scores), scores


def no_power_from_the_prior(block):
    return lambda *arguments: block(*arguments[:-2], arguments[-2] - 2, arguments[-1])


def pairs_without_data(block):
    return lambda *arguments: block(*arguments[:-2], 0.0, arguments[-1])


@pytest.mark.long
@pytest.mark.parametrize(
    ("block", "fault"), [("draw_row", no_power_from_the_prior), ("draw_pairs", pairs_without_data)]
)
def test_a_broken_block_of_independent_shocks_is_caught(monkeypatch, block, fault):
    monkeypatch.setattr(independent_kernel, block, fault(getattr(independent_kernel, block)))
    monkeypatch.setattr(sweep, "_draw_blocks", sweep._draw_blocks.py_func)
    sizes = {"chains": 300, "sweeps": 5, "prior_draws": 10_000}
    model = small_model(regressors=2, law=IndependentLaw())
    scores = scores_of("lanne-luoto", sweep.run_sweeps.py_func, model=model, **sizes)
    assert scores.abs().max() > critical_value(scores)
