import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesvar.posterior.arviz_compat import ess, rhat
from bayesvar.sampling.convergence.rhat_ess import screen
from tests.sampling.fits import autocorrelated


@settings(max_examples=25, derandomize=True)
@given(st.integers(2, 5), st.integers(400, 900), st.floats(-0.8, 0.8), st.integers(0, 100))
def test_screen_agrees_with_arviz(chains, length, correlation, seed):
    draws = autocorrelated((chains, length, 3), correlation, np.random.default_rng(seed))
    draws[:, :, 1] = np.exp(3 * draws[:, :, 1])
    rough = screen(draws, np.arange(3))
    np.testing.assert_allclose(rough[0], rhat(draws), atol=1e-4)
    np.testing.assert_allclose(rough[1], ess(draws, "bulk"), rtol=0.02)
    # ArviZ takes its quantiles before it drops the middle draw of a chain of odd length.
    even = draws[:, : length // 2 * 2]
    np.testing.assert_allclose(screen(even, np.arange(3))[2], ess(even, "tail"), rtol=0.02)


def test_repeated_draws_and_chunks_do_not_mislead():
    rng = np.random.default_rng(0)
    draws = np.repeat(rng.standard_normal((4, 500, 60)), 4, axis=1)
    draws[0] *= np.linspace(1, 1.3, 60)
    cells = np.arange(1, 60, 2)
    rough = screen(draws, cells)
    np.testing.assert_allclose(rough[0], rhat(draws[:, :, cells]), atol=1e-3)
    np.testing.assert_allclose(rough[1], ess(draws[:, :, cells]), rtol=0.02)
