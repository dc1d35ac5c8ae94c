"""Bennett's ratio and the stable region's mass, where the answers are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bayesvar.comparison.evidence.bridge import bennett
from bayesvar.comparison.evidence.stable_mass import log_stable_mass
from tests.plain_evidence import stable
from tests.sampling.fits import autocorrelated


def normal_works(rng, spread, correlation):
    """Works whose log ratio is 0: N(-σ²/2, σ²) forward and N(σ²/2, σ²) back."""
    forward = spread * rng.standard_normal(2000) - spread**2 / 2
    return forward, spread * autocorrelated((4, 500), correlation, rng) + spread**2 / 2


def test_the_error_of_bennetts_ratio_covers_autocorrelation():
    rng = np.random.default_rng(0)
    value, se, independent = np.transpose([bennett(*normal_works(rng, 2, 0.9)) for _ in range(200)])
    assert abs(value.mean()) < 4 * value.std() / math.sqrt(200)
    assert np.std(value / se) == pytest.approx(1, abs=4 / math.sqrt(400))
    assert (se > 2 * independent).all()


def test_no_overlap_shows_in_the_error():
    assert bennett(*normal_works(np.random.default_rng(0), 30, 0.0)).independent_se > 0.7
    assert bennett(np.full(10, -np.inf), np.ones((2, 5))).se == math.inf


@settings(max_examples=10)
@given(st.floats(-1e6, 1e6))
def test_a_constant_factor_passes_through(shift):
    forward, backward = normal_works(np.random.default_rng(0), 3, 0.5)
    forward[::7] = -np.inf
    moved = bennett(forward + shift, backward + shift)
    assert moved.value - shift == pytest.approx(bennett(forward, backward).value, abs=1e-6)


@pytest.mark.parametrize(("n", "sd"), [(2, 0.8), (4, 30.0)])
def test_the_mass_of_triangular_matrices_is_a_product(n, sd):
    sds = sd * np.eye(n) + 0.5 * np.tri(n, k=-1)
    value, se = log_stable_mass(sds[None], np.random.default_rng(0))
    assert abs(value - n * math.log(2 * stats.norm.cdf(1 / sd) - 1)) < 4 * se < 1.5


def test_a_small_mass_matches_counting_eigenvalues():
    sd, rng = (
        np.array([[[2.0, 1.0], [0.5, 2.5]], [[1.5, 1.0], [2.0, 1.0]]]),
        np.random.default_rng(0),
    )
    found = stable(sd * rng.standard_normal((150_000, 2, 2, 2))).sum()
    value, se = log_stable_mass(sd, rng)
    assert found / 150_000 < 0.015
    assert abs(value - math.log(found / 150_000)) < 4 * math.sqrt(se**2 + 1 / found) < 0.6


def test_an_absent_polynomial_has_all_the_mass():
    for sd in (np.empty((0, 2, 2)), np.zeros((1, 2, 2))):
        assert log_stable_mass(sd, np.random.default_rng(0)) == (0, 0)
