"""The Kronecker metric against the dense matrix that it stands for, and at the size of its use."""

import numpy as np
import pytest

import bayesvar as bv
from bayesvar.model.priors.ridge import straightener
from bayesvar.numerics.convolution import side_by_side
from bayesvar.posterior.arviz_compat import ess, read_group
from bayesvar.posterior.fit import parameters_of
from bayesvar.sampling.gibbs import geometry, hamiltonian
from bayesvar.sampling.gibbs.chain import Chain
from bayesvar.sampling.gibbs.kronecker import Blocks, fit_kronecker, shapes_of, stretched
from bayesvar.sampling.gibbs.metrics import Kronecker

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")
SHORT = {"chains": 1, "random_seed": 1, "progressbar": False}


def matrix_of(metric, size):
    return np.array([metric.times(unit) for unit in np.eye(size)]).T


def random_kronecker(blocks, widths, rng, noise=0.1):
    """Each coordinate has about its width, which must be the same down each block's columns."""
    size, (leads, lags, exog, scale) = len(widths), blocks.slices()
    shapes = shapes_of(blocks, size, 0)
    roots = [np.eye(side) + noise * rng.normal(size=(side, side)) for _, side, _ in shapes[:6]]
    roots[1] *= widths[leads][: blocks.lead_columns]
    roots[3] *= widths[lags][: blocks.lag_columns]
    roots[4] *= widths[exog]
    roots[5] *= widths[scale]
    rows = np.eye(len(blocks.with_leads))[:, blocks.with_leads]
    shear = noise * rng.normal(size=shapes[7]) * widths[lags][: blocks.lag_columns]
    exog_follow = noise * widths[exog, None] * rng.normal(size=shapes[10])
    follow = noise * widths[-1] * rng.normal(size=shapes[11])
    metric = Kronecker._make(
        [np.array([root, root.T, np.linalg.inv(root)]) for root in roots]
        + [np.ascontiguousarray(each) for each in (rows, shear, rows.T, shear.T)]
        + [exog_follow.astype(np.float32), follow.astype(np.float32)]
        + [np.empty((0, size)), np.empty((2, 0, size))]
    )
    paths = noise * rng.normal(size=(blocks.own + 1, size))
    paths[:, : blocks.own] = np.eye(blocks.own + 1, blocks.own) * widths[: blocks.own]
    metric = stretched(metric, np.eye(blocks.own, size), paths[:-1])
    slow = np.zeros((1, size))
    slow[0, leads] = paths[-1, leads] / np.linalg.norm(paths[-1, leads])
    return stretched(metric, slow, 1.5 * slow + paths[-1:])


BLOCKS, SIZE = Blocks(2, np.array([True, False, True]), 6, 6, 3), 2 + 12 + 18 + 3 + 6


def test_the_transpose_and_the_inverse_are_those_of_the_map():
    rng = np.random.default_rng(0)
    metric, vector = random_kronecker(BLOCKS, np.ones(SIZE), rng), rng.normal(size=SIZE)
    matrix = matrix_of(metric, SIZE)
    assert metric.transposed_times(vector) == pytest.approx(matrix.T @ vector)
    assert metric.solve(vector) == pytest.approx(np.linalg.solve(matrix, vector))
    # Switching the leads rests on these zeros.
    assert not matrix[:2, 2:].any() and not matrix[2:14, 14:].any()


def test_a_gaussian_of_its_own_form_is_recovered():
    rng, count = np.random.default_rng(1), 20_000
    true = random_kronecker(BLOCKS, np.exp(rng.normal(size=SIZE)), rng, noise=0.2)
    true = true._replace(probes=true.probes[:2], stretches=true.stretches[:, :2].copy())
    inverse = np.linalg.inv(matrix_of(true, SIZE))
    precision, gradients = inverse.T @ inverse, rng.normal(size=(count, SIZE)) @ inverse
    fitted = fit_kronecker(BLOCKS, gradients, precision[:2], precision[-9:])
    widths = np.linalg.svd(inverse @ matrix_of(fitted, SIZE), compute_uv=False)
    assert widths == pytest.approx(1, abs=3 * (SIZE / count) ** 0.5)


def large_model(build=bv.NoncausalVAR, n=9, **options):
    lags = 0.6 * np.eye(n) + 0.1 * np.eye(n, k=1)
    leads = 0.2 * np.diag(np.arange(n) > 0) + 0.05 * np.eye(n, k=-1)
    data = bv.NoncausalProcess([lags], [leads], np.eye(n) + 0.4, 4).simulate(200, random_seed=0)
    return build(data, **{"lags": 4, "leads": 4, "no_leads": data.columns[0]} | options)


def test_a_large_model_is_saved_and_extended_with_its_metric(tmp_path):
    model = large_model(intercept=True)
    bv.save(bv.sample(model, tune=100, draws=3, **SHORT), tmp_path / "fit.nc")
    loaded = bv.load(tmp_path / "fit.nc")
    assert "follow_0" in read_group(loaded.idata, "sampler_state")
    longer, whole = (
        bv.extend(loaded, draws=4, progressbar=False),
        bv.sample(model, tune=100, draws=7, **SHORT),
    )
    assert np.array_equal(parameters_of(longer).lag_coefs, parameters_of(whole).lag_coefs)


@pytest.mark.parametrize(("lags", "leads"), [(8, 0), (0, 8)])
def test_a_large_model_with_one_polynomial_moves(lags, leads):
    fit = bv.sample(large_model(lags=lags, leads=leads), tune=200, draws=50, **SHORT)
    assert read_group(fit.idata, "sample_stats")["moved"].mean() > 0.5


@pytest.mark.slow
def test_the_volume_of_the_leads_is_that_of_the_metric():
    model = large_model(bv.NoncausalVAR.robust)._standardized
    chain = Chain(model, 0, np.random.default_rng(0), published=False)
    sum(chain.tune(150))
    leads = geometry.blocks_of(chain.target, chain.state).slices()[0]
    matrix = matrix_of(chain.geometry.metric, len(chain.geometry.centre))
    assert chain.geometry.lead_volume == pytest.approx(np.linalg.slogdet(matrix[leads, leads])[1])
    assert not matrix[: leads.stop, leads.stop :].any() and not matrix[:9, 9:].any()


@pytest.mark.slow
def test_a_large_posterior_is_that_of_the_blocks_alone():
    """With under 100 tuning sweeps, no joint move is fitted."""
    model, moments = large_model(), []
    for tune, draws in [(400, 1500), (99, 2500)]:
        found = parameters_of(bv.sample(model, tune=tune, draws=draws, **SHORT))
        first = [found.lag_coefs[:, :, 0], found.lead_coefs[:, :, 0, 1:], found["scale"]]
        flat = np.concatenate([each.reshape(1, draws, -1) for each in first], axis=2)
        flat = np.concatenate([flat, flat**2], axis=2)
        moments.append((flat.mean(axis=1), flat.var(axis=1) / ess(flat, "mean")))
    (ours, our_variance), (theirs, their_variance) = moments
    # Of 468 standard normal scores, the largest passes 4.7 once in a thousand times.
    assert np.abs((ours - theirs) / np.sqrt(our_variance + their_variance)).max() < 4.7


def test_a_state_where_the_chart_is_nearly_singular_does_not_spoil_the_geometry():
    chain = Chain(large_model()._standardized, 0, np.random.default_rng(0), published=False)
    sum(chain.tune(200))
    drawn, weights = chain.advance(200).states, chain.state.weights
    states = [drawn.at(k)._replace(weights=weights) for k in range(200)]
    before, width = geometry.fit_geometry(chain.target, states, 2)

    # Along a line through the reference, H = I + t (H(1) - I), which is singular at a known t.
    odd, reference = states[0].copied(), drawn.lead_coefs.mean(axis=0)
    slope = straightener(before.chart, side_by_side(odd.lead_coefs), 4) - np.eye(36)
    values = np.linalg.eigvals(slope)
    value = max(values[values.imag == 0].real, key=abs)
    odd.lead_coefs[:] = reference - (odd.lead_coefs - reference) / value
    after, new_width = geometry.fit_geometry(chain.target, [odd, *states], 2)

    gap = np.random.default_rng(1).normal(size=len(before.centre))
    ratio = np.linalg.norm(after.metric.solve(before.metric.times(gap))) / np.linalg.norm(gap)
    assert ratio == pytest.approx(1, abs=0.2) and new_width == pytest.approx(width, rel=0.2)


def test_the_dear_start_of_a_large_model_is_counted_only_once_it_is_over():
    chain = Chain(large_model()._standardized, 0, np.random.default_rng(0), published=False)
    counts = list(chain.tune(200))
    assert counts[:4] == [0, 0, 0, 30] and sum(counts) == 200


def test_the_heat_of_friction_is_not_counted_as_an_error():
    """With fine steps only the integrator's small error is left. Geweke's test would miss this."""
    chain = Chain(large_model()._standardized, 0, rng := np.random.default_rng(0), published=False)
    sum(chain.tune(200))
    where, heats = (chain.target, chain.geometry), []
    for _ in range(5):
        position, none = hamiltonian._start(*where, chain.state, False)
        momentum, end = rng.normal(size=len(position)), chain.state.copied()
        heats.append(hamiltonian._cool(momentum.copy(), 0.5, rng))
        fall = hamiltonian._travel(*where, position, momentum, 0.002, 200, none, 2.0, end, rng)
        assert abs(fall) < 0.01
    assert np.abs(heats).max() > 1
