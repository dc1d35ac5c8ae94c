"""Bennett's ratio, where the answers are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesvar.comparison.evidence.bridge import bennett
from tests.sampling.fits import autocorrelated


def normal_works(rng, spread, correlation):
    """Works whose log ratio is 0: N(-σ²/2, σ²) forward and N(σ²/2, σ²) back."""
    forward = spread * rng.standard_normal(2000) - spread**2 / 2
    return forward, spread * autocorrelated((4, 500), correlation, rng) + spread**2 / 2


@pytest.mark.slow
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
