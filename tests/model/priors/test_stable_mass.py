"""The stable region's mass, where the answer is known."""

import math

import numpy as np
import pytest
from scipy import stats

from bayesvar.model.priors.stable_mass import Normal, log_stable_mass, stable_draws
from tests.plain_evidence import stable


@pytest.mark.parametrize(("n", "sd"), [(2, 0.8), (4, 30.0)])
def test_the_mass_of_triangular_matrices_is_a_product(n, sd):
    sds = sd * np.eye(n) + 0.5 * np.tri(n, k=-1)
    value, se = log_stable_mass(Normal(0 * sds[None], sds[None]), np.random.default_rng(0))
    assert abs(value - n * math.log(2 * stats.norm.cdf(1 / sd) - 1)) < 4 * se < 1.5


def test_a_small_mass_matches_counting_eigenvalues():
    sd, rng = (
        np.array([[[2.0, 1.0], [0.5, 2.5]], [[1.5, 1.0], [2.0, 1.0]]]),
        np.random.default_rng(0),
    )
    found = stable(sd * rng.standard_normal((150_000, 2, 2, 2))).sum()
    value, se = log_stable_mass(Normal(0 * sd, sd), rng)
    assert found / 150_000 < 0.015
    assert abs(value - math.log(found / 150_000)) < 4 * math.sqrt(se**2 + 1 / found) < 0.6


def test_an_absent_polynomial_has_all_the_mass():
    for sd in (np.empty((0, 2, 2)), np.zeros((1, 2, 2))):
        assert log_stable_mass(Normal(sd, sd), np.random.default_rng(0)) == (0, 0)


def around_unit_roots(n):
    """Triangular, so that each own coefficient is a normal cut at ±1 and the others are free."""
    return Normal(np.eye(n)[None], (0.2 * np.eye(n) + 0.1 * np.tri(n, k=-1))[None])


@pytest.mark.parametrize("n", [2, 8])
def test_each_unit_root_halves_the_mass(n):
    value, se = log_stable_mass(around_unit_roots(n), np.random.default_rng(0))
    assert abs(value + n * math.log(2)) < 4 * se < 1


@pytest.mark.parametrize("n", [2, 12])
def test_draws_around_unit_roots_are_half_normal_however_little_the_mass(n):
    draws = stable_draws(around_unit_roots(n), 450, np.random.default_rng(0), advice="")
    assert draws.shape == (450, 1, n, n) and stable(draws).all()
    gaps = (1 - np.einsum("dii->di", draws[:, 0])) / 0.2
    assert stats.kstest(gaps.ravel(), stats.halfnorm.cdf).pvalue > 1e-3
    assert stats.kstest(draws[:, 0, -1, 0] / 0.1, stats.norm.cdf).pvalue > 1e-3
