"""The stable region's mass, where the answer is known."""

import math

import numpy as np
import pytest
from scipy import stats

from bayesvar.model.priors.stable_mass import log_stable_mass
from tests.plain_evidence import stable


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
