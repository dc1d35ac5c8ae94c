"""The hierarchical prior's maps and density, against plain twins and differences."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesvar as bv
from bayesvar.model.density import log_density, point_of
from bayesvar.model.parameters import Parameters
from bayesvar.model.priors.causal_twin import project, reference_of
from bayesvar.model.priors.ridge import straightener
from bayesvar.model.priors.shrinkage import GATE, LEAD_CENTRE
from bayesvar.model.priors.whitening import elements_of, write_coefs
from bayesvar.model.state import SHUT, State
from bayesvar.model.var import without_leads
from tests.joint_distribution import critical_value, draw_parameters, select, small_model
from tests.plain_robust import HierarchicalPrior, StochasticLaw
from tests.sampling.nuts.reference import jacobian

MODEL = small_model(regressors=2, prior=HierarchicalPrior.arbitrary, law=StochasticLaw())
STATES = draw_parameters(MODEL, 40, np.random.default_rng(0))
OPEN, CLOSED = (np.flatnonzero(STATES.hyper[:, GATE] == gate) for gate in (1, SHUT))
FREE = MODEL.prior.lead_sd > 0
DATA = (
    pd.DataFrame(
        np.random.default_rng(0).standard_t(5, (60, 3)) @ np.tri(3), columns=["a", "b", "c"]
    )
    .ewm(alpha=0.5)
    .mean()
)


def coefs_only(lags, leads, hyper=None):
    none = np.empty((0, 0))
    return State(
        lags, leads, none, np.empty(0) if hyper is None else hyper, none, np.empty(0), none
    )


@settings(max_examples=30)
@given(st.integers(1, 3), st.integers(0, 3), st.lists(st.booleans(), min_size=1, max_size=3))
def test_elements_and_coefficients_undo_each_other_and_match_the_plain_map(r, s, with_leads):
    n = len(with_leads)
    lags, leads = np.ones((r, n, n)), np.ones((s, n, n)) * np.array(with_leads)[:, None]
    twin, free = HierarchicalPrior.arbitrary(lags.copy(), leads.copy()), leads > 0
    basis, state = twin.kernel().basis, coefs_only(lags, 0 * leads)
    elements = np.random.default_rng(0).normal(0, 0.1, lags.size + free.sum())
    write_coefs(basis, elements, state)
    np.testing.assert_allclose(elements_of(basis, *state[:2])[0], elements, atol=1e-10)
    sums, white = twin.elements_of(state.lag_coefs[None], state.lead_coefs[None])
    plain = np.r_[sums[0].swapaxes(0, 1).ravel(), white[0][free]]
    np.testing.assert_allclose(plain, elements, atol=1e-10)
    assert not state.lead_coefs[~free].any() and np.allclose(white[0][~free], 0)


def test_the_density_is_that_of_the_elements_times_their_jacobian():
    kernel, twin, gaps = MODEL.prior.kernel(), MODEL.prior, []
    for state in (select(STATES, k) for k in OPEN[:4]):

        def elements(flat):
            leads = np.zeros(FREE.shape)
            leads[FREE] = flat[18:]
            sums, white = twin.elements_of(flat[:18].reshape(1, 2, 3, 3), leads[None])
            return np.r_[sums.ravel(), white[0][FREE]]

        flat = np.r_[state.lag_coefs.ravel(), state.lead_coefs[FREE]]
        of_lags, of_leads = twin.moments(state.hyper[None])
        moments = [np.r_[a.ravel(), b[0][FREE]] for a, b in zip(of_lags, of_leads, strict=True)]
        expected = stats.norm.logpdf(elements(flat), *moments).sum()
        expected += stats.norm.logpdf(state.hyper[:GATE], *kernel.hyperprior[:2]).sum()
        expected += np.linalg.slogdet(jacobian(elements, flat))[1]
        gaps.append(kernel.log_prior(state) - expected)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("of_leads", [False, True])
def test_a_blocks_gaussian_and_its_tilt_make_up_the_density(of_leads):
    # Geweke's test misses a fault in the tilt, since the other moves soon repair it.
    kernel, state, rng = MODEL.prior.kernel(), select(STATES, OPEN[0]), np.random.default_rng(0)
    coefs, free = (state.lead_coefs, FREE) if of_leads else (state.lag_coefs, np.ones_like(FREE))
    precision, shift, gaps, jacobians = np.zeros((free.sum(),) * 2), np.zeros(free.sum()), [], []
    kernel.add_precision(state, of_leads, precision, shift)
    for _ in range(5):
        coefs[free] = flat = rng.normal(0, 0.1, len(shift))
        value = flat @ (shift - precision @ flat / 2) + of_leads * kernel.log_tilt(state)
        gaps.append(value - kernel.log_prior(state))
        jacobians.append(elements_of(kernel.basis, *state[:2])[1])
    assert np.ptp(gaps) < 1e-6
    assert np.ptp(jacobians) > 0.1 or not of_leads


@pytest.mark.parametrize("heat", [1.0, 0.4])
@pytest.mark.parametrize("draw", [OPEN[0], CLOSED[0]], ids=["open", "shut"])
def test_the_gradient_matches_differences(draw, heat):
    target, state = MODEL.standardized().target._replace(heat=heat), select(STATES, draw)
    chart, placed = MODEL.prior.chart, state.copied()
    point = point_of(target, chart, state)
    log_density(target, chart, point, placed, np.empty(0))
    for before, after in zip(state, placed, strict=True):
        np.testing.assert_allclose(after, before, rtol=1e-6, atol=1e-14)
    log_density(target, chart, point, placed, gradient := np.empty(len(point)))
    expected = jacobian(lambda at: log_density(target, chart, at, placed, np.empty(0)), point)
    np.testing.assert_allclose(gradient, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("gate", [1.0, 0.3, SHUT])
def test_the_gradient_by_the_own_parameters_matches_differences(gate):
    target, state, chart = MODEL.standardized().target, select(STATES, OPEN[0]), MODEL.prior.chart
    point, none = point_of(target, chart, state), np.empty(0)
    state.hyper[GATE] = gate

    def density(values):
        moved = state.copied()
        moved.hyper[:GATE] = values
        value = log_density(target, chart, point, moved, none)
        return value + target.prior.hyper_density(chart, moved, point, none, none)

    log_density(target, chart, point, state, by_point := np.empty(len(point)))
    target.prior.hyper_density(chart, state, point, by_point, found := np.empty(GATE))
    np.testing.assert_allclose(found, jacobian(density, state.hyper[:GATE]), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("draw", [OPEN[0], CLOSED[0]], ids=["open", "shut"])
def test_the_leads_vanish_where_the_prior_says_that_they_do(draw):
    target, state, chart = MODEL.standardized().target, select(STATES, draw), MODEL.prior.chart
    point = point_of(target, chart, state)
    target.prior.locate_no_leads(chart, state, point[18:30])
    state.hyper[GATE] = 1.0
    log_density(target, chart, point, state, np.empty(0))
    np.testing.assert_allclose(state.lead_coefs, 0, atol=1e-14)


@pytest.mark.parametrize(("lag", "lead"), [(0.7, 0.3), (0.2, -0.6), (-0.5, 0.8)])
def test_the_twin_of_one_variable_has_the_lead_as_a_further_lag(lag, lead):
    # (1 - πL)(1 - φ/L) has the autocovariances of (1 - πL)(1 - φL). Take those as the reference.
    causal = np.array([lag + lead, -lag * lead])
    reference = reference_of(causal[:, None, None], np.eye(1), 2, 1)
    projection = project(reference.gram, np.array([[lead]]))
    np.testing.assert_allclose(reference.lags[0], causal)
    np.testing.assert_allclose(projection.lags[0], [lag, 0], atol=1e-12)
    np.testing.assert_allclose(projection.scale, 1)
    # v_{t-1} = y_{t-1} - φ y_t, where y_t is predicted by `causal`, and v_{t-2} is in the span.
    expected = [[1 - lead * causal[0], -lead * causal[1]], [-lead, 1]]
    np.testing.assert_allclose(straightener(reference.ridge, np.array([[lead]]), 2), expected)


def test_the_prior_depends_neither_on_units_nor_on_the_order_of_the_columns():
    order, units = [2, 0, 1], np.array([1e3, -1.0, 0.02])
    first, second = (
        bv.NoncausalVAR.robust(data, lags=2, leads=2, no_leads="b")._standardized
        for data in (DATA, (DATA * units).iloc[:, order])
    )
    signs = np.outer(np.sign(units), np.sign(units))

    def moved(matrices):
        return np.ascontiguousarray((matrices * signs)[..., order, :][..., order])

    np.testing.assert_allclose(second.law.constant.prior_scale, moved(first.law.constant[0]))
    for lags, leads, hyper in zip(*first.prior.draw(6, np.random.default_rng(0)), strict=True):
        found = second.prior.log_prior(coefs_only(moved(lags), moved(leads), hyper))
        assert found == pytest.approx(first.prior.log_prior(coefs_only(lags, leads, hyper)))


def test_a_shut_gate_gives_the_density_of_the_model_without_leads():
    model = bv.NoncausalVAR.robust(DATA, lags=2, leads=2, no_leads="b")
    gated, causal = model._standardized.target, without_leads(model)._standardized.target
    rng, gaps = np.random.default_rng(0), []
    for _ in range(4):
        lag_sd, lead_sd, hyper = gated.prior.start(rng)
        hyper[GATE] = SHUT
        state = State(lag_sd, 0 * lead_sd, np.zeros((3, 1)), hyper, *gated.law.start(56, rng))
        point, of_leads, other = rng.normal(0, 0.5, 39), slice(18, 30), state.copied()
        value = log_density(gated, gated.prior.flat_chart(), point, state, np.empty(0))
        short = np.delete(point, of_leads)
        value -= log_density(causal, causal.prior.flat_chart(), short, other, np.empty(0))
        gaps.append(value + 0.5 * (point[of_leads] ** 2).sum())
        np.testing.assert_allclose(state.lag_coefs, other.lag_coefs, atol=1e-7)
    np.testing.assert_allclose(gaps, 0, atol=1e-4)


def test_the_packages_prior_draws_are_the_twins():
    rng, size, kernel = np.random.default_rng(0), 4000, MODEL.prior.kernel()
    twin = HierarchicalPrior(MODEL.prior.lag_sd, MODEL.prior.lead_sd, kernel, kernel.flat_chart())
    law, tables = StochasticLaw(), []
    for prior, of_law in (
        (kernel, law.kernel(3).draw(size, 8, rng)),
        (twin, law.draw(size, 3, rng)),
    ):
        lags, leads, hyper = prior.draw(size, rng)
        states = State(lags, leads, None, hyper, *of_law, law.draw_weights(of_law[1], 3, 8, rng))
        normals = rng.standard_normal((size, 8, 3))
        tables.append(pd.DataFrame(twin.features(states) | law.features(states, normals)))
    scores = (tables[0].mean() - tables[1].mean()) / np.hypot(*(each.sem() for each in tables))
    assert scores.abs().max() < critical_value(scores)


def test_named_draws_have_exactly_no_leads_where_the_gate_is_shut():
    kernel = MODEL.prior.kernel()
    draws = Parameters(kernel.named(STATES.copied()) | {"exog_coefs": STATES.exog_coefs})
    assert not draws.lead_coefs[CLOSED].any() and not draws["has_leads"][CLOSED].any()
    packed = kernel.packed(draws)
    np.testing.assert_allclose(packed[OPEN], STATES.hyper[OPEN])
    kept = [*range(LEAD_CENTRE), GATE]
    np.testing.assert_allclose(packed[:, kept], STATES.hyper[:, kept])
