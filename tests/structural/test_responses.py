import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import bayesvar as bv
from bayesvar.common import memory
from tests.known_fits import fit_of, one_draw, random_parameters, slow_responses


def test_the_foresight_economy_has_its_closed_form():
    """Section 2.2 of Nelimarkka (2017): the tax rate, then capital, with two periods' notice."""
    alpha, beta, tax = 0.36, 0.99, 0.25
    theta = alpha * beta * (1 - tax)
    kappa = (1 - theta) * tax / (1 - tax)
    lead_coefs = np.zeros((2, 2, 2))
    lead_coefs[:, 1, 0] = -kappa * (1 + theta * alpha), -kappa * theta
    impact = np.array([[1, 0], [-alpha * kappa * (1 + theta * alpha), 1]])
    draw = one_draw([np.diag([0, alpha])], lead_coefs, impact @ impact.T * 3 / 5, 5)

    k = np.arange(-6, 12)
    expected = np.zeros((len(k), 2, 2))
    expected[:, 0, 0] = k == 0
    # Capital is -κ (L + θ) / (1 - αL) times the news, which comes at k = -2.
    expected[:, 1, 0] = -kappa * alpha ** (k + 1.0) * ((k >= -1) + theta * alpha * (k >= -2))
    expected[:, 1, 1] = alpha**k * (k >= 0)
    assert_allclose(bv.irf(bv.identify(fit_of(draw)), horizons=k)[0, 0], expected, atol=1e-14)


def test_without_leads_responses_and_shares_equal_statsmodels():
    data = bv.datasets.us_macro().diff().to_numpy()[1:, :3]
    reference = VAR(data).fit(3)
    draw = one_draw(reference.coefs, np.empty((0, 3, 3)), reference.sigma_u / 2, 4)
    shocks = bv.identify(fit_of(draw))
    responses = bv.irf(shocks)[0, 0]
    assert not responses[:10].any()
    assert_allclose(responses[10:], reference.irf(40).orth_irfs, atol=1e-12)
    shares = bv.variance_shares(shocks)[0, 0].transpose("response", ...)
    assert_allclose(shares, reference.fevd(41).decomp, atol=1e-12)


@pytest.mark.parametrize(("r", "s", "n"), [(2, 3, 3), (0, 2, 2), (2, 0, 2), (0, 0, 2), (2, 2, 1)])
def test_responses_equal_the_slow_twin(r, s, n):
    parameters = random_parameters(r, s, n)
    responses = bv.irf(bv.identify(fit_of(parameters)))
    assert responses.dims == ("chain", "draw", "horizon", "response", "shock")
    assert_allclose(responses, slow_responses(parameters, range(-10, 41)), atol=1e-11)


@pytest.mark.parametrize("horizons", [[12, -4, 0], [-7], range(20, 23)])
def test_a_named_shock_and_chosen_horizons_are_part_of_the_whole(shocks, horizons):
    part = bv.irf(shocks, shock="gdp", horizons=horizons)
    assert part.dims == ("chain", "draw", "horizon", "response")
    assert (part.name, part.shock, list(part.horizon)) == ("irf", "gdp", list(horizons))
    assert_allclose(part, bv.irf(shocks).sel(shock="gdp", horizon=list(horizons)), atol=1e-12)


def test_only_variables_with_leads_move_before_the_shock(shocks):
    early = bv.irf(shocks, horizons=range(-10, 0))
    assert (early.sel(response="spending") == 0).all()
    assert (early.sel(response="gdp") != 0).all()


@pytest.mark.parametrize(
    ("horizons", "start", "first"), [([8], None, -10), ([-15, 3], None, -15), ([2, 8], 0, 0)]
)
def test_cumulative_responses_sum_every_horizon_from_the_start(shocks, horizons, start, first):
    sums = bv.irf(shocks, horizons=horizons, cumulative=True, start=start)
    expected = bv.irf(shocks, horizons=range(first, 9)).cumsum("horizon")
    assert_allclose(sums, expected[:, :, np.array(horizons) - first], atol=1e-12)
    assert sums.attrs == {"cumulative": 1, "start": first}
    mixed = bv.irf(shocks, cumulative="gdp")
    assert mixed.sel(response="gdp").equals(bv.irf(shocks, cumulative=True).sel(response="gdp"))
    assert mixed.drop_sel(response="gdp").equals(bv.irf(shocks).drop_sel(response="gdp"))


def test_size_sets_the_response_at_horizon_zero(shocks):
    plain = bv.irf(shocks)
    own = bv.irf(shocks, size=2.0)
    assert_allclose(np.diagonal(own.sel(horizon=0), axis1=-2, axis2=-1), 2.0)
    other = bv.irf(shocks, shock="spending", horizons=[5], size=-1.0, size_of="gdp")
    ratios = -plain.sel(horizon=[5]) / plain.sel(horizon=0, response="gdp")
    assert_allclose(other, ratios.sel(shock="spending"))


def test_a_size_that_rests_on_a_tiny_response_draws_a_warning():
    draw = one_draw([np.eye(2) / 2], np.empty((0, 2, 2)), [[1, 1e-4], [1e-4, 1]], 5)
    with pytest.warns(bv.IdentificationWarning, match="'gdp' to the 'spending' shock"):
        bv.irf(bv.identify(fit_of(draw)), shock="spending", size=1, size_of="gdp")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shock": "spendng"}, "Did you mean 'spending'"),
        ({"horizons": 20}, "range or a list"),
        ({"horizons": []}, "empty"),
        ({"horizons": [0.5]}, "whole number"),
        ({"horizons": [1, 1]}, "more than once"),
        ({"horizons": range(10**12)}, "within 100,000"),
        ({"start": 0}, "cumulative=True"),
        ({"cumulative": "no"}, "cumulative: unknown name"),
        ({"cumulative": True, "start": 0}, "horizon -10 comes too early"),
        ({"size": np.nan}, "finite"),
        ({"size_of": "gdp"}, "needs a size"),
        ({"shock": "gdp", "size": 1, "size_of": "spending"}, "cannot set a size"),
    ],
)
def test_bad_requests_are_refused(shocks, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.irf(shocks, **options)


@pytest.mark.parametrize("function", [bv.irf, bv.variance_shares, bv.shock_series])
def test_a_result_too_large_for_memory_is_refused(shocks, function, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 5000)
    with pytest.raises(bv.InputError, match=r"3 shocks.*GB.*shock="):
        function(shocks)
