"""Identification by independence, and its check."""

import numpy as np
import pytest

import bayesvar as bv
from tests.known_fits import fit_of, random_parameters
from tests.plain_independent import MIXING, mixed_data

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.ConvergenceWarning")


def fitted(shocks, volatility="constant"):
    errors = bv.IndependentT(volatility=volatility)
    model = bv.NoncausalVAR(mixed_data(shocks), lags=1, leads=0, errors=errors)
    options = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    return bv.sample(model, draws=300, tune=200, **options)


def clustered(rng, columns):
    """Volatilities that switch between calm and wild spells of 20 rows."""
    return rng.choice([0.4, 2.0], (20, columns)).repeat(20, axis=0)


@pytest.mark.filterwarnings("error::bayesvar.errors.IdentificationWarning")
@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_the_impact_is_found_with_one_gaussian_shock(volatility):
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(400, 3))
    shocks[:, :2] *= (
        clustered(rng, 2) if volatility == "stochastic" else rng.gamma(2, size=(400, 2))
    )
    fit = fitted(shocks, volatility)
    found = bv.identify(fit, bv.Independence())
    impact = bv.irf(found, horizons=[0]).squeeze("horizon").to_numpy()
    gaps = impact.mean(axis=(0, 1)) - MIXING * shocks.std(axis=0)
    assert (np.abs(gaps) < 3.5 * impact.std(axis=(0, 1))).all() and np.abs(gaps).max() < 0.4
    assert found.names == fit.model.names and found.statistics["gaussian_shocks"] == 1
    recursive = bv.identify(fit)._impact
    np.testing.assert_allclose(
        impact @ impact.swapaxes(2, 3), recursive @ recursive.swapaxes(2, 3), atol=1e-9
    )


def test_two_gaussian_shocks_are_named():
    shocks = np.random.default_rng(0).standard_t([3, 1e6, 1e6], (400, 3))
    with pytest.warns(bv.IdentificationWarning, match="'gdp'.*'tax' look Gaussian"):
        bv.identify(fitted(shocks), bv.Independence())


@pytest.mark.parametrize("shared", ["tails", "volatility"])
def test_shocks_that_are_large_together_are_not_independent(shared):
    rng = np.random.default_rng(0)
    sizes = clustered(rng, 1) if shared == "volatility" else rng.chisquare(4, (400, 1)) ** -0.5
    fit = fitted(rng.normal(size=(400, 3)) * sizes, "stochastic")
    with pytest.warns(bv.IdentificationWarning, match="share their volatility or tails"):
        bv.identify(fit, bv.Independence())


def test_a_law_without_independent_shocks_is_refused():
    with pytest.raises(bv.InputError, match="IndependentT"):
        bv.identify(fit_of(random_parameters()), bv.Independence())
