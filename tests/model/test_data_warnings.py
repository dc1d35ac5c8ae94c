"""Levels, drifts, spikes and seasons draw a warning, which its own advice silences."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import bayesvar as bv
from bayesvar.errors import message_of
from bayesvar.study.keys import in_study_terms
from tests.model.series_kinds import KINDS, rate

LEVELS = {"intercept": True, "prior": bv.Minnesota(own_lag_mean=1)}


def warnings_of(data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        bv.NoncausalVAR(data, **{"lags": 4, "leads": 0} | options)
    return [warning.message for warning in caught]


def only_warning(data, **options):
    (warning,) = warnings_of(data, **options)
    assert isinstance(warning, bv.DataWarning)
    return message_of(warning)


def noise(frequency="Q"):
    values = np.random.default_rng(0).normal(size=(240, 2))
    return pd.DataFrame(values, pd.period_range("1960", periods=240, freq=frequency), ["a", "b"])


def news_economy():
    """Productivity drifts, and follows with a delay what stock prices know at once."""
    shocks = noise().to_numpy()
    known = np.cumsum(0.5 + shocks[:, 0])
    tfp = lfilter([0.1], [1, -0.9], known) + lfilter([1], [1, -0.8], shocks[:, 1])
    return pd.DataFrame({"tfp": tfp, "stocks": known})


def test_levels_warn_until_the_model_suits_them():
    data = news_economy()
    assert "set intercept=True and use prior=Hierarchical() or Minnesota(own_lag_mean=1)" in (
        only_warning(data)
    )
    assert "intercept" not in only_warning(data, intercept=True)
    assert "prior" not in only_warning(data, prior=bv.Hierarchical())
    partly = bv.Minnesota(own_lag_mean={"tfp": 1})
    assert "root in 'stocks' (" in only_warning(data, intercept=True, prior=partly)
    assert "stationary" in only_warning(data, lags=0, leads=1, **LEVELS)
    for prior in (LEVELS["prior"], bv.Hierarchical(), bv.Minnesota(lag_tightness=1)):
        assert warnings_of(data, intercept=True, prior=prior) == []


def test_a_study_reads_the_cure_in_its_own_keys():
    assert in_study_terms(only_warning(news_economy())).endswith(
        'set intercept = true in [model] and set kind = "hierarchical" or own_lag_mean = 1 in '
        "[prior]. Or take differences."
    )


def test_an_explosive_root_warns_in_any_model():
    assert "explosive" in only_warning(lfilter([1], [1, -1.05], noise().a), **LEVELS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesvar.ConvergenceWarning")
@pytest.mark.parametrize(
    ("prior", "limit"),
    [(bv.Minnesota(own_lag_mean=1, lag_tightness=2), 0.5), (bv.Hierarchical(), 1)],
)
def test_levels_give_the_responses_of_least_squares(prior, limit):
    data = news_economy()
    model = bv.NoncausalVAR(
        data, lags=2, leads=0, prior=prior, intercept=True, errors=bv.Gaussian()
    )
    fit = bv.sample(model, draws=1000, chains=2, cores=1, random_seed=1, progressbar=False)
    responses = bv.irf(bv.identify(fit), horizons=[8, 20, 40])
    draws = responses.transpose(..., "horizon", "response", "shock").to_numpy().reshape(-1, 3, 2, 2)
    expected = VAR(data.to_numpy()).fit(2).orth_ma_rep(40)[[8, 20, 40]]
    assert (np.abs(np.median(draws, axis=0) - expected) < limit * draws.std(axis=0)).all()
    with pytest.warns(bv.IdentificationWarning, match="unit root in 'tfp', 'stocks'"):
        bv.identify(fit, bv.LongRun())


def test_a_mean_left_in_the_errors_warns():
    data = noise().add([0, 0.8])
    assert "drift is left in the errors of 'b'." in only_warning(data, trend="none")
    assert warnings_of(data) == warnings_of(data, trend="none", intercept=True) == []


@pytest.mark.parametrize("trend", ["constant", "linear", "quadratic"])
@pytest.mark.parametrize("background", [0, 0.5])
def test_spikes_that_bend_a_trend_warn_under_fat_tails(trend, background):
    data = noise() * [1, background]
    data.iloc[[14, 30], 1] = 60, 40
    found = [text for text in map(str, warnings_of(data, trend=trend)) if "bend" in text]
    assert len(found) == 1 and "trend of 'b'." in found[0] and "intercept=True" in found[0]
    for cure in ({"intercept": True}, {"errors": bv.Gaussian()}):
        assert not any("bend" in str(warning) for warning in warnings_of(data, trend=trend, **cure))


@pytest.mark.parametrize(("frequency", "seasons"), [("Q", 4), ("Q-MAR", 4), ("M", 12)])
def test_seasons_warn_until_they_have_dummies(frequency, seasons):
    data, season = noise(frequency), np.arange(240) % seasons
    data["b"] += 2 * np.sin(season**2)
    assert "seasonal pattern in 'b'," in only_warning(data)
    dummies = pd.get_dummies(season, drop_first=True).set_axis(data.index)
    assert warnings_of(data, exog=dummies) == []


def test_the_built_in_data_draw_no_warning():
    data = bv.datasets.us_macro()
    assert warnings_of(data, leads=4, trend="quadratic") == warnings_of(data.diff()[1:]) == []


@pytest.mark.parametrize("kind", KINDS)
def test_the_warnings_come_about_as_often_as_they_should(kind):
    expected, found = KINDS[kind].expected, rate(kind, samples=12)
    assert all(abs(share - (name == expected)) <= 0.25 for name, share in found.items())
