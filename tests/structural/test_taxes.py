import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayesvar as bv
from bayesvar.model.var import variant
from bayesvar.structural.multipliers import shrinks_leads_on
from tests.known_fits import fit_of, one_draw, random_parameters
from tests.structural.tax_economy import ELASTICITY, LAGS, economy, true_responses

pytestmark = pytest.mark.filterwarnings("error")

KNOWN = {"tax": {"gdp": ELASTICITY}}
TAXES = {"tax": "tax", "output": "gdp", "ratio": 5.0}
pytestmark = pytest.mark.filterwarnings("ignore:.*this prior shrinks that lead")


def true_fit(process):
    return fit_of(one_draw(process.lag_coefs, process.lead_coefs, process.scale, process.dof))


def test_the_true_tax_multipliers_are_recovered_with_leads():
    process, impact = economy()
    shocks = bv.identify(true_fit(process), bv.Elasticities(KNOWN))
    _, gdp, tax = true_responses(process, impact, range(-10, 9)).T
    assert abs(gdp[9]) > 0.1
    found = bv.tax_multiplier(shocks, **TAXES, horizons=range(-10, 9))
    assert found.dims == ("chain", "draw", "horizon")
    assert_allclose(found[0, 0], -5 * gdp / tax[10], atol=1e-12)
    for options, expected in [
        ({"per": "shock"}, -5 * gdp[-1] / 1.5),
        ({"kind": "peak"}, (-5 * gdp / tax[10]).max()),
        ({"kind": "present-value"}, -5 * gdp.sum() / tax.sum()),
    ]:
        found = bv.tax_multiplier(shocks, **TAXES, horizons=[8], **options)
        assert found.item() == pytest.approx(expected)


def test_other_shocks_move_taxes_by_the_elasticity_if_adjusted_taxes_have_no_leads():
    shocks = bv.identify(true_fit(economy()[0]), bv.Elasticities(KNOWN | {"spending": {}}))
    _, gdp, tax = bv.irf(shocks, shock="spending", horizons=range(-4, 1))[0, 0].values.T
    assert abs(gdp).min() > 0
    assert_allclose(tax, ELASTICITY * gdp)


def test_a_rule_in_observed_values_is_recovered_from_simulated_data():
    # tax_t = 2 gdp_t + 0.5 tax_{t-1} - 0.2 gdp_{t-1} + 1.5 u_t, and gdp looks ahead to taxes.
    ahead, now, behind = np.array(
        [[[0, 0], [-0.2, 0.25]], [[-2, 1], [1, 0.1]], [[0.2, -0.5], [-0.6, 0]]]
    )
    # ahead/L + now + behind·L = current (I - Π L)(I - Φ/L), by successive substitution.
    current = now
    for _ in range(200):
        current = now - behind @ np.linalg.solve(current, ahead)
    lag, lead, impact = (np.linalg.solve(current, x) for x in (-behind, -ahead, np.diag([1.5, 1])))
    process = bv.NoncausalProcess([lag], [lead], impact @ impact.T * 0.6, 5)
    data = process.simulate(80, random_seed=0).to_numpy()
    fit = fit_of(one_draw([lag], [lead], process.scale, 5), data=data)
    # The columns are named "spending" and "gdp", though here they hold output and taxes.
    known, names = {"gdp": {"spending": 2}}, {"tax": "gdp", "output": "spending", "ratio": 1}
    shocks = bv.identify(fit, bv.Elasticities(known, restricts="rule"))
    surprises = data[1:-1] @ now[0] + data[:-2] @ behind[0]
    assert_allclose(1.5 * bv.shock_series(shocks, shock="gdp")[0, 0], surprises)
    output = true_responses(process, impact[:, 0], range(5))[:, 0]
    found = bv.tax_multiplier(shocks, **names, per="shock", horizons=range(5))
    assert_allclose(found[0, 0], -output / 1.5)
    of_errors = bv.shock_series(bv.identify(fit, bv.Elasticities(known)), shock="gdp")
    assert not np.allclose(1.5 * of_errors[0, 0], surprises, atol=0.1)


def test_the_two_restrictions_agree_where_adjusted_taxes_ignore_past_output():
    lags = LAGS.copy()
    lags[:, 2, 1] = 0
    for fit in true_fit(economy(lags=lags)[0]), fit_of(random_parameters(leads=0)):
        errors, rule = (
            bv.irf(bv.identify(fit, bv.Elasticities(KNOWN, restricts=what)))
            for what in ("errors", "rule")
        )
        assert_allclose(errors, rule, atol=1e-12)


def test_zero_elasticities_are_the_recursive_scheme(shocks):
    found = bv.identify(shocks.fit, bv.Elasticities({"tax": {"gdp": 0}, "spending": {}}))
    recursive = bv.identify(shocks.fit, bv.Recursive(["tax", "spending", "gdp"]))
    assert_allclose(bv.irf(found), bv.irf(recursive)[..., :2], atol=1e-12)


@settings(max_examples=5)
@given(powers=st.lists(st.integers(-7, 7), min_size=3, max_size=3))
def test_units_change_no_tax_multiplier(powers):
    def multipliers(units):
        factor = units[2] / units[1]
        scheme = bv.Elasticities({"spending": {}, "tax": {"gdp": 0.5 * factor}})
        shocks = bv.identify(fit_of(random_parameters(), units), scheme)
        return bv.tax_multiplier(shocks, **TAXES | {"ratio": factor}, per="shock")

    assert_allclose(multipliers(10.0 ** np.array(powers)), multipliers(np.ones(3)), atol=1e-8)


def test_taxes_without_leads_contradict_their_elasticity(shocks):
    def identified(no_leads):
        model = variant(shocks.fit.model, no_leads=no_leads)
        return bv.identify(bv.Fit(model, shocks.fit.idata), bv.Elasticities(KNOWN))

    with pytest.warns(bv.IdentificationWarning, match="'tax' has no leads.*no_leads"):
        identified(["tax"])
    with warnings.catch_warnings(action="error"):
        identified(["tax", "gdp"])


@pytest.mark.parametrize(
    ("options", "warns"),
    [
        ({}, True),
        ({"prior": bv.Hierarchical()}, True),
        ({"prior": bv.Hierarchical(), "no_leads": "tax"}, False),
        ({"prior": bv.Minnesota(lead_tightness=1, cross=1)}, False),
        ({"no_leads": "gdp"}, False),
        ({"leads": 0}, False),
    ],
)
def test_priors_that_shrink_the_lead_on_taxes_are_known(options, warns):
    model = bv.NoncausalVAR(true_fit(economy()[0]).model.data, **{"lags": 2, "leads": 2} | options)
    assert shrinks_leads_on(model, "tax", "gdp") == warns


def test_a_prior_that_shrinks_the_lead_on_taxes_draws_a_warning():
    shocks = bv.identify(true_fit(economy()[0]), bv.Elasticities(KNOWN))
    with pytest.warns(bv.IdentificationWarning, match="understates.*lead_tightness=1"):
        bv.tax_multiplier(shocks, **TAXES)


def test_a_cut_that_pays_for_itself_on_impact_draws_a_warning():
    impact = np.array([[1, 0, 0], [0, 1, -0.5], [0, 2, 0.001]])
    draw = one_draw([0.5 * np.eye(3)], np.empty((0, 3, 3)), impact @ impact.T, 5)
    shocks = bv.identify(fit_of(draw), bv.Elasticities({"tax": {"gdp": 2}}))
    with pytest.warns(bv.IdentificationWarning, match='Use per="shock"'):
        bv.tax_multiplier(shocks, **TAXES)
    assert bv.tax_multiplier(shocks, **TAXES, per="shock")[0, 0, 0] == pytest.approx(2.5 / 1.001)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({}, "must be a dict such as"),
        ({"tax": 2.08}, "elasticities of 'tax' must be a dict"),
        ({"taxes": {"gdp": 2}}, "Did you mean 'tax'"),
        ({"tax": {"GDP": 2}}, "Did you mean 'gdp'"),
        ({"tax": {"tax": 2}}, "itself"),
        ({"tax": {"gdp": np.nan}}, "finite number"),
        ({"tax": {"gdp": 2}, "gdp": {"tax": 0.5}}, "same relation twice"),
    ],
)
def test_bad_elasticities_are_refused(shocks, known, message):
    with pytest.raises(bv.InputError, match=message):
        bv.identify(shocks.fit, bv.Elasticities(known))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tax": "taxes"}, "tax: unknown name"),
        ({"per": "dollar"}, "per cannot be"),
        ({"per": "shock", "kind": "present-value"}, "summed fall"),
        ({"per": "shock", "shock": "spending"}, "measured without 'tax'"),
        ({"rate": 0.01}, "not discounted"),
    ],
)
def test_bad_requests_are_refused(shocks, options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.tax_multiplier(shocks, **TAXES | options)
