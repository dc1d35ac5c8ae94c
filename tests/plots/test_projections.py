"""Projections beside a VAR's draws."""

import numpy as np
import pytest
import xarray as xr

import bayesvar as bv
from tests.projections.economies import economy

DATA, STATE = economy(200, np.random.default_rng(0), states="sharp")
OPTIONS = {"lags": 1, "horizons": range(4)}
MULTIPLIER = {"spending": "g", "output": "y", **OPTIONS}
TABLE = bv.projections.irf(DATA, shock="g", **OPTIONS)


def draws(**attrs):
    """Responses whose median is 2.5 everywhere."""
    coords = {"chain": [0], "draw": range(3), "horizon": range(-1, 6), "response": ["g", "y"]}
    values = np.broadcast_to(np.reshape([1.0, 2.5, 3.0], (1, 3, 1, 1)), (1, 3, 7, 2))
    return xr.DataArray(values, coords, attrs=attrs).assign_coords(shock="g")


def paths(panel):
    """The lines that span the projections' horizons."""
    return [line.get_ydata() for line in panel.lines if len(line.get_ydata()) == 4]


@pytest.mark.parametrize(
    ("var", "size"),
    [
        (draws(), 2.5),
        (draws(columns=["g"]), 1),
        (draws().expand_dims("shock"), 2.5),
        (draws(size=-2).sel(response="y"), -2),
    ],
)
def test_responses_take_the_size_of_the_vars_shock(var, size):
    figure = bv.plot_irf({"VAR": var, "LP": TABLE})
    expected = size * TABLE.xs("y", level="response")[["estimate", "lower_90", "upper_90"]]
    np.testing.assert_allclose(paths(figure.axes[-1]), expected.T)
    assert len(figure.axes) == var.response.size
    assert "90% band (LP)" in [text.get_text() for text in figure.legends[0].texts]


def test_each_state_has_a_path_and_an_unbounded_band_a_gap():
    table = bv.projections.multiplier(DATA, instrument="news", state=STATE, **MULTIPLIER)
    table.loc[(0, True), ["lower_90", "upper_90"]] = -np.inf, np.inf
    table.loc[(1, True), "upper_90"] = 1e6
    figure = bv.plot_multiplier(table)
    _, slack, *_, upper = paths(figure.axes[0])
    np.testing.assert_allclose(slack, table.estimate.xs(True, level="state"))
    assert np.isnan(upper).tolist() == [True, False, False, False]
    assert figure.axes[0].get_ylim()[1] < 10
    assert figure.legends[0].texts[-1].get_text().endswith("state True), where bounded")


def test_results_on_different_scales_are_not_overlaid_in_silence():
    for var, message in (
        (draws(cumulative=1), "same cumulative"),
        (draws().sel(response=["y"]), "size=1 and size_of='g'"),
        (0 * draws(), "does not move 'g'"),
    ):
        with pytest.raises(bv.InputError, match=message):
            bv.plot_irf({"VAR": var, "LP": TABLE})
    with pytest.raises(bv.InputError, match="no lower_95"):
        bv.plot_irf(TABLE, probs=[0.95])
    with pytest.raises(bv.InputError, match=r"not a table from projections\.multiplier"):
        bv.plot_multiplier(TABLE)
    table = bv.projections.multiplier(DATA, instrument="news", **MULTIPLIER)
    var = draws(spending="g", output="y", ratio=5.0).sel(response="y", drop=True)
    with pytest.warns(bv.DataWarning, match="same ratio"):
        bv.plot_multiplier({"VAR": var, "LP": table})
