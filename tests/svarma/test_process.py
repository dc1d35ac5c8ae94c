import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from bayesvar import InputError
from bayesvar.svarma import SkewedT, VARMAProcess
from tests.svarma.cases import IMPACT, LAG, LAWS, bivariate, two_sided

TURN = 1.6 * np.array([[0.6, -0.8], [0.8, 0.6]])
AWKWARD = {
    "news": VARMAProcess([LAG], [[[0.3, 0.1], [0.2, 1.0]]], [[1.0, 0.0], [0.5, 0.0]]),
    "singular last terms": VARMAProcess([[[1.5, 0.5], [0, 0]]], [[[2, 1], [4, 2]]], IMPACT),
    "double root": VARMAProcess([0.3], [-4.0, 4.0], 1.0),
    "repeated root": VARMAProcess([0.5 * np.eye(2)], [2 * IMPACT], IMPACT),
    "repeated pair": VARMAProcess(
        [0.5 * np.eye(2), -0.6 * np.eye(2)], [IMPACT, 3 * IMPACT], IMPACT
    ),
    "complex pairs": VARMAProcess([TURN], [0.3 * TURN.T @ IMPACT], IMPACT),
    "no moving average": VARMAProcess([LAG, TURN], [], IMPACT),
}
SEEDS = st.integers(0, 10_000)


def spectrum(process, z):
    ar = np.eye(len(process.names)) - sum(c * z**k for k, c in enumerate(process.lag_coefs, 1))
    ma = process.impact + sum(c * z**k for k, c in enumerate(process.ma_coefs, 1))
    transfer = np.linalg.solve(ar, ma)
    return transfer @ transfer.conj().T


@pytest.mark.parametrize("law", [*LAWS, SkewedT(math.inf, 0.7)])
def test_the_skewed_t_is_standardised_and_draws_follow_it(law):
    def density(x):
        return np.exp(law.logpdf(x))

    moments = [integrate.quad(lambda x, k=k: x**k * density(x), -np.inf, np.inf) for k in range(3)]
    np.testing.assert_allclose(np.array(moments)[:, 0], [1, 0, 1], atol=1e-6)
    draws = law.rvs(40_000, 1)
    for x in (-1.0, 0.0, 1.5):
        share = integrate.quad(density, -np.inf, x)[0]
        assert abs((draws < x).mean() - share) < 4 * math.sqrt(share * (1 - share) / len(draws))


def test_closed_forms_of_one_variable():
    process = VARMAProcess([2.0], [], 1.0)  # y_t = -Σ_{k≥1} η_{t+k} / 2^k
    np.testing.assert_allclose(process.irf([-2, -1, 0, 1]).squeeze(), [-0.25, -0.5, 0, 0])
    np.testing.assert_allclose(process.autocovariances([0, 1]).squeeze(), [1 / 3, 1 / 6])
    flipped = VARMAProcess([], [-2.0], 1.0).flipped_forms()[1]
    np.testing.assert_allclose([flipped.impact.item(), flipped.ma_coefs.item()], [2, -1])


@settings(max_examples=8)
@given(SEEDS)
def test_responses_solve_the_equation_and_fade_on_both_sides(seed):
    process = two_sided(seed)
    weights = process.irf(range(-300, 301)).to_numpy()
    left = weights[2:] - process.lag_coefs[0] @ weights[1:-1] - process.lag_coefs[1] @ weights[:-2]
    right = np.zeros_like(left)
    right[298:301] = [process.impact, *process.ma_coefs]
    np.testing.assert_allclose(left, right, atol=1e-9)
    assert np.abs(weights[[0, -1]]).max() < 1e-8


def test_autocovariances_are_those_of_the_spectrum():
    process, points = two_sided(1), np.exp(2j * np.pi * np.arange(512) / 512)
    expected = np.fft.fft([spectrum(process, z) for z in points], axis=0).real[:4] / 512
    np.testing.assert_allclose(process.autocovariances(range(4)), expected, atol=1e-9)


def require_equivalent_forms(process):
    forms = process.flipped_forms()
    assert forms[0] is process
    assert len({(*np.abs(f.roots).round(3), *np.abs(f.ar_roots).round(3)) for f in forms}) == len(
        forms
    )
    assert sum(form.regime == (0, 0) for form in forms) == 1
    for form in forms:
        for z in np.exp([0.3j, 1.4j, 2.9j]):
            target = spectrum(process, z)
            np.testing.assert_allclose(spectrum(form, z), target, atol=1e-7 * np.abs(target).max())
    target = process.autocovariances(range(4))
    np.testing.assert_allclose(forms[-1].autocovariances(range(4)), target, rtol=1e-6, atol=1e-7)
    return len(forms)


@settings(max_examples=4)
@given(SEEDS)
def test_flipped_forms_have_equal_autocovariances(seed):
    process = two_sided(seed, ar=1)
    movable = (np.r_[process.roots, process.ar_roots].imag >= 0).sum()
    assert require_equivalent_forms(process) == 2**movable


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_roots_flip_too(name):
    assert require_equivalent_forms(AWKWARD[name]) >= 4


@pytest.mark.parametrize("process", [*AWKWARD.values(), two_sided(2), two_sided(3, n=3, ar=1)])
def test_recovered_shocks_are_the_simulated_ones_away_from_the_ends(process):
    data, shocks = process.simulate_with_shocks(700, random_seed=1)
    np.testing.assert_allclose(process.shocks(data).loc[300:400], shocks.loc[300:400], atol=1e-7)


def test_simulation_is_stationary_from_the_first_row_to_the_last():
    process = VARMAProcess([np.diag([0.9, 1.1])], [], np.eye(2), stats.uniform(3, 5))
    generator = np.random.default_rng(0)
    squares = np.array([process.simulate(2, random_seed=generator) ** 2 for _ in range(300)])
    ratios = squares.mean(axis=0) / [1 / 0.19, 1 / 0.21]
    np.testing.assert_allclose(ratios, 1, atol=4 * math.sqrt(2 / 300))


def test_extreme_units_change_nothing():
    process, units = two_sided(4, ar=1, ma=1), np.array([[1e9], [1e-7]])
    scaled = VARMAProcess(
        process.lag_coefs * units / units.T, process.ma_coefs * units, process.impact * units
    )
    for form, twin in zip(process.flipped_forms(), scaled.flipped_forms(), strict=True):
        np.testing.assert_allclose(
            twin.irf(range(-3, 4)) / units, form.irf(range(-3, 4)), atol=1e-8
        )


def test_cumulative_responses():
    process = bivariate(1)
    plain, summed = process.irf(range(6)), process.irf([5], cumulative="y2")
    np.testing.assert_allclose(summed[0], [plain[5, 0], plain[:, 1].sum("horizon")])


@pytest.mark.parametrize("horizons", [None, range(5), range(-20, 5), range(-200, 5)])
def test_noncausal_sums_do_not_depend_on_the_horizons_asked_for(horizons):
    summed = VARMAProcess([1.1], [], 1.0).irf(horizons, cumulative=True)
    assert summed.sel(horizon=0).item() == pytest.approx(1 / (1 - 1.1))
    process = two_sided(7)
    whole = process.irf(range(-400, 5)).sum("horizon")
    np.testing.assert_allclose(process.irf(horizons, cumulative=True).sel(horizon=4), whole)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VARMAProcess([1.0], [], 1.0).simulate(9), "autoregressive .* unit circle"),
        (lambda: VARMAProcess([0, -1.0], [], 1.0).irf(), "autoregressive .* unit circle"),
        (lambda: VARMAProcess([], [-1.0], 1.0).shocks(np.ones(9)), "moving-average .* unit circle"),
        (lambda: VARMAProcess([], [2.0, 1.0], 1.0).flipped_forms(), "unit circle"),
        (lambda: VARMAProcess([0.5], [-0.5], 1.0).flipped_forms(), "common factor"),
        (lambda: VARMAProcess([], [], np.ones((2, 2))), "singular"),
        (lambda: VARMAProcess([], [np.eye(3)], IMPACT), "ma_coefs .* match impact"),
        (lambda: VARMAProcess([], [], IMPACT, "t"), "laws must"),
        (lambda: VARMAProcess([], [], IMPACT, stats.cauchy()), "finite variance"),
        (lambda: SkewedT(5, 1), "skew must be below 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
