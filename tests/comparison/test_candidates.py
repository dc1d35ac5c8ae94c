"""Grids of models, and which models can be compared."""

import numpy as np
import pytest

import bayesvar as bv
from tests.sampling.fits import noise_model


def test_a_grid_shares_its_rows_and_has_each_model_once():
    grid = bv.model_grid(
        noise_model(n=2, lags=1, leads=1),
        lags=[3, 3],
        leads=[0, 2],
        no_leads=[[], ["spending"], ["spending", "gdp"]],
        lead_tightness=[0.1, 0.3],
    )
    assert list(grid) == [
        "VAR(3,0)",
        "VAR(3,2) lead_tightness=0.1",
        "VAR(3,2) lead_tightness=0.3",
        "VAR(3,2) no_leads=spending lead_tightness=0.1",
        "VAR(3,2) no_leads=spending lead_tightness=0.3",
    ]
    assert {model.margins for model in grid.values()} == {(3, 2)}
    last = list(grid.values())[-1]
    assert (last.no_leads, last.prior) == (("spending",), bv.Minnesota(lead_tightness=0.3))


def test_cross_varies_for_causal_models_too():
    grid = bv.model_grid(noise_model(lags=1, leads=1), leads=[0, 1], cross=[0.5, 0.2])
    assert {name: model.prior for name, model in grid.items()} == {
        f"VAR(1,{leads}) cross={cross}": bv.Minnesota(cross=cross)
        for leads in (0, 1)
        for cross in (0.5, 0.2)
    }


def test_a_grid_keeps_what_it_is_not_told_to_vary():
    data = noise_model().data
    exog = {"x": np.random.default_rng(1).normal(size=len(data))}
    options = {"no_leads": "gdp", "trend": "linear", "intercept": True, "margins": (5, 4)}
    model = bv.NoncausalVAR(
        data, lags=2, leads=1, exog=exog, prior=bv.Minnesota(cross=1), **options
    )
    grid = bv.model_grid(model, lags=[0, 2], lag_tightness=[0.2, 0.5])
    assert list(grid) == ["VAR(0,1)", "VAR(2,1) lag_tightness=0.2", "VAR(2,1) lag_tightness=0.5"]
    same = grid["VAR(2,1) lag_tightness=0.2"]
    assert repr(same) == repr(model) and same.exog.equals(model.exog)
    (flat,) = bv.model_grid(model, no_leads=["hours", "gdp"]).values()
    assert flat.no_leads == ("gdp", "hours")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": []}, "lags is empty"),
        ({"leads": [1.5]}, "leads must be a whole number"),
        ({"no_leads": [["gpd"]]}, "Did you mean 'gdp'"),
        ({"lead_tightness": [0]}, "lead_tightness must be above 0"),
    ],
)
def test_bad_grids(options, message):
    with pytest.raises(bv.InputError, match=message):
        bv.model_grid(noise_model(), **options)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.iloc[:, :2], {}, "different variables"),
        (lambda data: data.iloc[1:], {}, "different periods"),
        (lambda data: data.assign(hours=2 * data.hours), {}, "different values of 'hours'"),
        (lambda data: data, {"trend": "linear"}, "different trends"),
        (lambda data: data, {"lags": 3, "leads": 0}, r"margins=\(3, 2\)"),
        (lambda data: data, {}, "both VAR"),
    ],
)
def test_models_that_cannot_be_compared(change, options, message):
    model = noise_model()
    other = bv.NoncausalVAR(change(model.data), **{"lags": 2, "leads": 2, **options})
    with pytest.raises(bv.InputError, match=message):
        bv.compare([model, other])


def test_what_is_not_a_set_of_models():
    model = noise_model()
    for models, message in [
        (model, "dict or list"),
        ([model], "two or more"),
        ([model, model.data], "not a DataFrame"),
        ({1: model, 2: model}, "must be text"),
    ]:
        with pytest.raises(bv.InputError, match=message):
            bv.compare(models)
