"""The likelihood with the path of the volatility summed out."""

import math

import numpy as np
import pytest
from scipy import special

from bayesvar.model.noise.volatility_filter import filtered_likelihood
from tests.sampling.nuts.reference import jacobian

NO_ROOM = np.empty(0)
CASES = pytest.mark.parametrize(
    ("persistence", "step", "dof", "n"),
    [
        (0.9, 0.3, 5.0, 3),
        (0.995, 0.15, math.inf, 2),
        (0.6, 0.02, 3.0, 1),
        (-0.4, 0.9, 30.0, 8),
        (0.95, 0.6, math.inf, 1),
    ],
)


def distances_of(n):
    """With a calm spell and an outlier."""
    return np.random.default_rng(0).chisquare(n, 20) * np.repeat([1, 0.1, 30, 2], [6, 6, 1, 7])


def on_a_dense_grid(distances, persistence, step, dof, n):
    """The plain forward recursion, with every transition and a far finer and wider grid."""
    spread = step / math.sqrt(1 - persistence**2)
    h, gap = np.linspace(-12 * spread, 12 * spread, 1200, retstep=True)
    moves = np.exp(-0.5 * ((h - persistence * h[:, None]) / step) ** 2) / step
    belief, total = np.exp(-0.5 * (h / spread) ** 2) / spread, 0.0
    for distance in distances:
        scaled = distance * np.exp(-h)
        loss = scaled if dof == math.inf else (dof + n) * np.log1p(scaled / dof)
        with np.errstate(divide="ignore"):
            logs = np.log(belief * gap / math.sqrt(2 * math.pi)) - (n * h + loss) / 2
        total, belief = total + special.logsumexp(logs), special.softmax(logs) @ moves
    return total


@CASES
def test_the_likelihood_matches_a_dense_grid(persistence, step, dof, n):
    given = distances_of(n), persistence, step, dof, n
    assert filtered_likelihood(*given, NO_ROOM) == pytest.approx(on_a_dense_grid(*given), abs=0.005)


@CASES
def test_the_weights_are_minus_twice_the_derivative(persistence, step, dof, n):
    distances, weights, given = distances_of(n), np.empty(20), (persistence, step, dof, n)
    filtered_likelihood(distances, *given, weights)
    slopes = jacobian(
        lambda at: filtered_likelihood(np.exp(at), *given, NO_ROOM), np.log(distances)
    )
    np.testing.assert_allclose(weights * distances, -2 * slopes, atol=0.01)
