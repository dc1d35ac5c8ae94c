"""Geweke's joint-distribution test of the compiled sweeps, with n = 3 and r = s = k = 2."""

import numpy as np
import pytest

from bayesvar.sampling.gibbs import sweep
from bayesvar.sampling.gibbs.chain import BLOCKS_ONLY, PUBLISHED
from bayesvar.sampling.gibbs.density import Chart
from bayesvar.sampling.gibbs.hamiltonian import Geometry
from bayesvar.sampling.gibbs.state import State, target_of
from tests.joint_distribution import critical_value, small_model, z_scores

MODEL = small_model(regressors=2)
TARGET = target_of(MODEL)
SCHEDULES = {
    "lanne-luoto": PUBLISHED,
    "gibbs": BLOCKS_ONLY._replace(step=0.2, steps=4.0),
    # Steps so coarse that many trajectories are repeated with finer ones.
    "joint move alone": BLOCKS_ONLY._replace(blocks_every=10, step=0.5, steps=3.0),
    "slice steps alone": BLOCKS_ONLY._replace(most_tries=0),
}


def arbitrary_geometry():
    """The joint move must be right with any geometry, so this one is fitted to nothing."""
    rng, size = np.random.default_rng(1), 18 + 12 + 6 + 6
    factor = 0.15 * np.eye(size) + np.tril(rng.normal(0, 0.01, (size, size)))
    chart = Chart(rng.normal(0, 0.1, (3, 6)), rng.normal(0, 0.15, (6, 12)))
    return Geometry(chart, rng.normal(0, 0.1, size), factor.astype(np.float32))


def scores_of(name, run=sweep.run_sweeps, **sizes):
    geometry = arbitrary_geometry()

    def step(y, state, rng):
        state = State(*state._replace(dof=np.array([state.dof])))
        target = TARGET._replace(series=y.T.copy())
        run(target, geometry, SCHEDULES[name], state, 1, 4, 4, sweep.empty_trace(state, 1), rng)
        return state

    return z_scores(step, MODEL, np.random.default_rng(0), **sizes)


@pytest.mark.parametrize("name", SCHEDULES)
def test_sweeps_keep_the_joint_distribution(name):
    scores = scores_of(name, chains=600, sweeps=20, prior_draws=30_000)
    assert scores.abs().max() < critical_value(scores), scores


def transposed_lags(block):
    def broken(gram, lags, *rest):
        # A wrong precision would not survive the regressors' terms, so only the mean is wrong.
        return block(gram, lags, *rest)[0], block(gram, lags.swapaxes(1, 2).copy(), *rest)[1]

    return broken


def too_few_periods(block):
    return lambda scale, scatter, periods, rng: block(scale, scatter, periods - 2, rng)


@pytest.mark.parametrize("name", ["lanne-luoto", "gibbs"])
@pytest.mark.parametrize(
    ("block", "fault"), [("lead_conditional", transposed_lags), ("draw_scale", too_few_periods)]
)
def test_a_broken_block_is_caught(monkeypatch, name, block, fault):
    # The uncompiled sweep looks its compiled blocks up by name, so one can be swapped.
    monkeypatch.setattr(sweep, block, fault(getattr(sweep, block)))
    monkeypatch.setattr(sweep, "_draw_blocks", sweep._draw_blocks.py_func)
    scores = scores_of(name, sweep.run_sweeps.py_func, chains=300, sweeps=10, prior_draws=10_000)
    assert scores.abs().max() > critical_value(scores)
