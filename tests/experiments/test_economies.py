"""The economies against the papers' printed solutions and their own equilibrium conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from bayesvar.errors import InputError
from bayesvar.experiments import ForesightEconomy, TwoTaxEconomy

ALPHA, THETA = 0.36, 0.2673
KAPPA = 0.25 * (1 - THETA) / 0.75


def net_of_lag(frame, root):
    return (frame - root * frame.shift()).iloc[1:]


def test_two_periods_of_foresight_follow_forni_and_gambettis_solution():
    sample = ForesightEconomy((0, 0, 1)).simulate(50, random_seed=0)
    tax, technology = sample.shocks["tax"], sample.shocks["technology"]
    assert_allclose(sample.data["tax_rate"][2:], tax[:-2])
    expected = technology - KAPPA * (THETA * tax + tax.shift())
    assert_allclose(net_of_lag(sample.data["capital"], ALPHA), expected[1:], atol=1e-12)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=9), st.floats(0.1, 0.9))
def test_responses_solve_the_euler_equation(news, alpha):
    # k_{t+1} - (1/θ + α) k_t + (α/θ) k_{t-1} = (κ/θ) τ_{t+1} once the news is out.
    responses = ForesightEconomy(news, capital_share=alpha).irf(range(-1, 15))
    tax, k = responses.sel(shock="tax").to_numpy().T
    theta = alpha * 0.99 * 0.75
    left = theta * k[2:] - (1 + alpha * theta) * k[1:-1] + alpha * k[:-2]
    assert_allclose(left, (1 - theta) / 3 * tax[2:], atol=1e-12)
    assert_allclose(tax[1 : len(news) + 1], news)


@pytest.mark.parametrize("aggregation", [True, False])
def test_two_taxes_follow_canova_and_hamidi_sahnehs_solution(aggregation):
    economy = TwoTaxEconomy(0.7, aggregation=aggregation, income_tax_weight=2, noise_variance=0)
    sample = economy.simulate(50, random_seed=0)
    income, technology = sample.shocks["income_tax"], sample.shocks["technology"]
    investment = sample.shocks["investment_tax"] if aggregation else 0
    theta = 0.36 * 0.99 * 0.75 / 0.9
    capital = technology - (1 - theta) * (investment / 9 + 0.7 * income / 3)
    assert_allclose(net_of_lag(sample.data["capital"], ALPHA), capital[1:], atol=1e-12)
    tax = investment + 2 * (income + 0.7 * income.shift())
    assert_allclose(sample.data["tax_rate"][1:], tax[1:], atol=1e-12)
    innovations = net_of_lag(sample.panel, 0.9)
    groups = [
        [np.allclose(innovations[name], (technology + own)[1:]) for name in innovations]
        for own in (income, investment)
    ]
    assert np.logical_xor(*groups).all()
    assert np.any(groups, axis=1).all()


@pytest.mark.parametrize(
    "economy", [ForesightEconomy((0.1, 0.1, 0.8), errors="garch"), TwoTaxEconomy(3)], ids=str
)
def test_data_are_the_true_shocks_through_the_true_responses(economy):
    sample = economy.simulate(60, random_seed=1)
    responses = economy.irf(range(60))
    assert list(responses["shock"]) == list(sample.shocks)
    last = np.einsum("hrs,hs->r", responses.to_numpy(), sample.shocks.to_numpy()[::-1])
    assert_allclose(last, sample.data.iloc[-1], atol=1e-12)


def test_the_survey_panel_has_the_stated_loadings_and_noise():
    sample = ForesightEconomy(panel_size=2000).simulate(400, random_seed=2)
    panel, shocks = sample.panel.to_numpy(), sample.shocks.to_numpy()
    loadings = np.linalg.lstsq(shocks, panel, rcond=None)[0].round()
    assert (loadings.sum(axis=0) == 1).all()
    assert abs(loadings[0].mean() - 0.25) < 4 * np.sqrt(0.25 * 0.75 / 2000)
    assert abs((panel - shocks @ loadings).std(axis=0).mean() - 0.5) < 4 / np.sqrt(12 * 2000)


@pytest.mark.slow
def test_the_persistent_panel_is_stationary_from_its_first_row():
    economy = TwoTaxEconomy(0.5, noise_variance=4, panel_size=1)
    first = [economy.simulate(1, random_seed=seed).panel.iloc[0, 0] for seed in range(500)]
    assert stats.kstest(first, stats.norm(scale=np.sqrt(6 / 0.19)).cdf).pvalue > 0.001


def test_lognormal_and_garch_errors():
    shocks = ForesightEconomy(errors="garch", panel_size=0).simulate(5000, random_seed=3).shocks
    assert stats.kstest(np.log(shocks["tax"] + np.exp(0.5)), "norm").pvalue > 0.001
    variance, normal = 0.1, []
    for shock in shocks["technology"]:
        normal.append(shock / np.sqrt(variance))
        variance = 0.001 + 0.09 * shock**2 + 0.9 * variance
    assert stats.kstest(normal[100:], "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ForesightEconomy(2), r"\(0, 0, 1\)"),
        (lambda: ForesightEconomy((0, np.nan)), "news"),
        (lambda: ForesightEconomy(errors="lognorm"), "Did you mean 'lognormal'"),
        (lambda: ForesightEconomy(capital_share=1), "capital_share"),
        (lambda: TwoTaxEconomy(0.5, aggregation="no"), "aggregation"),
        (lambda: TwoTaxEconomy(0.5).simulate(0), "periods"),
        (lambda: TwoTaxEconomy(0.5).simulate(10**13), "memory"),
        (lambda: TwoTaxEconomy(0.5).irf(10), "horizons"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
