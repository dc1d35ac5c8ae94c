from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesvar as bv
from tests.known_fits import (
    NAMES,
    changed,
    fit_of,
    process_blocks,
    random_parameters,
    slow_responses,
    without_regressors,
)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_any_order_equals_reordering_the_columns(parameters, shocks, order):
    names = [NAMES[i] for i in order]
    matrices = (block[..., order, :][..., order] for block in process_blocks(parameters)[:3])
    expected = slow_responses(without_regressors(*matrices, parameters["dof"]), range(-3, 4))
    reordered = bv.identify(shocks.fit, bv.Recursive(order=names))
    responses = bv.irf(reordered, horizons=range(-3, 4))
    assert reordered.names == tuple(names)
    assert list(responses.response) == NAMES
    assert_allclose(responses.sel(response=names, shock=names), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (["gdp", "spending"], "leaves out 'tax'"),
        (["gdp", "gdp", "tax"], "'gdp' twice"),
        (["gpd", "spending", "tax"], "Did you mean 'gdp'"),
        ([2, 1, 0], "takes a name"),
        ("gdp", "list of all"),
        (set(NAMES), "list of all"),
    ],
)
def test_a_bad_order_is_refused(shocks, order, message):
    with pytest.raises(bv.InputError, match=message):
        bv.identify(shocks.fit, bv.Recursive(order))


def test_the_wrong_kind_of_object_is_refused(shocks):
    with pytest.raises(bv.InputError, match="Fit that sample returns"):
        bv.identify(shocks.fit.model)
    with pytest.raises(bv.InputError, match="scheme must be"):
        bv.identify(shocks.fit, bv.Recursive)
    for function in bv.irf, bv.variance_shares, bv.shock_series:
        with pytest.raises(bv.InputError, match="result of identify"):
            function(shocks.fit)


def test_draws_without_a_covariance_are_refused(parameters):
    with pytest.raises(bv.InputError, match="dof must be above 2"):
        bv.identify(fit_of(changed(parameters, dof=np.full((2, 3), 2.0))))
    with pytest.raises(bv.InputError, match="positive definite"):
        bv.identify(fit_of(changed(parameters, scale=-parameters["scale"])))


def results(fit, ratio=4.0):
    shocks = bv.identify(fit, bv.Recursive(["spending", "tax", "gdp"]))
    multipliers = bv.multiplier(shocks, spending="spending", output="gdp", ratio=ratio)
    return bv.irf(shocks), multipliers, bv.variance_shares(shocks), bv.shock_series(shocks)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("units", [(1e6, 1e6, 1e-6), (1e-6, 1e6, 1), (1e6, 1e-6, 1), (1, 1, 1e6)])
def test_units_change_no_multiplier_share_or_shock(parameters, units):
    responses, *unit_free = results(fit_of(parameters))
    rescaled, *others = results(fit_of(parameters, units), ratio=4.0 * units[0] / units[1])
    assert_allclose(rescaled / np.array(units)[:, None], responses, atol=1e-11)
    for other, expected in zip(others, unit_free, strict=True):
        assert_allclose(other, expected, atol=1e-11)


def test_a_draw_does_not_depend_on_its_batch():
    many = random_parameters(shape=(2, 750))
    some = many.at(np.s_[:, ::107])
    for whole, part in zip(results(fit_of(many)), results(fit_of(some)), strict=True):
        assert_allclose(whole[:, ::107], part, atol=1e-12)
